//! Stands in for the C library's `poll` and `epoll`.
//!
//! The kernel's `epoll` instance is told of every descriptor too, so that it can take over as soon
//! as one of them leads outside.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_int, c_ulong};
use std::slice;
use std::time::Duration;

use super::descriptors::{self, Descriptor};
use super::exposure::{self, for_real};
use crate::os::io::{EpollEvent, Polled, ready};
use crate::os::real;
use crate::primitives::io::poller::Poller;
use crate::primitives::io::{Endpoint, Inside, Outside};
use crate::recorder::{Wait, thread};

fn wait_of(milliseconds: c_int) -> Wait {
    match u64::try_from(milliseconds) {
        Ok(0) => Wait::No,
        Ok(milliseconds) => Wait::For(Duration::from_millis(milliseconds)),
        Err(_) => Wait::Forever,
    }
}

fn endpoint_of(fd: c_int) -> Inside<Endpoint> {
    match descriptors::get(fd) {
        Some(Descriptor::Inside(endpoint)) => Ok(endpoint),
        _ => Err(Outside),
    }
}

/// Fills in what each of `entries` is ready for, once one is or `wait` has run out.
fn poll_inside(entries: &mut [Polled], wait: Wait) -> Inside<c_int> {
    let used = entries.iter().enumerate().filter(|(_, entry)| entry.fd >= 0);
    let interests = used.map(|(index, entry)| {
        Ok((endpoint_of(entry.fd)?, EpollEvent { events: entry.wanted.into(), data: index as u64 }))
    });
    let interests: Vec<_> = interests.collect::<Inside<_>>()?;
    let mut found = Vec::new();
    for (endpoint, event) in &interests {
        let events = endpoint.look()? & (event.events | ready::ALWAYS);
        found.extend((events != 0).then_some(EpollEvent { events, ..*event }));
    }
    if found.is_empty() && wait != Wait::No {
        let poller = Poller::new();
        interests.iter().for_each(|(at, event)| poller.register(event.data as c_int, at, *event));
        let outcome = poller.wait(interests.len(), wait);
        interests.iter().for_each(|(at, event)| poller.unwatch(event.data as c_int, at));
        found = outcome?;
    }
    entries.iter_mut().for_each(|entry| entry.found = 0);
    found.iter().for_each(|event| entries[event.data as usize].found = event.events as u16);
    Ok(found.len() as c_int)
}

thread_local!(static LAST_CONTROLLED: Cell<c_int> = const { Cell::new(-1) });

/// What this thread has just registered with an `epoll` instance, unless it may lead outside.
pub(crate) fn just_registered() -> Option<Endpoint> {
    endpoint_of(LAST_CONTROLLED.replace(-1)).ok()
}

/// The kernel has had the instance `epoll` watch `fd` for `event`, or no longer.
fn controlled(epoll: c_int, fd: c_int, event: Option<EpollEvent>) {
    LAST_CONTROLLED.set(fd);
    let Some(Descriptor::Poller(poller)) = descriptors::get(epoll) else { return };
    match (endpoint_of(fd), event) {
        (Ok(endpoint), Some(event)) => poller.register(fd, &endpoint, event),
        (Ok(endpoint), None) => poller.deregister(fd, &endpoint),
        (Err(Outside), _) => poller.expose(),
    }
}

stand_in! {
    fn poll(entries: *mut Polled, count: c_ulong, timeout: c_int) -> c_int {
        let call = || real::poll(entries, count, timeout);
        if entries.is_null() || !descriptors::is_modelling() {
            return call();
        }
        let inside = slice::from_raw_parts_mut(entries, count as usize);
        match inside.iter().any(|entry| descriptors::get(entry.fd).is_some()) {
            true => poll_inside(inside, wait_of(timeout)).unwrap_or_else(|Outside| for_real(call)),
            false if timeout != 0 && thread::key().is_some() => for_real(call),
            false => call(),
        }
    }

    fn epoll_create(size: c_int) -> c_int {
        if size > 0 { epoll_create1(0) } else { real::epoll_create(size) }
    }

    fn epoll_create1(flags: c_int) -> c_int {
        let fd = real::epoll_create1(flags);
        if fd >= 0 && descriptors::is_modelling() {
            let poller = (!exposure::is_exposed_at_birth(None)).then(Poller::new);
            descriptors::set(fd, poller.map_or(Descriptor::Outside, Descriptor::Poller));
        }
        fd
    }

    fn epoll_ctl(epoll: c_int, action: c_int, fd: c_int, event: *const EpollEvent) -> c_int {
        const EPOLL_CTL_DEL: c_int = 2;
        let status = real::epoll_ctl(epoll, action, fd, event);
        if status == 0 {
            controlled(epoll, fd, (action != EPOLL_CTL_DEL).then(|| event.read_unaligned()));
        }
        status
    }

    fn epoll_wait(epoll: c_int, events: *mut EpollEvent, most: c_int, timeout: c_int) -> c_int {
        let found = match descriptors::get(epoll) {
            Some(Descriptor::Poller(poller)) if most > 0 && !events.is_null() => {
                poller.wait(most as usize, wait_of(timeout))
            }
            Some(Descriptor::Outside) => Err(Outside),
            _ => return real::epoll_wait(epoll, events, most, timeout),
        };
        let Ok(found) = found else { return for_real(|| real::epoll_wait(epoll, events, most, timeout)) };
        events.copy_from_nonoverlapping(found.as_ptr(), found.len());
        found.len() as c_int
    }

    fn epoll_pwait(epoll: c_int, events: *mut EpollEvent, most: c_int, timeout: c_int, signals: usize) -> c_int {
        let call = || real::epoll_pwait(epoll, events, most, timeout, signals);
        match signals {
            0 => epoll_wait(epoll, events, most, timeout),
            _ if exposure::expose(epoll) => for_real(call),
            _ => call(),
        }
    }
}
