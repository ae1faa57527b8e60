//! Sleeping until a word changes.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_long};
use std::io;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

const SYS_FUTEX: c_long = if cfg!(target_arch = "x86_64") { 202 } else { 98 };

unsafe extern "C" {
    fn syscall(number: c_long, ...) -> c_long;
}

/// Sleeps for `time` at most if `word` is still `seen`, and tells whether it slept that long.
pub fn sleep_on(word: &AtomicU32, seen: u32, time: Duration) -> bool {
    const WAIT_PRIVATE: c_int = 128;
    let time: [c_long; 2] =
        [time.as_secs().try_into().unwrap_or(c_long::MAX), time.subsec_nanos().into()];
    // SAFETY: the kernel only reads the word and the time.
    let status = unsafe { syscall(SYS_FUTEX, word.as_ptr(), WAIT_PRIVATE, seen, &raw const time) };
    status == -1 && io::Error::last_os_error().kind() == io::ErrorKind::TimedOut
}

/// Wakes `count` of those that sleep on `word`. It may have been freed, since every sleeper must
/// bear being woken for nothing.
pub fn wake(word: *const AtomicU32, count: c_int) {
    const WAKE_PRIVATE: c_int = 129;
    // SAFETY: the kernel uses the address only as a key.
    unsafe { syscall(SYS_FUTEX, word, WAKE_PRIVATE, count) };
}
