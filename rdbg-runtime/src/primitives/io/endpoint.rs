//! One end of a pipe, a connection, an `eventfd` or an address, and what all of those can do.

use std::ffi::c_int;
use std::mem::take;
use std::sync::Arc;
use std::task::Waker;

use super::poller::{Target, Watcher};
use super::state::{Sort, State};
use super::{
    Awaited, Exposable, Inside, Outside, apply, failure, next_origin, persist, unrecorded,
};
use crate::format::Kind;
use crate::log::settings;
use crate::os::io::{self, Errno, ready};
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Wait};

#[derive(Clone)]
pub(crate) struct Endpoint {
    pub(super) gate: Arc<Gate<State>>,
    pub(super) end: usize,
    pub sort: Sort,
}

/// A call on `fd` that needs it to be ready for `wanted`.
#[derive(Clone, Copy)]
pub(super) struct Call {
    pub kind: Kind,
    pub fd: c_int,
    pub wanted: u32,
    /// False if its own flags forbid waiting, whatever the mode of `fd`.
    pub may_wait: bool,
}

impl Call {
    pub fn patience(self) -> Wait {
        match self.may_wait && io::is_blocking(self.fd) {
            true => io::timeout(self.fd, self.wanted).map_or(Wait::Forever, Wait::For),
            false => Wait::No,
        }
    }

    pub fn is_ready(self, state: &State, end: usize) -> bool {
        state.has_stranger || state.readiness(end, self.fd) & (self.wanted | ready::ALWAYS) != 0
    }
}

impl Endpoint {
    /// The first end of a new object.
    pub fn new(sort: Sort) -> Endpoint {
        Endpoint::with_origin(sort, next_origin())
    }

    pub(super) fn with_origin(sort: Sort, origin: Option<u64>) -> Endpoint {
        Endpoint { gate: Arc::new(Gate::new(State::new(sort, origin), At::Nowhere)), end: 0, sort }
    }

    pub fn peer(&self) -> Endpoint {
        Endpoint { end: 1 - self.end, ..self.clone() }
    }

    /// No event: whoever copies a descriptor holds one, so no other thread can tell when it did.
    pub fn add_descriptor(&self, fd: c_int) {
        unrecorded(&self.gate, |state| {
            let descriptors = &mut state.ends[self.end].descriptors;
            descriptors.push(fd);
            if descriptors.len() == 1 {
                state.update_count();
            }
        });
    }

    pub fn is_exposed(&self) -> bool {
        unrecorded(&self.gate, |state| state.is_exposed())
    }

    /// Has no more events here, nor at the objects that depend on this one.
    pub fn expose(&self) {
        let dependants = apply(&self.gate, Kind::Expose, |state| {
            let dependants = (take(&mut state.watchers), take(&mut state.backlog));
            state.exposure().reveal(dependants)
        });
        let (watchers, backlog) = dependants.unwrap_or_default();
        watchers.iter().for_each(Watcher::expose);
        backlog.iter().for_each(|(_, connection)| connection.expose());
    }

    /// Closes `fd` with `call`. A connection that was never accepted has no descriptor.
    pub fn close(
        &self,
        fd: Option<c_int>,
        call: &dyn Fn() -> io::Result<usize>,
    ) -> Inside<io::Result<usize>> {
        if self.sort == Sort::Tcp && fd.is_some_and(io::lingers) {
            self.expose();
        }
        let (mut watchers, mut backlog) = Default::default();
        let result = apply(&self.gate, Kind::Close, |state| {
            let (own, peer) = (self.end, state.peer(self.end));
            state.ends[own].descriptors.retain(|&it| Some(it) != fd);
            if state.ends[own].descriptors.is_empty() {
                // A search would use up the ports if each connection kept its own for a minute.
                if self.sort == Sort::Tcp && state.ends[peer].is_closed && settings::is_scheduled()
                {
                    fd.into_iter().for_each(io::reset_on_close);
                }
                (state.ends[own].is_closed, state.ends[peer].is_at_end) = (true, true);
                state.watchers.retain(|watcher| watcher.end != own);
                (watchers, backlog) = (state.watchers.clone(), take(&mut state.backlog));
                state.bound = None;
            }
            Done::new(Kind::Close, call())
        })?;
        self.ring(watchers);
        for (_, connection) in backlog {
            // The kernel has closed it already, exposed or not.
            let _ = connection.close(None, &|| Ok(0));
        }
        Ok(result)
    }

