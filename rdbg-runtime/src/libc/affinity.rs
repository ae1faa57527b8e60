//! Keeps a scheduled run to one processor, and hides that from the program.
//!
//! Once the program sets an affinity of its own, every thread gets its processors back. From then
//! on the kernel has the truth about each thread, and passes it on to those that it spawns.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_long};
use std::os::unix::thread::RawPthread;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{io, slice};

use crate::os::Tid;

unsafe extern "C" {
    fn syscall(number: c_long, ...) -> c_long;
    fn pthread_getcpuclockid(thread: RawPthread, clock: *mut c_int) -> c_int;
    safe fn sched_getcpu() -> c_int;
}

const SYS_SCHED_SETAFFINITY: c_long = if cfg!(target_arch = "x86_64") { 203 } else { 122 };
const SYS_SCHED_GETAFFINITY: c_long = SYS_SCHED_SETAFFINITY + 1;

/// A `cpu_set_t`: one bit for each processor.
type Processors = [u8; 128];

struct Pin {
    /// The processors that the process could use before.
    allowed: Processors,
    only: Processors,
    is_lifted: AtomicBool,
}

static PIN: OnceLock<Pin> = OnceLock::new();

/// Keeps this thread, and those that it spawns, to the processor that it is on. Threads that take
/// turns lose nothing by that, and are spared waking another processor at each turn.
pub fn keep_to_one_processor() {
    let mut only: Processors = [0; _];
    let current = usize::try_from(sched_getcpu()).ok().filter(|it| it / 8 < only.len());
    if let Some((current, allowed)) = current.zip(real_affinity(0)) {
        only[current / 8] = 1 << (current % 8);
        PIN.get_or_init(|| Pin { allowed, only, is_lifted: AtomicBool::new(false) });
        set_real_affinity(0, &only);
    }
}

fn real_affinity(tid: c_int) -> Option<Processors> {
    let mut set: Processors = [0; _];
    // SAFETY: `set` is valid for writing this many bytes.
    (unsafe { syscall(SYS_SCHED_GETAFFINITY, tid, set.len(), set.as_mut_ptr()) } > 0).then_some(set)
}

/// It fails only for a thread that has ended, or where the system forbids it. Neither does harm.
fn set_real_affinity(tid: c_int, set: &Processors) {
    // SAFETY: `set` is valid for reading this many bytes.
    unsafe { syscall(SYS_SCHED_SETAFFINITY, tid, set.len(), set.as_ptr()) };
}

/// The pin, if it is what keeps `tid` to its processor. A thread may also have been given an
/// affinity by its attributes, or by a raw system call.
fn pin_of(tid: c_int) -> Option<&'static Pin> {
    PIN.get().filter(|pin| !pin.is_lifted.load(SeqCst) && real_affinity(tid) == Some(pin.only))
}

fn lift_pin() {
    let Some(pin) = PIN.get().filter(|pin| !pin.is_lifted.load(SeqCst)) else { return };
    for tid in Tid::all().into_iter().flatten().map(|tid| tid.0).chain([0]) {
        if pin_of(tid).is_some() {
            set_real_affinity(tid, &pin.allowed);
        }
    }
    pin.is_lifted.store(true, SeqCst);
}

/// Stands in for the C library's, so that a program that is kept to one processor counts as many
/// as it would have.
///
/// # Safety
/// `processors` must be valid for writing `size` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn sched_getaffinity(tid: c_int, size: usize, processors: *mut u8) -> c_int {
    // SAFETY: the caller's arguments, passed on.
    let filled = unsafe { syscall(SYS_SCHED_GETAFFINITY, tid, size, processors) };
    let Ok(filled) = usize::try_from(filled) else { return -1 };
    // SAFETY: the caller gave us this many bytes, and the kernel has written the first of them.
    let processors = unsafe {
        processors.add(filled).write_bytes(0, size - filled);
        slice::from_raw_parts_mut(processors, size)
    };
    if let Some(pin) = pin_of(tid) {
        processors.iter_mut().zip(pin.allowed).for_each(|(own, allowed)| *own = allowed);
    }
    0
}

/// Stands in for the C library's, so that the program finds what it has set.
///
/// # Safety
/// `processors` must be valid for reading `size` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn sched_setaffinity(tid: c_int, size: usize, processors: *const u8) -> c_int {
    lift_pin();
    // SAFETY: the caller's arguments, passed on.
    unsafe { syscall(SYS_SCHED_SETAFFINITY, tid, size, processors) as c_int }
}

/// Stands in for the C library's, which does not go through [`sched_getaffinity`].
///
/// # Safety
/// The same, and `thread` must not have been joined.
#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_getaffinity_np(
    thread: RawPthread,
    size: usize,
    set: *mut u8,
) -> c_int {
    // SAFETY: the caller's arguments, passed on.
    unsafe { with_tid(thread, |tid| sched_getaffinity(tid, size, set)) }
}

/// Stands in for the C library's, which does not go through [`sched_setaffinity`].
///
/// # Safety
/// The same, and `thread` must not have been joined.
#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_setaffinity_np(
    thread: RawPthread,
    size: usize,
    set: *const u8,
) -> c_int {
    // SAFETY: the caller's arguments, passed on.
    unsafe { with_tid(thread, |tid| sched_setaffinity(tid, size, set)) }
}

/// Makes `call` with the kernel's id for `thread`, and returns its error as pthread functions do.
///
/// # Safety
/// `thread` must not have been joined.
unsafe fn with_tid(thread: RawPthread, call: impl FnOnce(c_int) -> c_int) -> c_int {
    let mut clock = 0;
    // SAFETY: `clock` is valid for writing, and the caller vouches for `thread`.
    match unsafe { pthread_getcpuclockid(thread, &mut clock) } {
        // The kernel names a thread's clock by the complement of its id, above three bits of flags.
        0 if call(!(clock >> 3)) == 0 => 0,
        0 => io::Error::last_os_error().raw_os_error().unwrap_or_default(),
        error => error,
    }
}
