//! What the runtime asks of the operating system. It knows nothing of the layers above.

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
compile_error!("rdbg runs only on Linux, on x86-64 and AArch64");

mod faults;
mod files;
mod forks;
mod futex;
#[cfg_attr(target_feature = "crt-static", allow(unused, reason = "no stand-in makes an endpoint"))]
pub(crate) mod io;
mod memory;
mod process;
#[cfg_attr(target_feature = "crt-static", allow(unused, reason = "no stand-in makes an endpoint"))]
pub(crate) mod real;
mod sparse;
pub(crate) mod stack;
mod syscall;
mod threads;
mod unwind;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use faults::*;
pub(crate) use files::*;
pub(crate) use forks::serve_forks;
pub(crate) use futex::{sleep_on, wake};
pub(crate) use memory::*;
pub(crate) use process::*;
pub(crate) use sparse::{Sparse, Zeroed};
pub(crate) use syscall::*;
pub(crate) use threads::*;
pub(crate) use unwind::call_stack;

/// Locks one of the recorder's own mutexes. A panic of the program leaves their state sound.
#[inline]
pub(crate) fn hold<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Tells the user something on standard error, past any capturing by a test harness.
pub(crate) fn complain(message: impl std::fmt::Display) {
    use std::io::Write;
    // The program goes on whether or not anyone listens.
    let _ = std::io::stderr().write_all(format!("rdbg: {message}\n").as_bytes());
}
