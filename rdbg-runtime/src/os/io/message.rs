//! The buffers of one call that reads or writes, whichever of the C library's functions it is.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::{ptr, slice};

use super::{Address, Errno, Result, without_blocking};
use crate::os::real::{self, Piece};

/// A `msghdr`.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub name: *mut u8,
    pub name_size: u32,
    pub pieces: *const Piece,
    pub count: usize,
    pub control: *mut u8,
    pub control_size: usize,
    pub flags: c_int,
}

impl Header {
    pub fn of(pieces: *const Piece, count: usize) -> Header {
        let (name, control) = (ptr::null_mut(), ptr::null_mut());
        Header { name, name_size: 0, pieces, count, control, control_size: 0, flags: 0 }
    }

    /// The start of its buffer, or null unless it has exactly one.
    ///
    /// # Safety
    /// Its list of buffers must be null, or valid for reading.
    pub unsafe fn only_buffer(&self) -> *const u8 {
        let only = if self.count == 1 { self.pieces } else { ptr::null() };
        // SAFETY: the caller's promise.
        unsafe { only.as_ref() }.map_or(ptr::null(), |piece| piece.start)
    }
}

/// A call's buffers and flags, and how far it has come.
pub(crate) struct Message<'a> {
    header: &'a mut Header,
    pieces: &'a [Piece],
    flags: c_int,
    /// How many bytes have been moved.
    done: usize,
}

const PEEK: c_int = 0x2;
const TRUNCATE: c_int = 0x20;
const DO_NOT_WAIT: c_int = 0x40;
const WAIT_FOR_ALL: c_int = 0x100;
/// `MSG_EOR`, `MSG_NOSIGNAL`, `MSG_MORE` and `MSG_CMSG_CLOEXEC`.
const HARMLESS: c_int = 0x80 | 0x4000 | 0x8000 | 0x4000_0000;

impl<'a> Message<'a> {
    /// None if the kernel would refuse the list of buffers.
    ///
    /// # Safety
    /// `header` must be fit for `recvmsg` if this is to receive, and for `sendmsg` if it is to send.
    pub unsafe fn new(header: &'a mut Header, flags: c_int) -> Option<Self> {
        const IOV_MAX: usize = 1024;
        let pieces = match header.count {
            0 => &[][..],
            // SAFETY: the caller's promise.
            ..=IOV_MAX if !header.pieces.is_null() => unsafe {
                slice::from_raw_parts(header.pieces, header.count)
            },
            _ => return None,
        };
        Some(Message { header, pieces, flags, done: 0 })
    }

    pub fn size(&self) -> usize {
        self.pieces.iter().fold(0, |size, piece| size.saturating_add(piece.size))
    }

    pub fn done(&self) -> usize {
        self.done
    }

    /// Has the next transfer start from the beginning again.
    pub fn rewind(&mut self) {
        self.done = 0;
    }

    pub fn is_peek(&self) -> bool {
        self.flags & PEEK != 0
    }

    pub fn may_wait(&self) -> bool {
        self.flags & DO_NOT_WAIT == 0
    }

    pub fn waits_for_all(&self) -> bool {
        self.flags & WAIT_FOR_ALL != 0
    }

    /// Whether its flags ask for no more than an ordinary transfer of bytes, or of a datagram.
    pub fn is_ordinary(&self, is_datagram: bool) -> bool {
        let waiting = if self.is_peek() { DO_NOT_WAIT } else { DO_NOT_WAIT | WAIT_FOR_ALL };
        self.flags & !(PEEK | waiting | HARMLESS | if is_datagram { TRUNCATE } else { 0 }) == 0
    }

    /// Where it is to be sent, if it says so.
    pub fn destination(&self) -> Option<Address> {
        // SAFETY: `new` was promised a valid name.
        unsafe { Address::at(self.header.name, self.header.name_size) }
    }

