//! Stands in for the C library's calls that create pipes and sockets, and connect them.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_uint};
use std::net::Ipv4Addr;

use super::descriptors::{self, Descriptor};
use super::exposure::{self, for_real};
use crate::log::assumptions::{self, Contact};
use crate::log::settings;
use crate::os::io::{self, Address, Errno};
use crate::os::real;
use crate::primitives::io::{Connection, Endpoint, Outside, Sort, addresses};
use crate::recorder::outside;

const AF_UNIX: c_int = 1;
const SOCK_STREAM: c_int = 1;
const SOCK_DGRAM: c_int = 2;
/// The bits of a socket's type that are no flags.
const TYPE: c_int = 0xf;

/// A socket that neither listens nor is connected, and takes no datagrams yet.
#[derive(Clone, Copy)]
pub(super) struct Socket {
    /// That of the addresses that it can use.
    pub sort: Sort,
    pub is_unix: bool,
    /// Whether the program has bound it to a path or a port of its own choosing.
    is_named: bool,
}

/// A search would use up the ports if each connection that is open at the exit kept its own for a
/// minute. This runs after the program's last event.
// SAFETY: the section holds pointers to functions that take no arguments.
#[unsafe(link_section = ".fini_array")]
#[used]
static DESTRUCTOR: extern "C" fn() = {
    extern "C" fn free_ports() {
        for (fd, descriptor) in settings::is_scheduled().then(descriptors::all).unwrap_or_default()
        {
            if matches!(descriptor, Descriptor::Inside(it) if it.sort == Sort::Tcp && !it.is_exposed())
            {
                io::reset_on_close(fd);
            }
        }
    }
    free_ports
};

/// Makes `call`. A search that has used up the ports after all, which gives this `error`, waits for
/// the kernel to free one: the program is not to blame.
fn with_free_port(error: Errno, call: impl Fn() -> c_int) -> c_int {
    const PAUSE_MILLISECONDS: c_int = 100;
    /// The kernel keeps a port for a minute.
    const PAUSES: u32 = 650;
    for _ in 0..if settings::is_scheduled() { PAUSES } else { 0 } {
        match Errno::check(call()) {
            Err(it) if it == error => io::poll(-1, 0, PAUSE_MILLISECONDS),
            outcome => return Errno::status(outcome) as c_int,
        };
    }
    call()
}

fn enter(fd: c_int, endpoint: Endpoint) {
    endpoint.add_descriptor(fd);
    // Asking afterwards catches a process that another thread starts meanwhile.
    if !descriptors::set(fd, Descriptor::Inside(endpoint.clone()))
        || exposure::is_exposed_at_birth(Some(endpoint.sort))
    {
        endpoint.expose();
    }
}

fn enter_outside(connection: c_int) {
    exposure::note_outside();
    descriptors::set(connection, Descriptor::Outside);
}

/// Enters the `ends` of a new object, which is outside if it is of no known `sort`.
fn created(ends: &[c_int], sort: Option<Sort>) {
    let sort =
        sort.filter(|&it| descriptors::is_modelling() && !exposure::is_exposed_at_birth(Some(it)));
    let mut endpoint = sort.map(Endpoint::new);
    for &fd in ends {
        match &endpoint {
            Some(endpoint) => enter(fd, endpoint.clone()),
            None => _ = descriptors::set(fd, Descriptor::Outside),
        }
        endpoint = endpoint.as_ref().map(Endpoint::peer);
    }
}

fn new_socket(domain: c_int, kind: c_int, protocol: c_int) -> Descriptor {
    const AF_INET: c_int = 2;
    const AF_INET6: c_int = 10;
    const TCP: c_int = 6;
    const UDP: c_int = 17;
    let sort = match (domain, kind & TYPE, protocol) {
        (AF_UNIX | AF_INET | AF_INET6, SOCK_STREAM, 0 | TCP) => Sort::Listener,
        (AF_UNIX | AF_INET | AF_INET6, SOCK_DGRAM, 0 | UDP) => Sort::Mailbox,
        _ => return Descriptor::Outside,
    };
    Descriptor::Socket(Socket { sort, is_unix: domain == AF_UNIX, is_named: false })
}

/// Has `fd` take what comes to its address, by `call`. That address is `named`, or else the kernel's choice.
fn open_address(fd: c_int, sort: Sort, named: Option<Address>, call: impl Fn() -> c_int) -> c_int {
    let call = || Errno::check(call());
    let opened = match named {
        _ if exposure::is_exposed_at_birth(Some(sort)) => Err(call()),
        Some(address) => {
            let endpoint = addresses::find(sort, &address);
            endpoint.open(address, call).map(|it| it.map(|_| endpoint)).map_err(|Outside| call())
        }
        None => match call().map(|_| Address::of(fd)) {
            Ok(Some(address)) => {
                let endpoint = addresses::add_private(sort, &address);
                endpoint.open(address, || Ok(0)).map(|_| Ok(endpoint)).map_err(|Outside| Ok(0))
            }
            outcome => Err(outcome.map(|_| 0)),
        },
    };
    let outcome = match opened {
        Ok(inside) => inside.map(|endpoint| enter(fd, endpoint)),
        Err(outside) => outside.map(|_| _ = descriptors::set(fd, Descriptor::Outside)),
    };
    Errno::status(outcome.map(|()| 0)) as c_int
}

