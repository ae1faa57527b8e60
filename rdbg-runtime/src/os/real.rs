//! The C library's own functions, for those that the runtime stands in for.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_uint, c_ulong, c_void};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use super::io::{EpollEvent, Header, Polled};

unsafe extern "C" {
    fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
}

pub(crate) fn set_errno(error: c_int) {
    super::io::Errno::status(Err(super::io::Errno(error)));
}

/// Runs `action`, and leaves `errno` as it was.
pub(crate) fn keeping_errno<R>(action: impl FnOnce() -> R) -> R {
    let error = std::io::Error::last_os_error().raw_os_error().unwrap_or(0);
    let result = action();
    set_errno(error);
    result
}

/// The C library's own function of this `name`, which must end with a zero. It is remembered in
/// `cache`.
pub(crate) fn next(name: &str, cache: &AtomicPtr<c_void>) -> *mut c_void {
    const NEXT_LIBRARY: *mut c_void = ptr::without_provenance_mut(usize::MAX);
    if cache.load(Relaxed).is_null() && name.ends_with('\0') {
        // SAFETY: the name is a C string.
        cache.store(unsafe { dlsym(NEXT_LIBRARY, name.as_ptr().cast()) }, Relaxed);
    }
    cache.load(Relaxed)
}

/// Declares each function. An argument that is only passed on is declared as a word, and so is a
/// variadic one: on both processors, each takes one register.
macro_rules! real {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        /// # Safety
        /// As for the C library's function.
        pub(crate) unsafe fn $name($($argument: $type),*) -> $result {
            type Function = unsafe extern "C" fn($($type),*) -> $result;
            static REAL: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());
            let real = next(concat!(stringify!($name), "\0"), &REAL);
            // SAFETY: the symbol has this type, and the arguments are the caller's.
            unsafe { std::mem::transmute::<*mut c_void, Function>(real)($($argument),*) }
        }
    )*};
}

/// An `iovec`.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub start: *mut u8,
    pub size: usize,
}

real! {
    fn read(fd: c_int, bytes: *mut u8, size: usize) -> isize;
    fn readv(fd: c_int, pieces: *const Piece, count: c_int) -> isize;
    fn writev(fd: c_int, pieces: *const Piece, count: c_int) -> isize;
    fn recvfrom(fd: c_int, bytes: *mut u8, size: usize, flags: c_int, name: *mut u8, name_size: *mut u32) -> isize;
    fn recvmsg(fd: c_int, header: *mut Header, flags: c_int) -> isize;
    fn recvmmsg(fd: c_int, headers: usize, count: c_uint, flags: c_int, timeout: usize) -> c_int;
    fn sendto(fd: c_int, bytes: *const u8, size: usize, flags: c_int, name: *mut u8, name_size: u32) -> isize;
    fn sendmsg(fd: c_int, header: *const Header, flags: c_int) -> isize;
    fn sendmmsg(fd: c_int, headers: usize, count: c_uint, flags: c_int) -> c_int;
    fn splice(from: c_int, from_offset: usize, to: c_int, to_offset: usize, size: usize, flags: c_uint) -> isize;
    fn sendfile(to: c_int, from: c_int, offset: usize, size: usize) -> isize;

    fn pipe2(ends: *mut [c_int; 2], flags: c_int) -> c_int;
    fn eventfd(count: c_uint, flags: c_int) -> c_int;
    fn socket(domain: c_int, kind: c_int, protocol: c_int) -> c_int;
    fn socketpair(domain: c_int, kind: c_int, protocol: c_int, ends: *mut [c_int; 2]) -> c_int;
    fn bind(fd: c_int, address: *const u8, size: u32) -> c_int;
    fn listen(fd: c_int, backlog: c_int) -> c_int;
    fn connect(fd: c_int, address: *const u8, size: u32) -> c_int;
    fn accept4(fd: c_int, address: usize, size: usize, flags: c_int) -> c_int;
    fn shutdown(fd: c_int, how: c_int) -> c_int;

    fn poll(entries: *mut Polled, count: c_ulong, timeout: c_int) -> c_int;
    fn epoll_create(size: c_int) -> c_int;
    fn epoll_create1(flags: c_int) -> c_int;
    fn epoll_ctl(epoll: c_int, action: c_int, fd: c_int, event: *const EpollEvent) -> c_int;
    fn epoll_wait(epoll: c_int, events: *mut EpollEvent, most: c_int, timeout: c_int) -> c_int;
    fn epoll_pwait(epoll: c_int, events: *mut EpollEvent, most: c_int, timeout: c_int, signals: usize) -> c_int;

    fn fork() -> c_int;
    fn posix_spawn(id: usize, file: usize, actions: usize, how: usize, arguments: usize, environment: usize) -> c_int;
    fn posix_spawnp(id: usize, file: usize, actions: usize, how: usize, arguments: usize, environment: usize) -> c_int;
    fn posix_spawn_file_actions_adddup2(actions: usize, fd: c_int, copy: c_int) -> c_int;
    fn system(command: usize) -> c_int;
    fn popen(command: usize, mode: usize) -> usize;
    fn sigaction(signal: c_int, action: *const usize, earlier: usize) -> c_int;
    fn signal(signal: c_int, handler: usize) -> usize;

    fn close(fd: c_int) -> c_int;
    fn dup(fd: c_int) -> c_int;
    fn dup2(fd: c_int, copy: c_int) -> c_int;
    fn dup3(fd: c_int, copy: c_int, flags: c_int) -> c_int;
    fn fcntl(fd: c_int, command: c_int, argument: usize) -> c_int;
}

// Files and folders.
real! {
    fn openat(at: c_int, path: *const c_char, flags: c_int, mode: usize) -> c_int;
    fn mkdirat(at: c_int, path: *const c_char, mode: usize) -> c_int;
    fn unlinkat(at: c_int, path: *const c_char, flags: c_int) -> c_int;
    fn renameat2(at: c_int, from: *const c_char, to_at: c_int, to: *const c_char, flags: c_int) -> c_int;
    fn linkat(at: c_int, from: *const c_char, to_at: c_int, to: *const c_char, flags: c_int) -> c_int;
    fn symlinkat(from: *const c_char, at: c_int, to: *const c_char) -> c_int;
    fn statx(at: c_int, path: *const c_char, flags: c_int, mask: usize, status: *mut u64) -> c_int;
    fn access(path: *const c_char, mode: usize) -> c_int;
    fn chmod(path: *const c_char, mode: usize) -> c_int;
    fn truncate(path: *const c_char, length: usize) -> c_int;
    fn utimensat(at: c_int, path: *const c_char, times: usize, flags: usize) -> c_int;
    fn chdir(path: usize) -> c_int;
    fn opendir(path: *const c_char) -> *mut c_void;
    fn readdir(folder: *mut c_void) -> *mut c_void;
    fn closedir(folder: *mut c_void) -> c_int;
    fn dirfd(folder: *mut c_void) -> c_int;
    fn pread(fd: c_int, bytes: *mut u8, size: usize, position: usize) -> isize;
    fn pwrite(fd: c_int, bytes: *const u8, size: usize, position: usize) -> isize;
    fn copy_file_range(from: c_int, at: usize, to: c_int, to_at: usize, size: usize, flags: usize) -> isize;
    fn lseek(fd: c_int, distance: usize, start: usize) -> isize;
    fn ftruncate(fd: c_int, length: usize) -> c_int;
    fn fchmod(fd: c_int, mode: usize) -> c_int;
    fn futimens(fd: c_int, times: usize) -> c_int;
    fn flock(fd: c_int, operation: c_int) -> c_int;
}