    /// The buffers of a message that is to be sent.
    pub fn buffers(&self) -> impl Iterator<Item = &[u8]> {
        let pieces = self.pieces_from(0).filter(|piece| !piece.start.is_null());
        // SAFETY: `new` was promised valid buffers.
        pieces.map(|piece| unsafe { slice::from_raw_parts(piece.start, piece.size) })
    }

    /// The bytes that have been moved from this `position` on, as far as they fit in `buffer`.
    pub fn copy_from<'b>(&self, position: usize, buffer: &'b mut [u8]) -> &'b [u8] {
        let (most, mut count) = (self.done.saturating_sub(position).min(buffer.len()), 0);
        for piece in self.pieces_from(position) {
            let size = piece.size.min(most - count);
            if size == 0 {
                break;
            }
            // SAFETY: this stops at the last byte that the kernel has read or written.
            let bytes = unsafe { slice::from_raw_parts(piece.start, size) };
            buffer[count..][..size].copy_from_slice(bytes);
            count += size;
        }
        &buffer[..count]
    }

    fn pieces_from(&self, mut position: usize) -> impl Iterator<Item = Piece> {
        self.pieces.iter().filter_map(move |piece| {
            let skipped = position.min(piece.size);
            position -= skipped;
            let rest =
                Piece { start: piece.start.wrapping_add(skipped), size: piece.size - skipped };
            (rest.size > 0).then_some(rest)
        })
    }

    /// Reads what `fd` has into the rest of the buffers, without waiting.
    pub fn receive(&mut self, fd: c_int, is_socket: bool) -> Result<usize> {
        // SAFETY: `new` was promised valid buffers.
        self.transfer(usize::MAX, |header, flags| unsafe {
            match is_socket {
                true => Errno::check(real::recvmsg(fd, header, flags)),
                false => without_blocking(fd, || {
                    Errno::check(real::readv(fd, header.pieces, header.count as c_int))
                }),
            }
        })
    }

    /// The same for TCP, which has no more to say of a message than its bytes. So one buffer does
    /// with a call that costs the kernel less.
    pub fn receive_from_tcp(&mut self, fd: c_int) -> Result<usize> {
        if self.pieces.len() != 1 || !self.header.name.is_null() || self.header.control_size > 0 {
            return self.receive(fd, true);
        }
        // SAFETY: `new` was promised a valid buffer, of which `transfer` gives a part.
        self.transfer(usize::MAX, |header, flags| unsafe {
            let (Piece { start, size }, nowhere) = (header.pieces.read(), ptr::null_mut());
            header.flags = 0;
            Errno::check(real::recvfrom(fd, start, size, flags, nowhere, nowhere.cast()))
        })
    }

    /// Writes as much of the rest as `fd` takes, up to `most` bytes, without waiting.
    pub fn send(&mut self, fd: c_int, is_socket: bool, most: usize) -> Result<usize> {
        // SAFETY: `new` was promised valid buffers.
        self.transfer(most, |header, flags| unsafe {
            match is_socket {
                // This call costs the kernel less.
                true if header.count == 1 && header.control_size == 0 && header.name.is_null() => {
                    let Piece { start, size } = header.pieces.read();
                    Errno::check(real::sendto(fd, start, size, flags, ptr::null_mut(), 0))
                }
                true => Errno::check(real::sendmsg(fd, header, flags)),
                false => without_blocking(fd, || {
                    Errno::check(real::writev(fd, header.pieces, header.count as c_int))
                }),
            }
        })
    }

    fn transfer(
        &mut self,
        most: usize,
        call: impl FnOnce(&mut Header, c_int) -> Result<usize>,
    ) -> Result<usize> {
        let flags = self.flags & !WAIT_FOR_ALL | DO_NOT_WAIT;
        // Going on with one buffer at a time spares making a list of the rest.
        let rest =
            self.pieces_from(self.done).next().filter(|_| self.done > 0 || self.size() > most);
        let moved = match rest {
            Some(piece) => {
                call(&mut Header::of(&Piece { size: piece.size.min(most), ..piece }, 1), flags)
            }
            None => call(self.header, flags),
        }?;
        self.done += moved;
        Ok(moved)
    }
}