    /// Shuts it down with `call`, which `ends_reading` or `ends_writing` or both.
    pub fn shut_down(
        &self,
        (ends_reading, ends_writing): (bool, bool),
        call: impl FnOnce() -> io::Result<usize>,
    ) -> Inside<io::Result<usize>> {
        let mut watchers = Vec::new();
        let result = apply(&self.gate, Kind::Shutdown, |state| {
            watchers.clone_from(&state.watchers);
            let result = call();
            state.ends[self.end].is_at_end |= ends_reading && result.is_ok();
            state.ends[1 - self.end].is_at_end |= ends_writing && result.is_ok();
            result.map_or_else(failure, |status| Done::new(Kind::Shutdown, Ok(status)))
        })?;
        self.ring(watchers);
        Ok(result)
    }

    /// What it is ready for.
    pub fn look(&self) -> Inside<u32> {
        apply(&self.gate, Kind::Measure, |state| {
            let fd = state.ends[self.end].descriptors.first();
            Done::new(Kind::Measure, fd.map_or(0, |&fd| state.readiness(self.end, fd)))
        })
    }

    /// What it is ready for, of the `wanted` events and those that are always reported. If that is
    /// nothing, the next such event wakes `waker`, and no longer the `replaced` one.
    pub fn poll(
        &self,
        wanted: u32,
        waker: Option<&Arc<Waker>>,
        replaced: Option<&Arc<Waker>>,
    ) -> Inside<u32> {
        apply(&self.gate, Kind::AwaitReady, |state| {
            let fd = state.ends[self.end].descriptors.first();
            let found = fd.map_or(0, |&fd| state.readiness_for(self.end, fd, wanted));
            match waker {
                _ if found != 0 => Done::new(Kind::FindReady, found),
                None => Done::new(Kind::NotReady, 0),
                Some(waker) => {
                    state.watchers.retain(|it| match (&it.target, replaced) {
                        (Target::Task(known), Some(replaced)) => !Arc::ptr_eq(known, replaced),
                        _ => true,
                    });
                    let target = Target::Task(Arc::clone(waker));
                    state.watchers.push(Watcher { target, end: self.end, events: wanted });
                    Done::new(Kind::AwaitReady, 0)
                }
            }
        })
    }

    /// Whether it is an address at which someone outside may call.
    pub fn is_public(&self) -> bool {
        unrecorded(&self.gate, |state| state.has_hope() && !state.is_exposed())
    }

    /// Whether someone outside has called.
    pub fn has_caller(&self) -> bool {
        unrecorded(&self.gate, |state| state.has_unexpected_input(self.end))
    }

    pub(super) fn ring(&self, watchers: Vec<Watcher>) {
        watchers.iter().for_each(|watcher| watcher.ring(self));
    }

    /// Makes `attempt` until it succeeds, and waits between as the kernel would have `call` wait.
    pub(super) fn persist<R>(
        &self,
        call: Call,
        attempt: impl FnMut(&mut State, &mut Vec<Watcher>) -> Option<Done<io::Result<R>>>,
    ) -> Inside<io::Result<R>> {
        self.persist_with(call.kind, || call.patience(), |it| call.is_ready(it, self.end), attempt)
    }

    /// The same, with any way of waiting. The attempt also says which watchers to ring.
    pub(super) fn persist_with<R>(
        &self,
        kind: Kind,
        patience: impl Fn() -> Wait,
        is_ready: impl Fn(&State) -> bool,
        mut attempt: impl FnMut(&mut State, &mut Vec<Watcher>) -> Option<Done<io::Result<R>>>,
    ) -> Inside<io::Result<R>> {
        let (mut watchers, mut has_stranger) = (Vec::new(), false);
        let outcome = persist(&self.gate, kind, patience, is_ready, |state| {
            let done = attempt(state, &mut watchers).map(|done| done.map(Ok));
            has_stranger = state.has_stranger;
            done.or_else(|| has_stranger.then(|| Done::new(Kind::NotReady, Err(Outside))))
        })?;
        self.ring(watchers);
        if has_stranger || matches!(outcome, Awaited::Abandoned) {
            self.expose();
        }
        match outcome {
            Awaited::Done(result) => result,
            Awaited::NotReady => Ok(Err(Errno::AGAIN)),
            Awaited::Abandoned => Err(Outside),
        }
    }
}
