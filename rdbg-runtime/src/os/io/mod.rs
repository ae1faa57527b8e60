//! The kernel's side of sockets and pipes. Nothing here waits for long.

#![allow(unsafe_code)]

mod address;
mod message;

use std::ffi::c_int;
use std::ptr;
use std::time::Duration;

pub(crate) use self::address::Address;
pub(crate) use self::message::{Header, Message};
use super::real;

/// What a descriptor is ready for, as `poll` and `epoll` both number it.
pub(crate) mod ready {
    /// `POLLIN` and `POLLRDNORM`.
    pub const READ: u32 = 0x41;
    /// `POLLOUT` and `POLLWRNORM`.
    pub const WRITE: u32 = 0x104;
    pub const ERROR: u32 = 0x8;
    pub const HUNG_UP: u32 = 0x10;
    /// The peer will send no more.
    pub const READ_HUNG_UP: u32 = 0x2000;
    /// What is reported whether or not it is asked for, `POLLNVAL` included.
    pub const ALWAYS: u32 = ERROR | HUNG_UP | 0x20;
    pub const ANY: u32 = 0x27ff & !0x400;
}

pub(crate) type Result<T> = std::result::Result<T, Errno>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Errno(pub c_int);

unsafe extern "C" {
    safe fn __errno_location() -> *mut c_int;
    fn getsockopt(fd: c_int, level: c_int, name: c_int, value: *mut u8, size: *mut u32) -> c_int;
    fn setsockopt(fd: c_int, level: c_int, name: c_int, value: *const u8, size: u32) -> c_int;
}

impl Errno {
    pub const AGAIN: Errno = Errno(11);
    pub const ADDRESS_IN_USE: Errno = Errno(98);
    pub const NO_ADDRESS: Errno = Errno(99);
    pub const ALREADY: Errno = Errno(114);
    pub const IN_PROGRESS: Errno = Errno(115);

    /// The outcome of a call that has just returned `status`.
    pub fn check(status: impl TryInto<usize>) -> Result<usize> {
        // SAFETY: the location is this thread's own.
        status.try_into().map_err(|_| Errno(unsafe { *__errno_location() }))
    }

    /// What a call with this outcome returns. It sets `errno`.
    pub fn status(outcome: Result<usize>) -> isize {
        // SAFETY: the location is this thread's own.
        outcome.inspect_err(|it| unsafe { *__errno_location() = it.0 }).map_or(-1, |it| it as isize)
    }
}

/// A `pollfd`.
#[repr(C)]
pub(crate) struct Polled {
    pub fd: c_int,
    pub wanted: u16,
    pub found: u16,
}

/// An `epoll_event`.
#[repr(C)]
#[cfg_attr(target_arch = "x86_64", repr(packed))]
#[derive(Clone, Copy)]
pub(crate) struct EpollEvent {
    pub events: u32,
    pub data: u64,
}

/// Which of `wanted` the descriptor is ready for, after waiting up to `milliseconds` for one.
pub(crate) fn poll(fd: c_int, wanted: u32, milliseconds: c_int) -> u32 {
    let mut polled = Polled { fd, wanted: wanted as u16, found: 0 };
    // SAFETY: there is one valid entry.
    unsafe { real::poll(&mut polled, 1, milliseconds) };
    polled.found.into()
}

const F_GETFD: c_int = 1;
const F_GETFL: c_int = 3;
const F_SETFL: c_int = 4;
const O_NONBLOCK: c_int = 0x800;

fn control(fd: c_int, command: c_int, argument: c_int) -> c_int {
    // SAFETY: the commands above take an integer or nothing.
    unsafe { real::fcntl(fd, command, argument as usize) }
}

pub(crate) fn is_blocking(fd: c_int) -> bool {
    control(fd, F_GETFL, 0) & O_NONBLOCK == 0
}

/// Whether a program that this process executes would have `fd`.
pub(crate) fn is_inherited(fd: c_int) -> bool {
    control(fd, F_GETFD, 0) == 0
}

/// Makes `call` with `fd` in non-blocking mode. No other call may be using its file meanwhile.
pub(crate) fn without_blocking<R>(fd: c_int, call: impl FnOnce() -> R) -> R {
    let flags = control(fd, F_GETFL, 0);
    if flags & O_NONBLOCK != 0 {
        return call();
    }
    control(fd, F_SETFL, flags | O_NONBLOCK);
    let result = call();
    control(fd, F_SETFL, flags);
    result
}

const SOL_SOCKET: c_int = 1;
const SO_LINGER: c_int = 13;

/// The option of this `name`, which is `N` integers; or zeros, if `fd` has none.
fn option<T: Copy + Default, const N: usize>(fd: c_int, name: c_int) -> [T; N] {
    let (mut value, mut size) = ([T::default(); N], size_of::<[T; N]>() as u32);
    // SAFETY: the value has this size, and integers may hold anything.
    unsafe { getsockopt(fd, SOL_SOCKET, name, value.as_mut_ptr().cast(), &mut size) };
    value
}

/// Failing to set one of these options only costs time or a port.
fn set_option(fd: c_int, level: c_int, name: c_int, value: &[c_int]) {
    // SAFETY: the value has this size.
    unsafe { setsockopt(fd, level, name, ptr::from_ref(value).cast(), size_of_val(value) as u32) };
}

/// How long a blocking call on `fd` waits to become ready for `wanted`, if there is a limit.
pub(crate) fn timeout(fd: c_int, wanted: u32) -> Option<Duration> {
    const SO_RCVTIMEO: c_int = 20;
    const SO_SNDTIMEO: c_int = 21;
    let [seconds, micros] =
        option(fd, if wanted == ready::READ { SO_RCVTIMEO } else { SO_SNDTIMEO });
    Some(Duration::from_secs(seconds) + Duration::from_micros(micros)).filter(|it| !it.is_zero())
}

/// Whether closing `fd` may wait for its peer to take what was written.
pub(crate) fn lingers(fd: c_int) -> bool {
    !option::<c_int, 2>(fd, SO_LINGER).contains(&0)
}

/// Whether this process made the other end of the Unix socket `fd`.
pub(crate) fn has_own_peer(fd: c_int) -> bool {
    const SO_PEERCRED: c_int = 17;
    option::<u32, 3>(fd, SO_PEERCRED)[0] == std::process::id()
}

/// Has closing the TCP socket `fd` reset its connection, which frees the ports at once.
pub(crate) fn reset_on_close(fd: c_int) {
    set_option(fd, SOL_SOCKET, SO_LINGER, &[1, 0]);
}

/// Has the TCP socket `fd` acknowledge what it has got, since its peer may hold more back until then.
pub(crate) fn acknowledge(fd: c_int) {
    const IPPROTO_TCP: c_int = 6;
    const TCP_QUICKACK: c_int = 12;
    set_option(fd, IPPROTO_TCP, TCP_QUICKACK, &[1]);
}
