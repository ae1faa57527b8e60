//! Sees which thread aborts or faults, and then lets the signal do what it would have done.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr;
use std::sync::OnceLock;

/// SIGILL, SIGABRT, SIGBUS, SIGFPE and SIGSEGV.
pub const FAULTS: [c_int; 5] = [4, 6, 7, 8, 11];

/// The C library's `struct sigaction`.
#[derive(Clone, Copy)]
#[repr(C)]
struct Action {
    handler: usize,
    mask: [u64; 16],
    flags: c_int,
    restorer: usize,
}

/// The start of a `siginfo_t`.
#[repr(C)]
struct Information {
    signal: c_int,
    error: c_int,
    code: c_int,
}

unsafe extern "C" {
    fn sigaction(signal: c_int, new: *const Action, old: *mut Action) -> c_int;
    safe fn raise(signal: c_int) -> c_int;
}

struct Watch {
    observer: fn(i32),
    /// What each of the [`FAULTS`] did before.
    earlier: [Action; FAULTS.len()],
}

static WATCH: OnceLock<Watch> = OnceLock::new();

/// Has `observer` called with the signal, in a signal handler, on the first thread that raises or
/// causes each of the [`FAULTS`]. std installs its handler for stack overflows only where it finds
/// none, so this must come after the start of `main`. Later calls do nothing.
pub fn watch_faults(observer: fn(i32)) {
    const SA_SIGINFO_ONSTACK: c_int = 0x0800_0004;
    const SIG_IGN: usize = 1;
    let none = Action { handler: 0, mask: [0; _], flags: 0, restorer: 0 };
    let earlier = |signal| {
        let mut earlier = none;
        // SAFETY: this only reads the action, into a valid place.
        unsafe { sigaction(signal, ptr::null(), &mut earlier) };
        earlier
    };
    if WATCH.get().is_some() || WATCH.set(Watch { observer, earlier: FAULTS.map(earlier) }).is_err()
    {
        return;
    }
    let ours = Action { handler: handle as *const () as usize, flags: SA_SIGINFO_ONSTACK, ..none };
    for signal in FAULTS.into_iter().filter(|&signal| earlier(signal).handler != SIG_IGN) {
        // SAFETY: `handle` has the type that these flags call for.
        unsafe { sigaction(signal, &ours, ptr::null_mut()) };
    }
}

extern "C" fn handle(signal: c_int, information: &Information, _: *mut c_void) {
    /// The code of a signal that `raise` or `abort` sent. That of a fault is positive.
    const SI_TKILL: c_int = -6;
    let Some((watch, index)) = WATCH.get().zip(FAULTS.iter().position(|&it| it == signal)) else {
        return;
    };
    if information.code > 0 || information.code == SI_TKILL {
        (watch.observer)(signal);
    }
    // SAFETY: this is the action that the signal had before.
    unsafe { sigaction(signal, &watch.earlier[index], ptr::null_mut()) };
    // A fault happens again once this returns, with the address that std's handler needs.
    if information.code <= 0 {
        raise(signal);
    }
}
