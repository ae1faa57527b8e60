//! The calls that take the descriptor of a file.

use std::ffi::c_int;
use std::{io, ptr, slice};

use super::{Returned, as_c, checked, file_at};
use crate::os::real;
use crate::recorder::files::{Change, Mode, OpenFile};

const LOCK_SH: c_int = 1;
const LOCK_EX: c_int = 2;
const LOCK_NB: c_int = 4;
const LOCK_UN: c_int = 8;

/// The first `size` of the `bytes` that a call has moved, unless they are null.
fn moved<'a>(bytes: *const u8) -> impl FnOnce(usize) -> Option<&'a [u8]> {
    // SAFETY: the kernel has just read or written this many bytes there.
    move |size| (!bytes.is_null()).then(|| unsafe { slice::from_raw_parts(bytes, size) })
}

fn size(returned: isize) -> io::Result<usize> {
    checked(returned).map(isize::cast_unsigned)
}

/// Records `call`, which reads from `file` to `bytes`, and `moves` its position or not.
pub(in crate::libc) fn read(
    fd: c_int,
    file: &OpenFile,
    moves: bool,
    bytes: *const u8,
    call: impl FnOnce() -> isize,
) -> isize {
    if fd <= 2 {
        return call();
    }
    as_c(|| file.read(moves, moved(bytes), || size(call())).map(usize::cast_signed))
}

/// Records `call`, which writes `bytes` to `file`.
pub(in crate::libc) fn write(
    fd: c_int,
    file: &OpenFile,
    bytes: *const u8,
    call: impl FnOnce() -> isize,
) -> isize {
    if fd <= 2 {
        return call();
    }
    as_c(|| file.write(fd, moved(bytes), || size(call())).map(usize::cast_signed))
}

/// Records the `real` call that makes this `change` to the file at `fd`.
fn changing<R: Returned>(fd: c_int, change: Change, real: impl FnOnce() -> R) -> R {
    match file_at(fd) {
        Some(file) => as_c(|| file.change(fd, change, || checked(real()))),
        None => real(),
    }
}

stand_in! {
    fn pread(fd: c_int, bytes: *mut u8, size: usize, position: usize) -> isize {
        let call = || real::pread(fd, bytes, size, position);
        file_at(fd).map_or_else(call, |file| read(fd, &file, false, bytes, call))
    }

    fn pread64(fd: c_int, bytes: *mut u8, size: usize, position: usize) -> isize {
        pread(fd, bytes, size, position)
    }

    fn pwrite(fd: c_int, bytes: *const u8, size: usize, position: usize) -> isize {
        let call = || real::pwrite(fd, bytes, size, position);
        file_at(fd).map_or_else(call, |file| write(fd, &file, bytes, call))
    }

    fn pwrite64(fd: c_int, bytes: *const u8, size: usize, position: usize) -> isize {
        pwrite(fd, bytes, size, position)
    }

    fn copy_file_range(from: c_int, at: usize, to: c_int, to_at: usize, size: usize, flags: usize) -> isize {
        // An event on either side stands for the read, as an event has one object.
        let note_read = || file_at(from).map(|file| read(from, &file, at == 0, ptr::null(), || 0));
        let call = || real::copy_file_range(from, at, to, to_at, size, flags);
        note_read();
        let result = file_at(to).map_or_else(call, |file| write(to, &file, ptr::null(), call));
        real::keeping_errno(note_read);
        result
    }

    fn lseek(fd: c_int, distance: usize, start: usize) -> isize {
        let call = || real::lseek(fd, distance, start);
        file_at(fd).map_or_else(call, |file| as_c(|| file.seek(|| checked(call()))))
    }

    fn lseek64(fd: c_int, distance: usize, start: usize) -> isize {
        lseek(fd, distance, start)
    }

    fn ftruncate(fd: c_int, length: usize) -> c_int {
        changing(fd, Change::Length, || real::ftruncate(fd, length))
    }

    fn ftruncate64(fd: c_int, length: usize) -> c_int {
        ftruncate(fd, length)
    }

    fn fchmod(fd: c_int, mode: usize) -> c_int {
        changing(fd, Change::Permissions, || real::fchmod(fd, mode))
    }

    fn futimens(fd: c_int, times: usize) -> c_int {
        changing(fd, Change::Times, || real::futimens(fd, times))
    }

    fn flock(fd: c_int, operation: c_int) -> c_int {
        let modes = [(LOCK_SH, Some(Mode::Shared)), (LOCK_EX, Some(Mode::Exclusive)), (LOCK_UN, None)];
        let asked = modes.into_iter().find(|&(code, _)| code == operation & !LOCK_NB);
        let Some((file, (_, mode))) = file_at(fd).zip(asked) else { return real::flock(fd, operation) };
        let real = |mode, waits| {
            let code = modes.into_iter().find(|&(_, it)| it == mode).map_or(LOCK_UN, |it| it.0);
            checked(real::flock(fd, if waits { code } else { code | LOCK_NB })).map(drop)
        };
        as_c(|| file.flock(fd, mode, operation & LOCK_NB == 0, real).map(|()| 0))
    }
}
