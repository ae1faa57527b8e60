//! Stands in for the C library's clocks, which are behind `Instant` and `SystemTime`, and for its
//! sleeps.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_long, c_uint, c_void};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use std::time::Duration;

use crate::format::Input;
use crate::os;
use crate::recorder::{self, At, inputs};

const REALTIME: c_int = 0;
const MONOTONIC: c_int = 1;
const MONOTONIC_RAW: c_int = 4;
const REALTIME_COARSE: c_int = 5;
const MONOTONIC_COARSE: c_int = 6;
const BOOTTIME: c_int = 7;
const REALTIME_ALARM: c_int = 8;
const BOOTTIME_ALARM: c_int = 9;
const TAI: c_int = 11;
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
    // While recording, the clocks of one sort all show the same, so that one input serves them.
    let (input, source) = match clock {
        _ if !recorder::is_on() => (None, clock),
        MONOTONIC | MONOTONIC_RAW | MONOTONIC_COARSE | BOOTTIME | BOOTTIME_ALARM => {
            (Some(Input::MonotonicClock), MONOTONIC)
        }
        REALTIME | REALTIME_COARSE | REALTIME_ALARM | TAI => (Some(Input::WallClock), REALTIME),
        _ => (None, clock),
    };
    // SAFETY: the caller's promise.
    let status = unsafe { real(source, time) };
    let Some(input) = input.filter(|_| status == 0) else { return status };
    // SAFETY: the call has just written to it.
    let time = unsafe { &mut *time };
    if let Some(reading) = nanoseconds(*time).map(|real| inputs::read(input, real)) {
        *time = [(reading / BILLION) as c_long, (reading % BILLION) as c_long];
    }
    0
}

fn now(clock: c_int) -> Timespec {
    let mut time = [0; 2];
    // SAFETY: `time` is valid for writing.
    unsafe { clock_gettime(clock, &mut time) };
    time
}

/// # Safety
/// Each pointer must be null, or valid for writing.
#[unsafe(no_mangle)]
unsafe extern "C" fn gettimeofday(time: *mut [c_long; 2], zone: *mut [c_int; 2]) -> c_int {
    let [seconds, nanoseconds] = now(REALTIME);
    // SAFETY: the caller's promise. The C library too gives zeros for the obsolete time zone.
    unsafe {
        time.as_mut().into_iter().for_each(|time| *time = [seconds, nanoseconds / 1000]);
        zone.as_mut().into_iter().for_each(|zone| *zone = [0; 2]);
    }
    0
}

/// # Safety
/// `copy` must be null, or valid for writing.
#[unsafe(no_mangle)]
unsafe extern "C" fn time(copy: *mut c_long) -> c_long {
    let [seconds, _] = now(REALTIME);
    // SAFETY: the caller's promise.
    unsafe { copy.as_mut() }.into_iter().for_each(|copy| *copy = seconds);
    seconds
}

/// # Safety
/// `time` must be valid for reading, and `left` null or valid for writing.
#[unsafe(no_mangle)]
unsafe extern "C" fn clock_nanosleep(
    clock: c_int,
    flags: c_int,
    time: *const Timespec,
    left: *mut Timespec,
) -> c_int {
    const TIMER_ABSTIME: c_int = 1;
    let arguments =
        [clock as usize, flags as usize, time.expose_provenance(), left.expose_provenance(), 0, 0];
    // SAFETY: the caller's arguments, passed on.
    let real = || -unsafe { os::system_call(os::SYS_CLOCK_NANOSLEEP, arguments) } as c_int;
    let is_ours =
        recorder::is_on() && [REALTIME, MONOTONIC].contains(&clock) && inputs::is_program();
    // SAFETY: the caller's promise.
    let asked = unsafe { time.as_ref() }.filter(|time| is_ours && time[1] < BILLION as c_long);
    let Some(asked) = asked.and_then(|&time| nanoseconds(time)) else { return real() };
    let start = if flags & TIMER_ABSTIME == 0 { 0 } else { nanoseconds(now(clock)).unwrap_or(0) };
    inputs::sleep(Duration::from_nanos(asked.saturating_sub(start)), At::Nowhere, real).unwrap_or(0)
}

/// # Safety
/// As for [`clock_nanosleep`].
#[unsafe(no_mangle)]
unsafe extern "C" fn nanosleep(time: *const Timespec, left: *mut Timespec) -> c_int {
    // SAFETY: the caller's arguments, passed on.
    os::with_errno(-unsafe { clock_nanosleep(MONOTONIC, 0, time, left) } as isize) as c_int
}

#[unsafe(no_mangle)]
extern "C" fn usleep(microseconds: c_uint) -> c_int {
    let microseconds = c_long::from(microseconds);
    // SAFETY: the time is valid for reading.
    unsafe {
        nanosleep(&[microseconds / 1_000_000, microseconds % 1_000_000 * 1000], ptr::null_mut())
    }
}

#[unsafe(no_mangle)]
extern "C" fn sleep(seconds: c_uint) -> c_uint {
    let mut left = [0; 2];
    // SAFETY: both times are valid.
    unsafe { nanosleep(&[seconds.into(), 0], &mut left) };
    left[0] as c_uint
}
