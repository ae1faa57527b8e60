//! Mapped memory: the recording's file, the recorder's heap, and the executable's image.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_long, c_ulong, c_void};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::sync::atomic::AtomicU32;
use std::{io, ptr, slice};

unsafe extern "C" {
    static __executable_start: c_char;
    static _end: c_char;

    fn mmap(
        at: *mut c_void,
        size: usize,
        how: c_int,
        flags: c_int,
        fd: c_int,
        offset: c_long,
    ) -> *mut c_void;
    pub(super) fn madvise(at: *mut c_void, size: usize, advice: c_int) -> c_int;
    safe fn posix_fallocate(fd: c_int, offset: c_long, size: c_long) -> c_int;
    fn getrlimit(resource: c_int, limits: *mut [c_ulong; 2]) -> c_int;
}

const READ_WRITE: c_int = 3;

/// Grows `file` by `size` bytes at `offset`, a multiple of the page size, and maps them for good.
/// The space is reserved first: on a full disk, writing to a sparse mapping raises SIGBUS.
pub fn extend_and_map(file: &File, offset: u64, size: usize) -> io::Result<&'static mut [u8]> {
    const SHARED: c_int = 1;
    const MADV_HUGEPAGE: c_int = 14;
    const HUGE_PAGE: usize = 2 << 20;
    // Past this limit the kernel would kill the program with SIGXFSZ.
    if offset + size as u64 > file_size_limit() {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    let offset = c_long::try_from(offset).map_err(|_| io::ErrorKind::FileTooLarge)?;
    loop {
        match posix_fallocate(file.as_raw_fd(), offset, size as c_long) {
            0 => break,
            code => match io::Error::from_raw_os_error(code) {
                error if error.kind() == io::ErrorKind::Interrupted => {}
                error => return Err(error),
            },
        }
    }
    // SAFETY: a new mapping, at an address of the kernel's choice.
    let start =
        unsafe { mmap(ptr::null_mut(), size, READ_WRITE, SHARED, file.as_raw_fd(), offset) };
    if start.addr() == usize::MAX {
        return Err(io::Error::last_os_error());
    }
    // Where the file system has huge pages, they spare most faults. It may refuse.
    if size >= HUGE_PAGE {
        // SAFETY: this advice changes nothing that the program can see.
        unsafe { madvise(start, size, MADV_HUGEPAGE) };
    }
    // SAFETY: the mapping is never unmapped, and the recorder maps each part of its own fresh
    // file once, so nothing else in the process refers to these bytes.
    Ok(unsafe { slice::from_raw_parts_mut(start.cast(), size) })
}

/// Maps `size` bytes of fresh memory for good.
pub fn map_memory(size: usize) -> Option<&'static mut [u8]> {
    const PRIVATE_ANONYMOUS: c_int = 0x22;
    // SAFETY: a new mapping, at an address of the kernel's choice.
    let start = unsafe { mmap(ptr::null_mut(), size, READ_WRITE, PRIVATE_ANONYMOUS, -1, 0) };
    // SAFETY: the mapping is never unmapped, and nothing else refers to it.
    (start.addr() != usize::MAX).then(|| unsafe { slice::from_raw_parts_mut(start.cast(), size) })
}

/// Maps `size` bytes of zeros for good, most of which will never be used.
pub(super) fn map_lazily(size: usize) -> Option<*mut c_void> {
    const PRIVATE_ANONYMOUS_UNRESERVED: c_int = 0x4022;
    // SAFETY: a new mapping, at an address of the kernel's choice.
    let start =
        unsafe { mmap(ptr::null_mut(), size, READ_WRITE, PRIVATE_ANONYMOUS_UNRESERVED, -1, 0) };
    (start.addr() != usize::MAX).then_some(start)
}

fn file_size_limit() -> c_ulong {
    const RLIMIT_FSIZE: c_int = 1;
    let mut limits = [c_ulong::MAX; 2];
    // SAFETY: `limits` has the layout of `struct rlimit`.
    unsafe { getrlimit(RLIMIT_FSIZE, &mut limits) };
    limits[0]
}

/// Views mapped bytes as words that can be stored to in one step.
pub fn as_words(bytes: &'static mut [u8]) -> &'static [AtomicU32] {
    // SAFETY: any bits are a valid `AtomicU32`, and `align_to_mut` sees to the alignment.
    unsafe { bytes.align_to_mut() }.1
}

/// Where `address` lies in the executable, if it is a static's. The same in every run.
#[inline]
pub fn static_offset(address: usize) -> Option<u64> {
    let image = (&raw const __executable_start).addr()..(&raw const _end).addr();
    image.contains(&address).then(|| (address - image.start) as u64)
}
