//! Stands in for the calls that let something outside the process reach its sockets and pipes:
//! those that start a process, or install a signal handler.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::descriptors::{self, Descriptor};
use crate::log::assumptions::Contact;
use crate::os::io::{self, Address, Errno};
use crate::os::{self, real};
use crate::primitives::io::{Sort, addresses};
use crate::recorder::{outside, thread};

/// Whether the program has started a process, which may have been told any address.
static HAS_CHILD: AtomicBool = AtomicBool::new(false);
/// Whether it has a signal handler, which may use any descriptor and interrupt any wait.
static HAS_HANDLER: AtomicBool = AtomicBool::new(false);

/// Whether a signal may end a wait.
pub(crate) fn has_handler() -> bool {
    HAS_HANDLER.load(SeqCst)
}

/// Whether an object of this `sort` is outside from its start. An epoll instance has no sort.
pub(super) fn is_exposed_at_birth(sort: Option<Sort>) -> bool {
    HAS_HANDLER.load(SeqCst) || sort.is_some_and(Sort::is_address) && HAS_CHILD.load(SeqCst)
}

/// Whether one of the program's own sockets may be the one at `address`, with no end outside.
pub(super) fn may_be_inside(address: &Address) -> bool {
    addresses::is_local(address) && !is_exposed_at_birth(Some(Sort::Listener))
}

/// Makes a `call` on something with an end outside the process, and notes that.
pub(super) fn for_real<R>(call: impl FnOnce() -> R) -> R {
    note_outside();
    waiting(call)
}

/// The program uses something with an end outside the process.
pub(super) fn note_outside() {
    outside::reaches("uses a socket or a pipe that leads outside", Contact::Lasting);
}

/// Makes a `call` that may wait in real time, and keeps its `errno`.
pub(super) fn waiting<R>(call: impl FnOnce() -> R) -> R {
    // Such a call is no event, so it must not start to record a thread.
    if thread::key().is_none() {
        return call();
    }
    let (result, error) = thread::wait_outside(|| (call(), Errno::check(-1)));
    Errno::status(error);
    result
}

/// Exposes what `fd` refers to, and tells whether that is a socket, a pipe or the like.
pub(super) fn expose(fd: c_int) -> bool {
    match descriptors::get(fd) {
        Some(Descriptor::Inside(endpoint)) => endpoint.expose(),
        Some(Descriptor::Poller(poller)) => poller.expose(),
        Some(Descriptor::Socket(_)) => _ = descriptors::set(fd, Descriptor::Outside),
        Some(Descriptor::Outside) => {}
        Some(Descriptor::File(_)) => {
            outside::reaches("uses a file in a way that is not recorded", Contact::Brief);
            return false;
        }
        None => return false,
    }
    true
}

pub(super) fn expose_all(is_reached: impl Fn(c_int, &Descriptor) -> bool) {
    let is_file = |descriptor: &Descriptor| matches!(descriptor, Descriptor::File(_));
    for (fd, _) in descriptors::all().iter().filter(|(fd, it)| !is_file(it) && is_reached(*fd, it))
    {
        expose(*fd);
    }
}

/// The program starts a process, which gets the descriptors that `is_inherited`.
fn starts_process(is_inherited: fn(c_int) -> bool) {
    // The fork server starts each run before anything is recorded.
    if !descriptors::is_modelling() {
        return;
    }
    outside::reaches("starts a process", Contact::Lasting);
    HAS_CHILD.store(true, SeqCst);
    expose_all(|fd, descriptor| {
        is_inherited(fd) || matches!(descriptor, Descriptor::Inside(it) if it.sort.is_address())
    });
}

fn sets_handler(signal: c_int, handler: usize) {
    const SIG_IGN: usize = 1;
    if handler > SIG_IGN && !os::FAULTS.contains(&signal) && !HAS_HANDLER.swap(true, SeqCst) {
        expose_all(|_, _| true);
    }
}

stand_in! {
    fn fork() -> c_int {
        starts_process(|_| true);
        real::fork()
    }

    fn posix_spawn(id: usize, file: usize, actions: usize, how: usize, arguments: usize, environment: usize) -> c_int {
        starts_process(io::is_inherited);
        real::posix_spawn(id, file, actions, how, arguments, environment)
    }

    fn posix_spawnp(id: usize, file: usize, actions: usize, how: usize, arguments: usize, environment: usize) -> c_int {
        starts_process(io::is_inherited);
        real::posix_spawnp(id, file, actions, how, arguments, environment)
    }

    fn posix_spawn_file_actions_adddup2(actions: usize, fd: c_int, copy: c_int) -> c_int {
        expose(fd);
        real::posix_spawn_file_actions_adddup2(actions, fd, copy)
    }

    fn system(command: usize) -> c_int {
        starts_process(io::is_inherited);
        real::system(command)
    }

    fn popen(command: usize, mode: usize) -> usize {
        starts_process(io::is_inherited);
        real::popen(command, mode)
    }

    // The handler is the first field of a `struct sigaction`.
    fn sigaction(signal: c_int, action: *const usize, earlier: usize) -> c_int {
        sets_handler(signal, action.as_ref().copied().unwrap_or(0));
        real::sigaction(signal, action, earlier)
    }

    fn signal(signal: c_int, handler: usize) -> usize {
        sets_handler(signal, handler);
        real::signal(signal, handler)
    }
}
