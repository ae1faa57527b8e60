//! System calls made directly, for the functions that the runtime stands in for.

#![allow(unsafe_code)]

use std::arch::asm;
use std::ffi::{c_int, c_long};
use std::ptr;
use std::time::Duration;

pub const SYS_CLOCK_NANOSLEEP: c_long = if cfg!(target_arch = "x86_64") { 230 } else { 115 };

unsafe extern "C" {
    safe fn __errno_location() -> *mut c_int;
}

/// Makes the system call `number`, and gives its result: an error is negative.
///
/// # Safety
/// The `arguments` must be what that call takes.
#[inline]
pub unsafe fn system_call(number: c_long, arguments: [usize; 6]) -> isize {
    let ([a, b, c, d, e, f], result);
    [a, b, c, d, e, f] = arguments;
    // SAFETY: these are the registers of the kernel's convention, and the rest is the caller's.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!(
            "syscall",
            inlateout("rax") number as isize => result,
            in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            lateout("rcx") _, lateout("r11") _,
            options(nostack),
        );
        #[cfg(target_arch = "aarch64")]
        asm!(
            "svc 0",
            in("x8") number,
            inlateout("x0") a as isize => result,
            in("x1") b, in("x2") c, in("x3") d, in("x4") e, in("x5") f,
            options(nostack),
        );
    }
    result
}

/// The `result` of a system call as the C library gives it: -1, with the error in `errno`.
pub fn with_errno(result: isize) -> isize {
    if (-4095..0).contains(&result) {
        // SAFETY: this is the running thread's own `errno`.
        unsafe { *__errno_location() = -result as c_int };
        return -1;
    }
    result
}

/// Sleeps for `time`, which is no event.
pub fn sleep(time: Duration) {
    const MONOTONIC: usize = 1;
    const INTERRUPTED: isize = -4;
    let mut left: [c_long; 2] =
        [time.as_secs().try_into().unwrap_or(c_long::MAX), time.subsec_nanos().into()];
    let left = ptr::from_mut(&mut left).expose_provenance();
    // SAFETY: the kernel reads the time from `left`, and writes back what is left of it.
    while unsafe { system_call(SYS_CLOCK_NANOSLEEP, [MONOTONIC, 0, left, left, 0, 0]) }
        == INTERRUPTED
    {}
}