fn connecting(fd: c_int, destination: Option<Address>, call: impl Fn() -> c_int) -> c_int {
    let attempt =
        destination.filter(exposure::may_be_inside).ok_or(Outside).and_then(|destination| {
            addresses::find(Sort::Listener, &destination)
                .connect(fd, &destination, || Errno::check(call()))
        });
    let (result, connection) = attempt.unwrap_or((None, Connection::Outside));
    match connection {
        Connection::Inside(endpoint) => enter(fd, endpoint),
        Connection::Outside => enter_outside(fd),
        Connection::None => {}
    }
    result.map_or_else(|| for_real(call), |result| Errno::status(result) as c_int)
}

fn accepting(fd: c_int, call: impl Fn() -> c_int) -> c_int {
    let inside = match descriptors::get(fd) {
        Some(Descriptor::Inside(listener)) if listener.sort == Sort::Listener => {
            listener.accept(fd, || Errno::check(call()))
        }
        _ if !descriptors::is_modelling() => return call(),
        _ => Err(Outside),
    };
    let accepted = inside.unwrap_or_else(|Outside| for_real(|| Ok((Errno::check(call())?, None))));
    Errno::status(accepted.map(|(accepted, connection)| {
        match connection {
            Some(endpoint) => enter(accepted as c_int, endpoint),
            None => enter_outside(accepted as c_int),
        }
        accepted
    })) as c_int
}

/// Passes on the `status` of a `bind`. An address that is taken may be another process's, or one
/// that an earlier run has left.
fn noting_taken(status: c_int) -> c_int {
    if Errno::check(status) == Err(Errno::ADDRESS_IN_USE) {
        real::keeping_errno(|| outside::reaches("finds an address taken", Contact::Brief));
    }
    status
}

stand_in! {
    fn pipe(ends: *mut [c_int; 2]) -> c_int {
        pipe2(ends, 0)
    }

    fn pipe2(ends: *mut [c_int; 2], flags: c_int) -> c_int {
        // The only other flag makes a pipe of packets.
        const O_NONBLOCK_AND_CLOEXEC: c_int = 0x80800;
        let status = real::pipe2(ends, flags);
        if status == 0 {
            created(&*ends, (flags & !O_NONBLOCK_AND_CLOEXEC == 0).then_some(Sort::Pipe));
        }
        status
    }

    fn eventfd(count: c_uint, flags: c_int) -> c_int {
        let fd = real::eventfd(count, flags);
        if fd >= 0 {
            created(&[fd], Some(Sort::EventFd));
        }
        fd
    }

    fn socketpair(domain: c_int, kind: c_int, protocol: c_int, ends: *mut [c_int; 2]) -> c_int {
        let sort = match (domain, kind & TYPE) {
            (AF_UNIX, SOCK_STREAM) => Some(Sort::UnixStream),
            (AF_UNIX, SOCK_DGRAM) => Some(Sort::DatagramPair),
            _ => None,
        };
        let status = real::socketpair(domain, kind, protocol, ends);
        if status == 0 {
            created(&*ends, sort);
        }
        status
    }

    fn socket(domain: c_int, kind: c_int, protocol: c_int) -> c_int {
        let fd = real::socket(domain, kind, protocol);
        descriptors::set(fd, new_socket(domain, kind, protocol));
        fd
    }

    fn bind(fd: c_int, address: *const u8, size: u32) -> c_int {
        let call = || noting_taken(real::bind(fd, address, size));
        let Some(Descriptor::Socket(socket)) = descriptors::get(fd) else { return call() };
        let named = Address::at(address, size).filter(|it| it.port() != Some(0));
        if socket.is_unix {
            assumptions::note_new_path();
        }
        if socket.sort == Sort::Mailbox {
            return open_address(fd, socket.sort, named, call);
        }
        descriptors::set(fd, Descriptor::Socket(Socket { is_named: named.is_some(), ..socket }));
        if named.is_some() || socket.is_unix { call() } else { with_free_port(Errno::ADDRESS_IN_USE, call) }
    }

    fn listen(fd: c_int, backlog: c_int) -> c_int {
        let call = || real::listen(fd, backlog);
        let Some(Descriptor::Socket(socket)) = descriptors::get(fd) else { return call() };
        open_address(fd, socket.sort, Address::of(fd).filter(|_| socket.is_named), call)
    }

    fn connect(fd: c_int, address: *const u8, size: u32) -> c_int {
        let call = || real::connect(fd, address, size);
        match descriptors::get(fd) {
            Some(Descriptor::Socket(Socket { sort: Sort::Listener, .. })) => {
                // With any other destination, that error may mean that there is no way there.
                let destination = Address::at(address, size);
                let is_loopback = matches!(destination, Some(Address::Ip(it)) if it.ip() == Ipv4Addr::LOCALHOST);
                connecting(fd, destination, || {
                    if is_loopback { with_free_port(Errno::NO_ADDRESS, call) } else { call() }
                })
            }
            Some(Descriptor::Outside) => for_real(call),
            _ => call(),
        }
    }

    fn accept(fd: c_int, address: usize, size: usize) -> c_int {
        accept4(fd, address, size, 0)
    }

    fn accept4(fd: c_int, address: usize, size: usize, flags: c_int) -> c_int {
        accepting(fd, || real::accept4(fd, address, size, flags))
    }

    fn shutdown(fd: c_int, how: c_int) -> c_int {
        const SHUT_RD: c_int = 0;
        const SHUT_WR: c_int = 1;
        let call = || Errno::check(real::shutdown(fd, how));
        let inside = match descriptors::get(fd) {
            Some(Descriptor::Inside(endpoint)) => endpoint.shut_down((how != SHUT_WR, how != SHUT_RD), call),
            _ => Err(Outside),
        };
        Errno::status(inside.unwrap_or_else(|Outside| call())) as c_int
    }
}
