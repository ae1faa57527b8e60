//! The address of a socket.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::slice;

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Address {
    Ip(SocketAddr),
    /// A path, or an abstract name with its leading zero.
    Unix(Vec<u8>),
}

type Query = unsafe extern "C" fn(c_int, *mut u8, *mut u32) -> c_int;

unsafe extern "C" {
    fn getsockname(fd: c_int, address: *mut u8, size: *mut u32) -> c_int;
    fn getpeername(fd: c_int, address: *mut u8, size: *mut u32) -> c_int;
}

/// The size of a `sockaddr_storage`.
const LARGEST: usize = 128;

impl Address {
    /// # Safety
    /// `start` must be null, or valid for reading `size` bytes.
    pub unsafe fn at(start: *const u8, size: u32) -> Option<Address> {
        let size = Some(size as usize).filter(|&size| size <= LARGEST && !start.is_null())?;
        // SAFETY: the caller's promise.
        Address::parse(unsafe { slice::from_raw_parts(start, size) })
    }

    /// What `fd` is bound to.
    pub fn of(fd: c_int) -> Option<Address> {
        Address::ask(getsockname, fd)
    }

    /// What `fd` is connected to.
    pub fn of_peer(fd: c_int) -> Option<Address> {
        Address::ask(getpeername, fd)
    }

    pub fn port(&self) -> Option<u16> {
        if let Address::Ip(address) = self { Some(address.port()) } else { None }
    }

    fn ask(query: Query, fd: c_int) -> Option<Address> {
        let (mut bytes, mut size) = ([0; LARGEST], LARGEST as u32);
        // SAFETY: the buffer has this size.
        (unsafe { query(fd, bytes.as_mut_ptr(), &mut size) } == 0).then_some(())?;
        Address::parse(bytes.get(..size as usize)?)
    }

    fn parse(bytes: &[u8]) -> Option<Address> {
        const AF_UNIX: u16 = 1;
        const AF_INET: u16 = 2;
        const AF_INET6: u16 = 10;
        let (family, rest) = bytes.split_first_chunk()?;
        let ip = match (u16::from_ne_bytes(*family), rest) {
            (AF_UNIX, [0, ..]) => return Some(Address::Unix(rest.into())),
            (AF_UNIX, [_, ..]) => {
                return Some(Address::Unix(rest.split(|&byte| byte == 0).next()?.into()));
            }
            (AF_INET, _) => IpAddr::from(*rest.get(2..)?.first_chunk::<4>()?),
            (AF_INET6, _) => Ipv6Addr::from(*rest.get(6..)?.first_chunk::<16>()?).to_canonical(),
            _ => return None,
        };
        Some(Address::Ip(SocketAddr::new(ip, u16::from_be_bytes(*rest.first_chunk()?))))
    }
}
