//! Stands in for the C library's calls that read from a descriptor or write to one.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_uint};
use std::ptr;

use super::descriptors::{self, Descriptor};
use super::exposure::{self, for_real};
use super::files;
use crate::log::assumptions::Contact;
use crate::os::io::{Address, Errno, Header, Message};
use crate::os::real::{self, Piece};
use crate::primitives::io::{Endpoint, Inside, Outside, Sort, addresses};
use crate::recorder::outside;

/// The flags of a call that only a socket takes, or none for one that any descriptor takes.
type Flags = Option<c_int>;

/// Reads from `fd` into the buffers of `header`, which `call` does for real.
///
/// # Safety
/// `header` must be fit for `recvmsg`.
unsafe fn reading(
    fd: c_int,
    header: &mut Header,
    flags: Flags,
    call: impl FnOnce() -> isize,
) -> isize {
    if fd == 0 {
        outside::reaches("reads its standard input", Contact::Brief);
    }
    match descriptors::get(fd) {
        Some(Descriptor::Inside(endpoint)) => {
            // SAFETY: the caller's promise.
            let message = unsafe { Message::new(header, flags.unwrap_or(0)) };
            let Some(mut message) = message.filter(|it| moves_something(&endpoint, it, flags))
            else {
                return call();
            };
            let result =
                ordinary(&endpoint, &message).and_then(|()| endpoint.read(fd, &mut message));
            result.map_or_else(|Outside| for_real(call), Errno::status)
        }
        Some(Descriptor::Outside | Descriptor::Socket(_)) => for_real(call),
        Some(Descriptor::File(file)) => {
            // SAFETY: the caller's promise.
            files::read(fd, &file, true, unsafe { header.only_buffer() }, call)
        }
        Some(Descriptor::Poller(_)) | None => call(),
    }
}

/// Writes the buffers of `header` to `fd`, which `call` does for real.
///
/// # Safety
/// `header` must be fit for `sendmsg`.
unsafe fn writing(
    fd: c_int,
    mut header: Header,
    flags: Flags,
    call: impl FnOnce() -> isize,
) -> isize {
    let descriptor = descriptors::get(fd);
    if descriptor.is_none() && !addresses::has_private() {
        return call();
    }
    // SAFETY: the caller's promise.
    let bytes = unsafe { header.only_buffer() };
    // SAFETY: the caller's promise.
    let Some(mut message) = (unsafe { Message::new(&mut header, flags.unwrap_or(0)) }) else {
        return call();
    };
    let result = match &descriptor {
        Some(Descriptor::Inside(endpoint)) if endpoint.sort == Sort::Mailbox => {
            send_datagram(fd, &mut message).inspect_err(|_| endpoint.expose())
        }
        Some(Descriptor::Inside(endpoint))
            if endpoint.sort != Sort::DatagramPair
                && !moves_something(endpoint, &message, flags) =>
        {
            return call();
        }
        Some(Descriptor::Inside(endpoint)) => {
            ordinary(endpoint, &message).and_then(|()| endpoint.write(fd, &mut message))
        }
        // A UDP socket that sends gets a port, at which answers may come.
        Some(Descriptor::Socket(socket)) if socket.sort == Sort::Mailbox && socket.is_unix => {
            send_datagram(fd, &mut message)
        }
        _ => Err(Outside),
    };
    result.map(Errno::status).unwrap_or_else(|Outside| {
        // The scan comes first, since an answer to the text may come before the call returns.
        if addresses::has_private() && descriptors::is_modelling() {
            message.buffers().for_each(addresses::disclose);
        }
        match descriptor {
            Some(Descriptor::Inside(_) | Descriptor::Socket(_) | Descriptor::Outside) => {
                for_real(call)
            }
            Some(Descriptor::File(file)) => files::write(fd, &file, bytes, call),
            Some(Descriptor::Poller(_)) | None => call(),
        }
    })
}

/// [`writing`], for one buffer.
///
/// # Safety
/// `start` must be valid for reading `size` bytes.
pub(super) unsafe fn writing_bytes(
    fd: c_int,
    (start, size): (*const u8, usize),
    flags: Flags,
    call: impl FnOnce() -> isize,
) -> isize {
    // SAFETY: the caller's promise.
    unsafe { writing(fd, Header::of(&Piece { start: start.cast_mut(), size }, 1), flags, call) }
}

/// Whether a call is neither empty nor one that the kernel refuses at this sort of object.
fn moves_something(endpoint: &Endpoint, message: &Message<'_>, flags: Flags) -> bool {
    match endpoint.sort {
        Sort::Listener => false,
        Sort::Pipe | Sort::EventFd => flags.is_none() && message.size() > 0,
        Sort::Tcp | Sort::UnixStream => message.size() > 0,
        Sort::DatagramPair | Sort::Mailbox => flags.is_some() || message.size() > 0,
    }
}

/// Exposes `endpoint` if `message` has flags that are not modelled.
fn ordinary(endpoint: &Endpoint, message: &Message<'_>) -> Inside<()> {
    if message.is_ordinary(!endpoint.sort.is_stream()) {
        return Ok(());
    }
    endpoint.expose();
    Err(Outside)
}

