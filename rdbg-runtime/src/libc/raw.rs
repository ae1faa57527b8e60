//! Hands the system calls that rustix makes in assembly to the stand-ins for the C library's.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::time::Duration;

use super::{descriptors, polling, sockets, transfer, write};
use crate::os::io::Errno;

/// Makes the system call `number` through its stand-in, and returns what the kernel would have.
/// It gives nothing, and does nothing, if that call is not modelled.
///
/// # Safety
/// `given` must be fit to be the arguments of that call.
pub unsafe fn system_call(number: usize, given: &[usize]) -> Option<isize> {
    let [a, b, c, d, e, f] = std::array::from_fn(|at| given.get(at).copied().unwrap_or(0));
    // Each call has its number on x86-64, and then on AArch64.
    let is = |numbers: [usize; 2]| number == numbers[usize::from(cfg!(target_arch = "aarch64"))];
    const NONE: usize = usize::MAX;
    let fd = a as c_int;
    if !descriptors::is_modelling() {
        return None;
    }
    // SAFETY: each function takes the arguments of its system call, in the same order.
    let status = unsafe {
        match () {
            () if is([0, 63]) => transfer::read(fd, b as _, c),
            () if is([1, 64]) => write::write(fd, b as _, c),
            () if is([19, 65]) => transfer::readv(fd, b as _, c as _),
            () if is([20, 66]) => transfer::writev(fd, b as _, c as _),
            () if is([44, 206]) => transfer::sendto(fd, b as _, c, d as _, e as _, f as _),
            () if is([45, 207]) => transfer::recvfrom(fd, b as _, c, d as _, e as _, f as _),
            () if is([46, 211]) => transfer::sendmsg(fd, b as _, c as _),
            () if is([47, 212]) => transfer::recvmsg(fd, b as _, c as _),
            () if is([307, 269]) => transfer::sendmmsg(fd, b, c as _, d as _) as isize,
            () if is([275, 76]) => transfer::splice(fd, b, c as _, d, e, f as _),
            () if is([40, 71]) => transfer::sendfile(fd, b as _, c, d),
            () if is([3, 57]) => descriptors::close(fd) as isize,
            () if is([32, 23]) => descriptors::dup(fd) as isize,
            () if is([33, NONE]) => descriptors::dup2(fd, b as _) as isize,
            () if is([292, 24]) => descriptors::dup3(fd, b as _, c as _) as isize,
            () if is([72, 25]) && descriptors::is_copying(b as _) => {
                descriptors::fcntl(fd, b as _, c) as isize
            }
            () if is([22, NONE]) => sockets::pipe(a as _) as isize,
            () if is([293, 59]) => sockets::pipe2(a as _, b as _) as isize,
            () if is([290, 19]) => sockets::eventfd(a as _, b as _) as isize,
            () if is([41, 198]) => sockets::socket(a as _, b as _, c as _) as isize,
            () if is([53, 199]) => sockets::socketpair(a as _, b as _, c as _, d as _) as isize,
            () if is([49, 200]) => sockets::bind(fd, b as _, c as _) as isize,
            () if is([50, 201]) => sockets::listen(fd, b as _) as isize,
            () if is([42, 203]) => sockets::connect(fd, b as _, c as _) as isize,
            () if is([43, 202]) => sockets::accept(fd, b, c) as isize,
            () if is([288, 242]) => sockets::accept4(fd, b, c, d as _) as isize,
            () if is([48, 210]) => sockets::shutdown(fd, b as _) as isize,
            () if is([291, 20]) => polling::epoll_create1(a as _) as isize,
            () if is([233, 21]) => polling::epoll_ctl(fd, b as _, c as _, d as _) as isize,
            () if is([281, 22]) => polling::epoll_pwait(fd, b as _, c as _, d as _, e) as isize,
            // `epoll_pwait2` and `ppoll`, unless they change the mask of signals.
            () if is([441, 441]) && e == 0 => {
                in_milliseconds(d as _, |time| polling::epoll_wait(fd, b as _, c as _, time))?
            }
            () if is([271, 73]) && d == 0 => {
                in_milliseconds(c as _, |time| polling::poll(a as _, b as _, time))?
            }
            () => return None,
        }
    };
    Some(Errno::check(status).map_or_else(|Errno(error)| -(error as isize), |_| status))
}

/// Has `wait`, which takes milliseconds, wait for `timeout` rounded up, or for ever if that is null.
/// It gives nothing if the kernel would refuse the timeout.
///
/// # Safety
/// `timeout` must be null, or point to a `timespec`.
unsafe fn in_milliseconds(
    timeout: *const [i64; 2],
    wait: impl Fn(c_int) -> c_int,
) -> Option<isize> {
    // SAFETY: the caller's promise.
    let Some(&[seconds, fraction]) = (unsafe { timeout.as_ref() }) else {
        return Some(wait(-1) as isize);
    };
    let fraction = u32::try_from(fraction).ok().filter(|&it| it < 1_000_000_000)?;
    let mut left = Duration::new(seconds.try_into().ok()?, fraction).as_nanos().div_ceil(1_000_000);
    loop {
        let part = c_int::try_from(left).unwrap_or(c_int::MAX);
        left -= part as u128;
        match wait(part) {
            0 if left > 0 => {}
            status => return Some(status as isize),
        }
    }
}
