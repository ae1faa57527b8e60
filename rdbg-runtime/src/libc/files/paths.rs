//! The calls that open, make, rename and remove what a path names.

use std::ffi::{c_char, c_int, c_void};
use std::io;
use std::sync::Arc;

use super::{HERE, as_c, at_path, checked, file_at};
use crate::format::Kind;
use crate::libc::descriptors::{self, Descriptor};
use crate::log::assumptions;
use crate::os::real;
use crate::recorder::environment;
use crate::recorder::files::{self, Change, Opening};
use crate::recorder::objects::named;

const O_ACCMODE: c_int = 0o3;
const O_WRONLY: c_int = 0o1;
const O_CREAT: c_int = 0o100;
const O_EXCL: c_int = 0o200;
const O_TRUNC: c_int = 0o1000;
const O_TMPFILE: c_int = 0o2000_0000;
const AT_REMOVEDIR: c_int = 0x200;

/// Records the `real` call that opens `path` with these `flags`, and enters its descriptor.
fn opened(
    path: files::Path<'_>,
    flags: c_int,
    real: impl FnOnce() -> io::Result<c_int>,
) -> io::Result<c_int> {
    let has = |flag| flags & flag == flag;
    let opening = Opening {
        reads: flags & O_ACCMODE != O_WRONLY,
        creates: has(O_CREAT) || has(O_TMPFILE),
        truncates: has(O_TRUNC),
        is_exclusive: has(O_CREAT | O_EXCL),
        is_unnamed: has(O_TMPFILE),
    };
    if opening.creates {
        assumptions::note_new_path();
    }
    let mut file = None;
    let fd = files::open(path, opening, real, &mut file)?;
    // The number may have been closed by a call that has no stand-in.
    descriptors::take(fd);
    file.map(|file| descriptors::set(fd, Descriptor::File(Arc::new(file))));
    Ok(fd)
}

stand_in! {
    fn openat(at: c_int, path: *const c_char, flags: c_int, mode: usize) -> c_int {
        at_path((at, path), || real::openat(at, path, flags, mode), |path, real| opened(path, flags, real))
    }

    fn openat64(at: c_int, path: *const c_char, flags: c_int, mode: usize) -> c_int {
        openat(at, path, flags, mode)
    }

    fn open(path: *const c_char, flags: c_int, mode: usize) -> c_int {
        openat(HERE, path, flags, mode)
    }

    fn open64(path: *const c_char, flags: c_int, mode: usize) -> c_int {
        openat(HERE, path, flags, mode)
    }

    fn opendir(path: *const c_char) -> *mut c_void {
        at_path((HERE, path), || real::opendir(path), |path, real| {
            let mut folder = std::ptr::null_mut();
            let descriptor = || real().inspect(|&it| folder = it).map(|it| real::dirfd(it));
            opened(path, 0, descriptor).map(|_| folder)
        })
    }

    fn closedir(folder: *mut c_void) -> c_int {
        let descriptor = (!folder.is_null()).then(|| descriptors::take(real::dirfd(folder)));
        let result = real::closedir(folder);
        real::keeping_errno(|| drop(descriptor));
        result
    }

    fn readdir(folder: *mut c_void) -> *mut c_void {
        let Some(file) = file_at(real::dirfd(folder)) else { return real::readdir(folder) };
        // Only `errno` tells the end of the list from an error.
        let before = io::Error::last_os_error().raw_os_error().unwrap_or(0);
        as_c(|| file.list(|| {
            real::set_errno(before);
            checked(real::readdir(folder))
        }))
    }

    fn readdir64(folder: *mut c_void) -> *mut c_void {
        readdir(folder)
    }

    fn mkdirat(at: c_int, path: *const c_char, mode: usize) -> c_int {
        at_path((at, path), || real::mkdirat(at, path, mode), |path, real| {
            assumptions::note_new_path();
            files::make_folder(path, real)
        })
    }

    fn mkdir(path: *const c_char, mode: usize) -> c_int {
        mkdirat(HERE, path, mode)
    }

    fn unlinkat(at: c_int, path: *const c_char, flags: c_int) -> c_int {
        at_path((at, path), || real::unlinkat(at, path, flags), |path, real| {
            files::remove(path, flags & AT_REMOVEDIR != 0, real)
        })
    }

    fn unlink(path: *const c_char) -> c_int {
        unlinkat(HERE, path, 0)
    }

    fn rmdir(path: *const c_char) -> c_int {
        unlinkat(HERE, path, AT_REMOVEDIR)
    }

    fn renameat2(at: c_int, from: *const c_char, to_at: c_int, to: *const c_char, flags: c_int) -> c_int {
        let real = || real::renameat2(at, from, to_at, to, flags);
        at_path((at, from), real, |from, _| {
            checked(at_path((to_at, to), real, |to, real| files::rename(from, to, real)))
        })
    }

    fn renameat(at: c_int, from: *const c_char, to_at: c_int, to: *const c_char) -> c_int {
        renameat2(at, from, to_at, to, 0)
    }

    fn rename(from: *const c_char, to: *const c_char) -> c_int {
        renameat2(HERE, from, HERE, to, 0)
    }

    fn linkat(at: c_int, from: *const c_char, to_at: c_int, to: *const c_char, flags: c_int) -> c_int {
        at_path((to_at, to), || real::linkat(at, from, to_at, to, flags), |to, real| files::link(to, real))
    }

    fn link(from: *const c_char, to: *const c_char) -> c_int {
        linkat(HERE, from, HERE, to, 0)
    }

    fn symlinkat(from: *const c_char, at: c_int, to: *const c_char) -> c_int {
        at_path((at, to), || real::symlinkat(from, at, to), |to, real| files::link(to, real))
    }

    fn symlink(from: *const c_char, to: *const c_char) -> c_int {
        symlinkat(from, HERE, to)
    }

    fn chmod(path: *const c_char, mode: usize) -> c_int {
        at_path((HERE, path), || real::chmod(path, mode), |path, real| {
            files::change(path, Change::Permissions, real)
        })
    }

    fn truncate(path: *const c_char, length: usize) -> c_int {
        at_path((HERE, path), || real::truncate(path, length), |path, real| {
            files::change(path, Change::Length, real)
        })
    }

    fn truncate64(path: *const c_char, length: usize) -> c_int {
        truncate(path, length)
    }

    fn utimensat(at: c_int, path: *const c_char, times: usize, flags: usize) -> c_int {
        at_path((at, path), || real::utimensat(at, path, times, flags), |path, real| {
            files::change(path, Change::Times, real)
        })
    }

    fn chdir(path: usize) -> c_int {
        let real = || checked(real::chdir(path));
        as_c(|| environment::at_directory(Kind::SetDirectory, named::caller(), real))
    }
}
