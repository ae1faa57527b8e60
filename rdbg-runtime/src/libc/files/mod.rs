//! Stands in for the C library's calls on files and folders, which [`files`] records.
//!
//! Both processors have 64-bit offsets, so a function and its namesake that ends in 64 are one.

#![allow(unsafe_code)]

mod open;
mod paths;
mod status;

use std::ffi::{CStr, c_char, c_int};
use std::io;
use std::sync::Arc;

pub(super) use self::open::{read, write};
use super::descriptors::{self, Descriptor};
use crate::os::real;
use crate::recorder::files::{self, OpenFile};

/// Stands for the current directory, in place of a folder's descriptor.
const HERE: c_int = -100;

/// What a function of the C library returns.
trait Returned: Copy + PartialEq {
    /// The value that says that `errno` has an error.
    const FAILURE: Self;
}

impl Returned for c_int {
    const FAILURE: Self = -1;
}

impl Returned for isize {
    const FAILURE: Self = -1;
}

impl<T> Returned for *mut T {
    const FAILURE: Self = std::ptr::null_mut();
}

/// What a call that has just `returned` this has done.
fn checked<R: Returned>(returned: R) -> io::Result<R> {
    if returned == R::FAILURE { Err(io::Error::last_os_error()) } else { Ok(returned) }
}

/// Gives the result of `call` as the C library would. The recorder's own calls leave no error.
fn as_c<R: Returned>(call: impl FnOnce() -> io::Result<R>) -> R {
    real::keeping_errno(call).unwrap_or_else(|error| {
        real::set_errno(error.raw_os_error().unwrap_or(0));
        R::FAILURE
    })
}

/// The file at `fd`, if calls on it are recorded. A thread that uses a standard stream holds a lock
/// of std's, so those never are.
fn file_at(fd: c_int) -> Option<Arc<OpenFile>> {
    match descriptors::get(fd) {
        Some(Descriptor::File(file)) if fd > 2 => Some(file),
        _ => None,
    }
}

/// Has `record` make the `real` call on `path`, which starts from the folder `at`.
///
/// # Safety
/// `path` must be null or a C string.
unsafe fn at_path<R: Returned>(
    (at, path): (c_int, *const c_char),
    real: impl Fn() -> R,
    record: impl FnOnce(files::Path<'_>, &dyn Fn() -> io::Result<R>) -> io::Result<R>,
) -> R {
    if path.is_null() || !descriptors::is_modelling() {
        return real();
    }
    // SAFETY: the caller's promise.
    let text = unsafe { CStr::from_ptr(path) }.to_bytes();
    let base = file_at(at);
    if at != HERE && base.is_none() && !text.starts_with(b"/") {
        real::keeping_errno(|| crate::recorder::outside::uses_file(text));
        return real();
    }
    as_c(|| record(files::Path { base: base.as_deref(), text }, &|| checked(real())))
}
