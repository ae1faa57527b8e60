//! `flock`, which is behind `File::lock`.
//!
//! A thread waits for the program's other locks on a file as it does for any recorded lock, and
//! only then asks the kernel. A lock belongs to an [`OpenFile`] and not to a thread, and a waiting
//! writer keeps no reader out.

use std::collections::BTreeMap;
use std::ffi::c_int;
use std::io::{self, ErrorKind};
use std::ptr;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;

use super::OpenFile;
use crate::format::{Class, Detail, Kind, ThreadKey};
use crate::log::{families, settings};
use crate::os::{Inode, Status, hold};
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::objects::named;
use crate::recorder::thread::{self, Recorder};
use crate::recorder::{At, Operation, Wait};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Shared,
    Exclusive,
}

pub(super) struct FileLock(Gate<State>);

struct State {
    name: &'static str,
    origin: u64,
    /// The address of each open file that has the lock.
    holders: Vec<(usize, Mode)>,
    first_user: Option<ThreadKey>,
}

impl Primitive for State {
    const CLASS: Class = Class::FileLock;

    fn origin(&self) -> Option<u64> {
        Some(self.origin)
    }

    fn name(&self) -> &'static str {
        self.name
    }
}

/// A path may pass to another file while the first is still locked, so this goes by the inode.
static LOCKS: Mutex<BTreeMap<(Inode, u64), &'static FileLock>> = Mutex::new(BTreeMap::new());

impl State {
    fn admits(&self, file: usize, mode: Mode) -> bool {
        let is_shared = |other| (mode, other) == (Mode::Shared, Mode::Shared);
        self.holders.iter().all(|&(holder, other)| holder == file || is_shared(other))
    }
}

impl FileLock {
    /// Does `act` once it `is_ready`, as an event if this run has those.
    fn perform<R>(
        &self,
        recorder: Option<&mut Recorder>,
        operation: Operation,
        is_ready: impl Fn(&State) -> bool,
        act: impl FnOnce(&mut State) -> (Kind, R),
    ) -> R {
        let thread = recorder.as_ref().map(|recorder| recorder.life.key);
        let (is_ready_now, is_shared) = self.0.unrecorded(|state| {
            state.first_user = state.first_user.or(thread);
            (is_ready(state), thread.is_some() && state.first_user != thread)
        });
        let must_wait = !is_ready_now && operation.wait == Wait::Forever;
        if is_shared || must_wait {
            families::matters(Detail::FileLocks);
        }
        if !families::logs(Detail::FileLocks) && !must_wait {
            return self.0.unrecorded(|state| act(state).1);
        }
        let perform = |recorder: Option<&mut Recorder>| {
            self.0.perform_as(recorder, operation, is_ready, |state, _| {
                let (kind, result) = act(state);
                Done::new(kind, result)
            })
        };
        match recorder {
            Some(recorder) => named::log_step(recorder, Detail::FileLocks, |it| perform(Some(it))),
            None => perform(None),
        }
    }

    /// Takes `file` from the holders if it has the lock in another mode than `kept`.
    fn release(
        &self,
        recorder: Option<&mut Recorder>,
        (file, kept): (&OpenFile, Option<Mode>),
        at: At,
        real: impl FnOnce(),
    ) {
        let is_it = |&(holder, mode): &(usize, Mode)| holder == file.id() && Some(mode) != kept;
        if !self.0.unrecorded(|state| state.holders.iter().any(is_it)) {
            return;
        }
        let act = |state: &mut State| {
            real();
            state.holders.retain(|it| !is_it(it));
            (if state.holders.is_empty() { Kind::UnlockFile } else { Kind::LeaveFile }, ())
        };
        self.perform(recorder, Operation::new(Kind::UnlockFile, at), |_| true, act);
    }
}

impl OpenFile {
    fn id(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    fn file_lock(&self, descriptor: c_int) -> Option<&'static FileLock> {
        let inode = Status::of_descriptor(descriptor)?.inode;
        let (name, origin) = (self.entry.object.name(), self.entry.anchor.load(Relaxed));
        Some(self.lock.get_or_init(|| {
            let state = State { name, origin, holders: Vec::new(), first_user: None };
            let new = || &*Box::leak(Box::new(FileLock(Gate::new(state, At::Nowhere))));
            // The kernel reuses inodes, and a new file under another name is another object.
            *hold(&LOCKS).entry((inode, origin)).or_insert_with(new)
        }))
    }

    /// Locks the file at `descriptor` in this `mode`, or unlocks it. `real` is the kernel's call,
    /// which takes the same two arguments.
    pub fn flock(
        &self,
        descriptor: c_int,
        mode: Option<Mode>,
        waits: bool,
        real: impl Fn(Option<Mode>, bool) -> io::Result<()>,
    ) -> io::Result<()> {
        let unmodelled = || real(mode, waits);
        self.watch(unmodelled, |mut call, unmodelled| {
            let Some(lock) = self.file_lock(descriptor) else { return unmodelled() };
            // The kernel too gives up one mode before it asks for the other.
            lock.release(call.recorder.as_deref_mut(), (self, mode), call.at, || {
                _ = real(None, false)
            });
            let Some(mode) = mode else { return unmodelled() };

            let kind = if mode == Mode::Shared { Kind::ShareFile } else { Kind::LockFile };
            let wait = if waits { Wait::Forever } else { Wait::No };
            let is_ready = |state: &State| state.admits(self.id(), mode);
            let operation = Operation::new(kind, call.at).with(wait);
            let is_taken = lock.perform(call.recorder, operation, is_ready, |state| {
                if !is_ready(state) {
                    return (Kind::Busy, Err(busy()));
                }
                let result = real(Some(mode), false);
                let is_contended =
                    result.as_ref().is_err_and(|it| it.kind() == ErrorKind::WouldBlock);
                if is_contended {
                    call.outside.set(Some("finds a file locked by another process"));
                }
                if result.is_err() && !(is_contended && waits) {
                    return (Kind::Busy, result.map(|()| false));
                }
                state.holders.retain(|&(holder, _)| holder != self.id());
                state.holders.push((self.id(), mode));
                (kind, Ok(result.is_ok()))
            })?;
            if is_taken { Ok(()) } else { unmodelled() }
        })
    }
}

fn busy() -> io::Error {
    const WOULD_BLOCK: i32 = 11;
    io::Error::from_raw_os_error(WOULD_BLOCK)
}

impl Drop for OpenFile {
    /// Closing its last descriptor unlocks a file.
    fn drop(&mut self) {
        if let Some(lock) = self.lock.get().filter(|_| settings::get().is_some()) {
            thread::with(|recorder| lock.release(recorder, (self, None), named::caller(), || ()));
        }
    }
}
