//! Stands in for the C library's `write`.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::slice;

use crate::format::Topic;
use crate::recorder::output::annotations;

unsafe extern "C" {
    fn __write(fd: c_int, bytes: *const c_void, size: usize) -> isize;
}

/// Stands in for the C library's, to see what the program prints.
///
/// # Safety
/// `bytes` must be valid for reading `size` bytes.
#[unsafe(no_mangle)]
pub(super) unsafe extern "C" fn write(fd: c_int, bytes: *const c_void, size: usize) -> isize {
    // SAFETY: the caller's arguments, passed on to the library's other name for this function.
    let call = || unsafe { __write(fd, bytes, size) };
    #[cfg(not(target_feature = "crt-static"))]
    // SAFETY: the caller's promise.
    let call = || unsafe { super::transfer::writing_bytes(fd, (bytes.cast(), size), None, call) };
    let result = call();
    if let (1 | 2, Ok(size @ 1..)) = (fd, usize::try_from(result)) {
        let topic = if fd == 1 { Topic::Stdout } else { Topic::Stderr };
        // SAFETY: this many of the caller's bytes were just written.
        annotations::written(topic, unsafe { slice::from_raw_parts(bytes.cast(), size) });
    }
    result
}
