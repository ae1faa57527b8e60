//! The table from descriptors to what they are, and the stand-ins that copy and close them.
//!
//! A descriptor that is not in the table is not modelled, and calls on it pass through. So do all
//! calls while nothing is being recorded, in a forked child, and while the recorder is at work
//! further up the stack, as it may be in a signal handler.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ffi::c_int;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::exposure;
use super::sockets::Socket;
use crate::log::settings;
use crate::os::io::Errno;
use crate::os::{hold, real};
use crate::primitives::io::{Endpoint, Outside, poller::Poller};
use crate::recorder::files::OpenFile;
use crate::recorder::thread;

/// What a descriptor is. Its copies have clones of this.
#[derive(Clone)]
pub(super) enum Descriptor {
    Socket(Socket),
    /// One end of something that threads of the program made, though it may have been exposed since.
    Inside(Endpoint),
    Poller(Poller),
    /// A socket, a pipe or the like that may lead outside the process.
    Outside,
    /// A file or a folder.
    File(Arc<OpenFile>),
}

/// Descriptors from this one on are not modelled. It is the kernel's default limit.
const LIMIT: usize = 1 << 20;

static TABLE: Mutex<BTreeMap<c_int, Descriptor>> = Mutex::new(BTreeMap::new());
/// One bit for each descriptor in the table, so that a call on any other takes no lock.
static PRESENT: [AtomicU64; LIMIT / 64] = [const { AtomicU64::new(0) }; _];

fn bit(fd: c_int) -> Option<(&'static AtomicU64, u64)> {
    Some((PRESENT.get(usize::try_from(fd).ok()? / 64)?, 1 << (fd % 64)))
}

/// Whether a call that this thread makes now may be modelled.
pub(super) fn is_modelling() -> bool {
    settings::get().is_some() && !thread::is_busy()
}

/// The recorder counts as busy meanwhile, which keeps a signal handler from taking the lock again.
fn with_table<R>(action: impl FnOnce(&mut BTreeMap<c_int, Descriptor>) -> R) -> Option<R> {
    is_modelling().then(|| thread::while_busy(|_| action(&mut hold(&TABLE))))
}

/// What `fd` is, if a call on it is to be modelled now.
pub(super) fn get(fd: c_int) -> Option<Descriptor> {
    bit(fd).filter(|(word, bit)| word.load(Relaxed) & bit != 0)?;
    with_table(|table| table.get(&fd).cloned())?
}

/// Every descriptor in the table.
pub(super) fn all() -> Vec<(c_int, Descriptor)> {
    with_table(|table| table.clone().into_iter().collect()).unwrap_or_default()
}

/// Enters `fd`, and tells whether it could.
pub(super) fn set(fd: c_int, descriptor: Descriptor) -> bool {
    let Some((word, bit)) = bit(fd) else { return false };
    let is_entered = with_table(|table| table.insert(fd, descriptor)).is_some();
    word.fetch_or(if is_entered { bit } else { 0 }, Relaxed);
    is_entered
}

/// Takes `fd` out of the table. That must come before its number can be used again.
pub(super) fn take(fd: c_int) -> Option<Descriptor> {
    let (word, bit) = bit(fd).filter(|(word, bit)| word.load(Relaxed) & bit != 0)?;
    word.fetch_and(!bit, Relaxed);
    with_table(|table| table.remove(&fd))?
}

/// Enters the `copy` of `fd` that a call has returned, and returns it.
fn copied(fd: c_int, copy: c_int) -> c_int {
    if copy < 0 || copy == fd {
        return copy;
    }
    take(copy);
    // The copies of a socket would not hear of its connection, and C's own streams are not seen.
    if copy <= 2 || matches!(get(fd), Some(Descriptor::Socket(_))) {
        exposure::expose(fd);
    }
    let Some(descriptor) = get(fd) else { return copy };
    if let Descriptor::Inside(endpoint) = &descriptor {
        endpoint.add_descriptor(copy);
    }
    if !set(copy, descriptor) {
        exposure::expose(fd);
    }
    copy
}

/// Whether this `command` of `fcntl` copies its descriptor.
pub(super) fn is_copying(command: c_int) -> bool {
    const F_DUPFD: c_int = 0;
    const F_DUPFD_CLOEXEC: c_int = 1030;
    matches!(command, F_DUPFD | F_DUPFD_CLOEXEC)
}

stand_in! {
    fn close(fd: c_int) -> c_int {
        let call = || Errno::check(real::close(fd));
        // A file's lock is recorded as released only once the kernel has released it.
        let descriptor = take(fd);
        let inside = match &descriptor {
            Some(Descriptor::Inside(endpoint)) => endpoint.close(Some(fd), &call),
            _ => Err(Outside),
        };
        let result = inside.unwrap_or_else(|Outside| call());
        drop(descriptor);
        Errno::status(result) as c_int
    }

    fn dup(fd: c_int) -> c_int {
        copied(fd, real::dup(fd))
    }

    fn dup2(fd: c_int, copy: c_int) -> c_int {
        // What `copy` was is closed with no event.
        exposure::expose(copy);
        copied(fd, real::dup2(fd, copy))
    }

    fn dup3(fd: c_int, copy: c_int, flags: c_int) -> c_int {
        exposure::expose(copy);
        copied(fd, real::dup3(fd, copy, flags))
    }

    fn fcntl(fd: c_int, command: c_int, argument: usize) -> c_int {
        let result = real::fcntl(fd, command, argument);
        if is_copying(command) { copied(fd, result) } else { result }
    }

    fn fcntl64(fd: c_int, command: c_int, argument: usize) -> c_int {
        fcntl(fd, command, argument)
    }
}
