//! The calls that ask about a file, with its [`times`] on the virtual clock.

use std::ffi::{c_char, c_int, c_long};

use super::{HERE, as_c, at_path, checked, file_at};
use crate::libc::descriptors;
use crate::log::settings;
use crate::os::{Inode, nanoseconds, real};
use crate::recorder::files::{self, times};

const AT_SYMLINK_NOFOLLOW: c_int = 0x100;
const AT_EMPTY_PATH: c_int = 0x1000;

/// Where a structure of the kernel's has each time, in words. Seconds come first, then nanoseconds.
struct Layout {
    created: Option<usize>,
    modified: usize,
    changed: usize,
}

/// These parts of `stat` are alike on both processors.
const STAT: Layout = Layout { created: None, modified: 11, changed: 13 };
const STATX: Layout = Layout { created: Some(10), modified: 14, changed: 12 };

unsafe extern "C" {
    fn syscall(number: c_long, ...) -> c_long;
}

/// Records the `real` call that asks about `path` in the folder `at`, or about the file `at`.
///
/// # Safety
/// `path` must be null or a C string.
unsafe fn inspecting(at: c_int, path: *const c_char, real: impl Fn() -> c_int) -> c_int {
    // SAFETY: the caller's promise.
    unsafe {
        if path.as_ref().is_some_and(|&first| first != 0) {
            return at_path((at, path), real, |path, real| files::inspect(path, real));
        }
    }
    file_at(at).map_or_else(&real, |file| as_c(|| file.inspect(|| checked(real()))))
}

/// Puts the virtual times of `inode` in the `words` of its status, which have this `layout`.
fn correct(words: &mut [u64], inode: Inode, layout: &Layout) {
    let [seconds, fraction] = [0, 1].map(|part| words[layout.modified + part].cast_signed());
    let Some(times) = times::of(inode, nanoseconds(seconds, fraction)) else { return };
    let created = layout.created.zip(times.created);
    let others = [layout.modified, layout.changed].map(|at| (at, times.modified));
    for (at, time) in created.into_iter().chain(others) {
        words[at..][..2].copy_from_slice(&[time / 1_000_000_000, time % 1_000_000_000]);
    }
}

fn has_virtual_times(result: c_int) -> bool {
    result == 0 && settings::is_scheduled() && descriptors::is_modelling()
}

/// A device's number as `stat` has it, from the two halves that `statx` has.
fn device(halves: u64) -> u64 {
    let (major, minor) = (halves & 0xffff_ffff, halves >> 32);
    (major & !0xfff) << 32 | (major & 0xfff) << 8 | (minor & !0xff) << 12 | minor & 0xff
}

stand_in! {
    fn statx(at: c_int, path: *const c_char, flags: c_int, mask: usize, status: *mut u64) -> c_int {
        let result = inspecting(at, path, || real::statx(at, path, flags, mask, status));
        if has_virtual_times(result) {
            let words = &mut *status.cast::<[u64; 18]>();
            let inode = (device(words[17]), words[4]);
            correct(words, inode, &STATX);
        }
        result
    }

    fn fstatat(at: c_int, path: *const c_char, status: *mut u64, flags: c_int) -> c_int {
        // Before version 2.33, the C library has no function of this name.
        const SYS_NEWFSTATAT: c_long = if cfg!(target_arch = "x86_64") { 262 } else { 79 };
        let (folder, flags) = (c_long::from(at), c_long::from(flags));
        let result = inspecting(at, path, || syscall(SYS_NEWFSTATAT, folder, path, status, flags) as c_int);
        if has_virtual_times(result) {
            let words = &mut *status.cast::<[u64; 15]>();
            let inode = (words[0], words[1]);
            correct(words, inode, &STAT);
        }
        result
    }

    fn fstatat64(at: c_int, path: *const c_char, status: *mut u64, flags: c_int) -> c_int {
        fstatat(at, path, status, flags)
    }

    fn stat(path: *const c_char, status: *mut u64) -> c_int {
        fstatat(HERE, path, status, 0)
    }

    fn stat64(path: *const c_char, status: *mut u64) -> c_int {
        stat(path, status)
    }

    fn lstat(path: *const c_char, status: *mut u64) -> c_int {
        fstatat(HERE, path, status, AT_SYMLINK_NOFOLLOW)
    }

    fn lstat64(path: *const c_char, status: *mut u64) -> c_int {
        lstat(path, status)
    }

    fn fstat(fd: c_int, status: *mut u64) -> c_int {
        // A negative number must fail, and not stand for the current directory.
        fstatat(fd.max(-1), c"".as_ptr(), status, AT_EMPTY_PATH)
    }

    fn fstat64(fd: c_int, status: *mut u64) -> c_int {
        fstat(fd, status)
    }

    fn access(path: *const c_char, mode: usize) -> c_int {
        inspecting(HERE, path, || real::access(path, mode))
    }
}
