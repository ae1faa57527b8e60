//! The addresses of this machine that the program has bound, or has tried to reach.
//!
//! An address is *public* if someone outside may know it: it has a path or a port of the program's
//! choosing, or the program has written out the port that the kernel chose. A wait at a public
//! address is never a deadlock.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Endpoint, Sort, unrecorded};
use crate::format::mix;
use crate::os::hold;
use crate::os::io::Address;
use crate::recorder::thread;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Name {
    Port(u16),
    Path(Vec<u8>),
}

/// An address stays here once it is closed, so that being refused is an event after the closing.
static KNOWN: Mutex<BTreeMap<(Sort, Name), Endpoint>> = Mutex::new(BTreeMap::new());
static HAS_PRIVATE: AtomicBool = AtomicBool::new(false);

fn with_known<R>(action: impl FnOnce(&mut BTreeMap<(Sort, Name), Endpoint>) -> R) -> R {
    thread::while_busy(|_| action(&mut hold(&KNOWN)))
}

fn name(address: &Address) -> Name {
    match address {
        Address::Ip(address) => Name::Port(address.port()),
        Address::Unix(path) => Name::Path(path.clone()),
    }
}

/// The object for `address`, which is new and public if the address is not known yet.
pub(crate) fn find(sort: Sort, address: &Address) -> Endpoint {
    let create = || {
        // A path often differs from run to run.
        let origin = address.port().map(|port| mix(port.into(), sort as u64 + 1));
        let endpoint = Endpoint::with_origin(sort, origin);
        endpoint.gate.unrecorded(|state| state.is_public = true);
        endpoint
    };
    with_known(|known| known.entry((sort, name(address))).or_insert_with(create).clone())
}

/// A new object for `address`, whose port the kernel has just chosen.
pub(crate) fn add_private(sort: Sort, address: &Address) -> Endpoint {
    let endpoint = Endpoint::new(sort);
    HAS_PRIVATE.store(true, Relaxed);
    let earlier = with_known(|known| known.insert((sort, name(address)), endpoint.clone()));
    // It has the same port on another interface, and those who call it will no longer find it.
    if let Some(earlier) = earlier {
        unrecorded(&earlier.gate, |state| state.is_public = true);
    }
    endpoint
}

/// Whether the program has an address that nobody outside knows.
pub(crate) fn has_private() -> bool {
    HAS_PRIVATE.load(Relaxed)
}

/// The program has written `text` where someone outside may read it. That makes the ports in it public.
pub(crate) fn disclose(text: &[u8]) {
    let numbers =
        text.split(|byte| !byte.is_ascii_digit()).filter(|it| (4..=5).contains(&it.len()));
    for port in numbers.filter_map(|digits| str::from_utf8(digits).ok()?.parse().ok()) {
        with_known(|known| {
            let keys = [Sort::Listener, Sort::Mailbox].map(|sort| (sort, Name::Port(port)));
            for endpoint in keys.iter().filter_map(|key| known.get(key)) {
                endpoint.gate.unrecorded(|state| state.is_public = true);
            }
        });
    }
}

/// Whether `address` is certainly on this machine.
pub(crate) fn is_local(address: &Address) -> bool {
    match address {
        Address::Ip(address) => address.ip().is_loopback() || address.ip().is_unspecified(),
        Address::Unix(_) => true,
    }
}

/// Whether what is sent to `destination` comes to the socket that is `bound` to its port or path.
pub(super) fn reaches(destination: &Address, bound: &Address) -> bool {
    let (Address::Ip(destination), Address::Ip(bound)) = (destination, bound) else { return true };
    match (destination.ip(), bound.ip()) {
        (destination, IpAddr::V4(any)) if any.is_unspecified() => destination.is_ipv4(),
        (destination, bound) => bound.is_unspecified() || destination == bound,
    }
}
