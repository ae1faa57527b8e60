//! Stands in for the C library's `clock_gettime`, behind `Instant` and `SystemTime`.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_long, c_void};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use crate::format::Input;
use crate::recorder::{self, inputs};

const REALTIME: c_int = 0;
const MONOTONIC: c_int = 1;
const BILLION: u64 = 1_000_000_000;

/// Seconds and nanoseconds.
type Timespec = [c_long; 2];

unsafe extern "C" {
    fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    fn syscall(number: c_long, ...) -> c_long;
}

/// The monotonic clock and the wall clock as they really are, in nanoseconds.
pub fn real_clocks() -> [u64; 2] {
    [MONOTONIC, REALTIME].map(|clock| {
        let mut time = [0; 2];
        // SAFETY: `time` is valid for writing.
        unsafe { real(clock, &mut time) };
        nanoseconds(time).unwrap_or(0)
    })
}

fn nanoseconds([seconds, fraction]: Timespec) -> Option<u64> {
    u64::try_from(seconds).ok()?.checked_mul(BILLION)?.checked_add(fraction.try_into().ok()?)
}

/// # Safety
/// As for `clock_gettime`.
unsafe fn real(clock: c_int, time: *mut Timespec) -> c_int {
    type Function = unsafe extern "C" fn(c_int, *mut Timespec) -> c_int;
    const NEXT_LIBRARY: *mut c_void = ptr::without_provenance_mut(usize::MAX);
    const SYS_CLOCK_GETTIME: c_long = if cfg!(target_arch = "x86_64") { 228 } else { 113 };
    static FUNCTION: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());
    // The library's own function spares the system call, but a static executable has none.
    if !cfg!(target_feature = "crt-static") && FUNCTION.load(Relaxed).is_null() {
        // SAFETY: the name is a C string.
        FUNCTION.store(unsafe { dlsym(NEXT_LIBRARY, c"clock_gettime".as_ptr()) }, Relaxed);
    }
    // SAFETY: the symbol has this type, a null pointer is `None`, and the rest is the caller's.
    unsafe {
        match std::mem::transmute::<*mut c_void, Option<Function>>(FUNCTION.load(Relaxed)) {
            Some(function) => function(clock, time),
            None => syscall(SYS_CLOCK_GETTIME, clock, time) as c_int,
        }
    }
}

/// # Safety
/// `time` must be valid for writing.
#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(clock: c_int, time: *mut Timespec) -> c_int {
    // SAFETY: the caller's promise.
    let status = unsafe { real(clock, time) };
    let input = match clock {
        _ if status != 0 || !recorder::is_on() => return status,
        MONOTONIC => Input::MonotonicClock,
        REALTIME => Input::WallClock,
        _ => return status,
    };
    // SAFETY: the call has just written to it.
    let time = unsafe { &mut *time };
    if let Some(reading) = nanoseconds(*time).map(|real| inputs::read(input, real)) {
        *time = [(reading / BILLION) as c_long, (reading % BILLION) as c_long];
    }
    0
}
