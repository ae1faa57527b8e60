//! Stands in for the C library's ways to `getrandom`: by its name, which `dlsym` finds too, and by
//! `syscall`. Reads of `/dev/urandom` come here too.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_long, c_uint};
use std::fs::File;
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::{ptr, slice};

use crate::os;
use crate::recorder::{self, inputs, outside, thread};

const SYS_GETRANDOM: c_long = if cfg!(target_arch = "x86_64") { 318 } else { 278 };
const SYS_MEMBARRIER: c_long = if cfg!(target_arch = "x86_64") { 324 } else { 283 };

/// Fills `buffer` from the run's seed, and tells whether it did.
///
/// # Safety
/// `buffer` must be valid for writing `size` bytes.
unsafe fn fill(buffer: *mut u8, size: usize) -> bool {
    if size == 0 || buffer.is_null() || !recorder::is_on() {
        return false;
    }
    outside::draws("random numbers");
    // SAFETY: the caller gave us this many bytes, and they are initialised first.
    inputs::fill_at_random(unsafe {
        buffer.write_bytes(0, size);
        slice::from_raw_parts_mut(buffer, size)
    })
}

/// Does a `read` from the run's seed if `fd` is `/dev/random` or `/dev/urandom`, and tells whether.
///
/// # Safety
/// `buffer` must be valid for writing `size` bytes.
pub(super) unsafe fn read_device(fd: c_int, buffer: *mut u8, size: usize) -> bool {
    const DEVICES: [u64; 2] = [0x108, 0x109];
    if fd < 0 || !recorder::is_on() || thread::is_busy() {
        return false;
    }
    // SAFETY: the file is never closed, and only asked what it is.
    let file = ManuallyDrop::new(unsafe { File::from_raw_fd(fd) });
    let about = thread::while_busy(|_| file.metadata());
    let is_device =
        about.is_ok_and(|it| it.file_type().is_char_device() && DEVICES.contains(&it.rdev()));
    // SAFETY: the caller's promise.
    is_device && unsafe { fill(buffer, size) }
}

/// # Safety
/// `buffer` must be valid for writing `size` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(buffer: *mut u8, size: usize, flags: c_uint) -> isize {
    // std asks for the keys of its `HashMap`s with this flag.
    const GRND_INSECURE: c_uint = 4;
    if flags == GRND_INSECURE
        && size == size_of::<[u64; 2]>()
        && let Some(keys) = inputs::hash_keys()
    {
        outside::draws("the order of its HashMaps");
        // SAFETY: the caller gave us this many bytes.
        unsafe { buffer.cast::<[u64; 2]>().write_unaligned(keys) };
        return size.cast_signed();
    }
    let arguments = [buffer.expose_provenance(), size, flags as usize, 0, 0, 0];
    // SAFETY: the caller's arguments, passed on.
    unsafe {
        match fill(buffer, size) {
            true => size.cast_signed(),
            false => os::with_errno(os::system_call(SYS_GETRANDOM, arguments)),
        }
    }
}

/// # Safety
/// `buffer` must be valid for writing `size` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn getentropy(buffer: *mut u8, size: usize) -> c_int {
    // SAFETY: the caller's arguments, passed on.
    unsafe { getrandom(buffer, size, 0) }.min(0) as c_int
}

/// The C function is variadic. On both processors, its arguments are passed as these words are.
///
/// # Safety
/// The arguments must be what the system call takes.
#[unsafe(no_mangle)]
unsafe extern "C" fn syscall(
    number: c_long,
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    e: usize,
    f: usize,
) -> isize {
    // It makes a fence of every compiler fence in the other threads.
    if number == SYS_MEMBARRIER {
        crate::memory::weak::give_up();
    }
    // SAFETY: the caller's arguments, passed on.
    unsafe {
        match number {
            SYS_GETRANDOM => getrandom(ptr::with_exposed_provenance_mut(a), b, c as c_uint),
            _ => os::with_errno(os::system_call(number, [a, b, c, d, e, f])),
        }
    }
}
