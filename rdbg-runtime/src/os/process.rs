//! The process as a whole: its signals, and its ways to end.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_ulong, c_void};
use std::sync::OnceLock;
use std::{fs, ptr};

unsafe extern "C" {
    safe fn on_exit(hook: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
    safe fn pthread_atfork(
        prepare: Option<extern "C" fn()>,
        parent: Option<extern "C" fn()>,
        child: Option<extern "C" fn()>,
    ) -> c_int;
    fn prctl(option: c_int, ...) -> c_int;
    safe fn raise(signal: c_int) -> c_int;
    safe fn _exit(status: c_int) -> !;
    safe fn exit(status: c_int) -> !;
}

/// Whether the program has a handler for a signal that can come from outside.
pub fn handles_signals() -> bool {
    // Our own for faults, and the two that the C library keeps for itself.
    let usual = super::faults::FAULTS.iter().chain(&[32, 33]);
    let usual = usual.fold(0_u64, |set, signal| set | 1 << (signal - 1));
    let status = fs::read("/proc/self/status").unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:"));
    caught.and_then(|it| u64::from_str_radix(it.trim(), 16).ok()).is_some_and(|it| it & !usual != 0)
}

/// Has `exiting` called when a thread exits the process, with its status and a function that has
/// it called for the next such thread too; and `forked` in the child of a `fork`.
pub fn watch_process(exiting: fn(i32, fn()), forked: fn()) {
    type Hooks = (fn(i32, fn()), fn());
    static HOOKS: OnceLock<Hooks> = OnceLock::new();
    fn arm() {
        on_exit(at_exit, ptr::null_mut());
    }
    extern "C" fn at_exit(status: c_int, _: *mut c_void) {
        HOOKS.get().inspect(|(exiting, _)| exiting(status & 0xff, arm));
    }
    extern "C" fn in_child() {
        HOOKS.get().inspect(|(_, forked)| forked());
    }
    HOOKS.get_or_init(|| (exiting, forked));
    arm();
    pthread_atfork(None, None, Some(in_child));
}

/// Stops this thread for the debugger that the process runs under.
pub fn trap() {
    const SIGTRAP: c_int = 5;
    raise(SIGTRAP);
}

/// Has the kernel kill this process when its parent ends.
pub fn end_with_parent() {
    const PR_SET_PDEATHSIG: c_int = 1;
    const SIGKILL: c_ulong = 9;
    // SAFETY: this option takes one integer.
    unsafe { prctl(PR_SET_PDEATHSIG, SIGKILL) };
}

/// Exits as C does, without std's guard against two threads that do so at once.
pub fn exit_unguarded(status: i32) -> ! {
    exit(status)
}

/// Ends the process without running any more of its code.
pub fn end_process(status: i32) -> ! {
    _exit(status)
}