fn send_datagram(fd: c_int, message: &mut Message<'_>) -> Inside<Result<usize, Errno>> {
    let destination = message.destination().or_else(|| Address::of_peer(fd));
    let destination = destination.filter(exposure::may_be_inside).ok_or(Outside)?;
    addresses::find(Sort::Mailbox, &destination).deliver(fd, &destination, message)
}

/// Makes a `call` that moves bytes between `descriptors` in a way that is not modelled.
fn unmodelled<R>(descriptors: &[c_int], call: impl FnOnce() -> R) -> R {
    let reaches_outside = descriptors.iter().filter(|&&fd| exposure::expose(fd)).count() > 0;
    if reaches_outside { for_real(call) } else { call() }
}

stand_in! {
    fn read(fd: c_int, start: *mut u8, size: usize) -> isize {
        let is_random = || descriptors::get(fd).is_none() && super::random::read_device(fd, start, size);
        let call = || if is_random() { size.cast_signed() } else { real::read(fd, start, size) };
        let call = || if fd == 0 { exposure::waiting(call) } else { call() };
        reading(fd, &mut Header::of(&Piece { start, size }, 1), None, call)
    }

    fn readv(fd: c_int, pieces: *const Piece, count: c_int) -> isize {
        reading(fd, &mut Header::of(pieces, count as usize), None, || real::readv(fd, pieces, count))
    }

    fn recv(fd: c_int, start: *mut u8, size: usize, flags: c_int) -> isize {
        recvfrom(fd, start, size, flags, ptr::null_mut(), ptr::null_mut())
    }

    fn recvfrom(fd: c_int, start: *mut u8, size: usize, flags: c_int, name: *mut u8, name_size: *mut u32) -> isize {
        let (piece, room) = (Piece { start, size }, name_size.as_ref().copied().unwrap_or(0));
        let (mut header, mut is_real) = (Header { name, name_size: room, ..Header::of(&piece, 1) }, false);
        let result = reading(fd, &mut header, Some(flags), || {
            is_real = true;
            real::recvfrom(fd, start, size, flags, name, name_size)
        });
        if !is_real && !name.is_null() && !name_size.is_null() {
            *name_size = header.name_size;
        }
        result
    }

    fn recvmsg(fd: c_int, header: *mut Header, flags: c_int) -> isize {
        let Some(mut copy) = header.as_ref().copied() else { return real::recvmsg(fd, header, flags) };
        let mut is_real = false;
        let result = reading(fd, &mut copy, Some(flags), || {
            is_real = true;
            real::recvmsg(fd, header, flags)
        });
        if !is_real {
            *header = copy;
        }
        result
    }

    fn writev(fd: c_int, pieces: *const Piece, count: c_int) -> isize {
        let (mut header, call) = (Header::of(pieces, count as usize), || real::writev(fd, pieces, count));
        // Unlike `write`, it sends no empty datagram.
        if descriptors::get(fd).is_some() && Message::new(&mut header, 0).is_some_and(|it| it.size() == 0) {
            return call();
        }
        writing(fd, header, None, call)
    }

    fn send(fd: c_int, start: *const u8, size: usize, flags: c_int) -> isize {
        sendto(fd, start, size, flags, ptr::null_mut(), 0)
    }

    fn sendto(fd: c_int, start: *const u8, size: usize, flags: c_int, name: *mut u8, name_size: u32) -> isize {
        let piece = Piece { start: start.cast_mut(), size };
        let call = || real::sendto(fd, start, size, flags, name, name_size);
        writing(fd, Header { name, name_size, ..Header::of(&piece, 1) }, Some(flags), call)
    }

    fn sendmsg(fd: c_int, header: *const Header, flags: c_int) -> isize {
        let call = || real::sendmsg(fd, header, flags);
        let Some(&header) = header.as_ref() else { return call() };
        // A Unix socket's control message may hold any descriptor.
        if header.control_size > 0 && Address::of(fd).is_none_or(|it| it.port().is_none()) {
            exposure::expose_all(|_, _| true);
        }
        writing(fd, header, Some(flags), call)
    }

    fn eventfd_read(fd: c_int, count: *mut u8) -> c_int {
        if read(fd, count, 8) == 8 { 0 } else { -1 }
    }

    fn eventfd_write(fd: c_int, count: u64) -> c_int {
        if writev(fd, &Piece { start: count.to_ne_bytes().as_mut_ptr(), size: 8 }, 1) == 8 { 0 } else { -1 }
    }

    fn recvmmsg(fd: c_int, headers: usize, count: c_uint, flags: c_int, timeout: usize) -> c_int {
        unmodelled(&[fd], || real::recvmmsg(fd, headers, count, flags, timeout))
    }

    fn sendmmsg(fd: c_int, headers: usize, count: c_uint, flags: c_int) -> c_int {
        unmodelled(&[fd], || real::sendmmsg(fd, headers, count, flags))
    }

    fn splice(from: c_int, from_offset: usize, to: c_int, to_offset: usize, size: usize, flags: c_uint) -> isize {
        unmodelled(&[from, to], || real::splice(from, from_offset, to, to_offset, size, flags))
    }

    fn sendfile(to: c_int, from: c_int, offset: usize, size: usize) -> isize {
        unmodelled(&[from, to], || real::sendfile(to, from, offset, size))
    }

    fn sendfile64(to: c_int, from: c_int, offset: usize, size: usize) -> isize {
        sendfile(to, from, offset, size)
    }
}
