//! Whether a socket or a pipe is ready.
//!
//! If both its ends are in the process, the thread that writes wakes the task that reads, so that
//! no driver stands between them. Any other is left to the runtime's own `epoll`.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Wake, Waker};

use super::runtime::Runtime;
use super::{context, lookout};
use crate::libc;
use crate::log::assumptions::Contact;
use crate::os::hold;
use crate::os::io::ready;
use crate::primitives::io::Endpoint;
use crate::recorder::outside;

/// The bits of tokio's `Ready`.
const READABLE: u32 = 1;
const WRITABLE: u32 = 2;
const READ_CLOSED: u32 = 4;
const WRITE_CLOSED: u32 = 8;
const ERROR: u32 = 32;

/// What a registration with the runtime's driver has of ours.
pub struct Readiness {
    runtime: Runtime,
    endpoint: Option<Endpoint>,
    /// What it was last found ready for, until an attempt has shown otherwise. tokio keeps the same.
    known: AtomicU32,
    /// What the runtime has had a turn to find out since.
    asked: AtomicU32,
    /// The latest for reading and for writing.
    wakers: Mutex<[Option<LentWaker>; 2]>,
}

/// A task's waker, and what the endpoint has of it.
type LentWaker = (Waker, Arc<Waker>);

/// Wakes a task when its runtime next asks for the sockets that are ready, as `epoll` would.
struct AtNextTurn(Runtime, Waker);

impl Wake for AtNextTurn {
    fn wake(self: Arc<Self>) {
        self.0.driver.post_ready(self.1.clone());
    }
}

impl Readiness {
    /// That of the descriptor which this thread has just registered with `runtime`.
    pub fn of_registered(runtime: &Runtime) -> Readiness {
        let (known, asked, wakers) = Default::default();
        Readiness {
            runtime: runtime.clone(),
            endpoint: libc::just_registered(),
            known,
            asked,
            wakers,
        }
    }

    /// Which of the `wanted` bits are set, unless the runtime must ask the kernel.
    pub fn poll(&self, wanted: usize, waker: Option<&Waker>) -> Option<Poll<usize>> {
        let (endpoint, wanted) =
            (self.endpoint.as_ref().filter(|_| context::is_recorded())?, wanted as u32);
        if let known @ 1.. = self.known.load(Relaxed) & wanted {
            return Some(Poll::Ready(known as usize));
        }
        let events = to_events(wanted);
        let (waker, replaced) = waker.map(|waker| self.register(wanted, waker)).unzip();
        let found = endpoint.poll(events, waker.as_ref(), replaced.flatten().as_ref()).ok()?;
        let is_first = self.asked.fetch_or(wanted, Relaxed) & wanted != wanted;
        match (from_events(found) & wanted, waker) {
            // The endpoint reports an error whether or not that is wanted.
            (0, Some(_)) if found != 0 => return None,
            (0, Some(waker)) if endpoint.is_public() => lookout::watch(endpoint, waker),
            (0, _) => {}
            // On one thread, the other tasks that are ready run before the driver learns of it.
            (_, Some(waker)) if is_first && self.runtime.workers() == 0 => waker.wake_by_ref(),
            (found, _) => {
                self.assume(found as usize);
                return Some(Poll::Ready(found as usize));
            }
        }
        Some(Poll::Pending)
    }

    /// What to leave at the endpoint for `waker`, and what was left there for it before.
    fn register(&self, wanted: u32, waker: &Waker) -> (Arc<Waker>, Option<Arc<Waker>>) {
        let direction = usize::from(wanted & READABLE == 0);
        if let Some((known, left)) = &hold(&self.wakers)[direction]
            && known.will_wake(waker)
        {
            return (Arc::clone(left), Some(Arc::clone(left)));
        }
        let left = Arc::new(match self.runtime.workers() {
            0 => Arc::new(AtNextTurn(self.runtime.clone(), waker.clone())).into(),
            _ => waker.clone(),
        });
        let entry = (waker.clone(), Arc::clone(&left));
        let _earlier = hold(&self.wakers)[direction].replace(entry);
        (left, None)
    }

    /// Takes it to be ready for these `bits`.
    pub fn assume(&self, bits: usize) {
        self.known.fetch_or(bits as u32, Relaxed);
    }

    /// An attempt has found it not ready for these `bits`. A closed end stays so.
    pub fn clear(&self, bits: usize) {
        self.known.fetch_and(!(bits as u32) | READ_CLOSED | WRITE_CLOSED, Relaxed);
        self.asked.fetch_and(!(bits as u32), Relaxed);
    }
}

impl Drop for Readiness {
    fn drop(&mut self) {
        hold(&self.wakers).iter().flatten().for_each(|(_, left)| lookout::forget(left));
    }
}

/// Notes that a task waits for the kernel, if the runtime's `poll` of this `readiness` says so.
pub fn awaits_outside<R>(readiness: &Readiness, poll: Poll<R>) -> Poll<R> {
    if poll.is_pending() && context::is_program() {
        outside::reaches("uses a socket or a pipe that leads outside", Contact::Lasting);
        readiness.runtime.driver.has_outside.store(true, Relaxed);
        context::host().inspect(|host| host.awaits_outside.store(true, Relaxed));
    }
    poll
}

fn when(holds: bool, bits: u32) -> u32 {
    if holds { bits } else { 0 }
}

fn to_events(bits: u32) -> u32 {
    when(bits & READABLE != 0, ready::READ | ready::READ_HUNG_UP)
        | when(bits & WRITABLE != 0, ready::WRITE)
}

/// As mio reads the kernel's events.
fn from_events(events: u32) -> u32 {
    let has = |wanted: u32| events & wanted != 0;
    when(has(ready::READ), READABLE)
        | when(has(ready::WRITE), WRITABLE)
        | when(has(ready::HUNG_UP | ready::READ_HUNG_UP), READ_CLOSED)
        | when(has(ready::HUNG_UP | ready::ERROR), WRITE_CLOSED)
        | when(has(ready::ERROR), ERROR)
}
