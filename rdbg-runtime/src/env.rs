//! [`std::env`](mod@std::env), with the reads and writes of the environment recorded.
//!
//! std calls the C library for these while it holds a lock, under which no thread may wait for its
//! turn. So they are recorded here, and not where the C library's functions have their stand-ins.

#![allow(unsafe_code)]

use std::env as real;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

pub use ::std::env::*;

use crate::format::Kind;
use crate::recorder::objects::named;
use crate::recorder::{At, environment};

/// [`std::env::var`], recorded.
#[track_caller]
pub fn var<K: AsRef<OsStr>>(key: K) -> Result<String, VarError> {
    let key = key.as_ref();
    environment::read(key, At::caller(), || real::var(key))
}

/// [`std::env::var_os`], recorded.
#[must_use]
#[track_caller]
pub fn var_os<K: AsRef<OsStr>>(key: K) -> Option<OsString> {
    let key = key.as_ref();
    environment::read(key, At::caller(), || real::var_os(key))
}

/// [`std::env::vars`], recorded.
#[must_use]
#[track_caller]
pub fn vars() -> Vars {
    environment::read_all(At::caller(), real::vars)
}

/// [`std::env::vars_os`], recorded.
#[must_use]
#[track_caller]
pub fn vars_os() -> VarsOs {
    environment::read_all(At::caller(), real::vars_os)
}

/// [`std::env::set_var`], recorded.
///
/// # Safety
/// As for std's function.
#[rustc_deprecated_safe_2024(
    audit_that = "the environment access only happens in single-threaded code"
)]
#[track_caller]
pub unsafe fn set_var<K: AsRef<OsStr>, V: AsRef<OsStr>>(key: K, value: V) {
    let (key, value) = (key.as_ref(), value.as_ref());
    // SAFETY: the caller's promise.
    environment::write(key, Some(value), At::caller(), || unsafe { real::set_var(key, value) });
}

/// [`std::env::remove_var`], recorded.
///
/// # Safety
/// As for std's function.
#[rustc_deprecated_safe_2024(
    audit_that = "the environment access only happens in single-threaded code"
)]
#[track_caller]
pub unsafe fn remove_var<K: AsRef<OsStr>>(key: K) {
    let key = key.as_ref();
    // SAFETY: the caller's promise.
    environment::write(key, None, At::caller(), || unsafe { real::remove_var(key) });
}

/// [`std::env::temp_dir`], recorded.
#[must_use]
#[track_caller]
pub fn temp_dir() -> PathBuf {
    environment::read("TMPDIR".as_ref(), At::caller(), real::temp_dir)
}

/// [`std::env::home_dir`], recorded.
#[must_use]
#[track_caller]
pub fn home_dir() -> Option<PathBuf> {
    environment::read("HOME".as_ref(), At::caller(), real::home_dir)
}

/// [`std::env::current_dir`], recorded.
#[track_caller]
pub fn current_dir() -> io::Result<PathBuf> {
    environment::at_directory(Kind::ReadDirectory, At::caller(), real::current_dir)
}

/// [`std::env::set_current_dir`], recorded.
#[track_caller]
pub fn set_current_dir<P: AsRef<Path>>(path: P) -> io::Result<()> {
    let path = path.as_ref();
    named::called_from(At::caller(), || real::set_current_dir(path))
}
