//! An `epoll` instance, or the one that a `poll` makes to wait with.
//!
//! It works as the kernel's does, in steps that are each at one object:
//!
//! ```text
//! poller              writer
//! watch socket
//! register epoll
//! block epoll
//!                     write socket
//!                     ring epoll        the socket becomes a candidate
//! collect epoll                         takes the candidates
//! look socket                           reports it, if it is still ready
//! ```

use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::ffi::c_int;
use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::{Awaited, Endpoint, Exposable, Exposure, Inside, Outside, apply, next_origin, persist};
use crate::format::{Class, Kind};
use crate::log::settings;
use crate::os::io::{EpollEvent, ready};
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Wait};

/// It is shorter than the naps of a waiting thread, which so looks after each.
const SEARCH_PERIOD: Duration = Duration::from_millis(25);
const ONE_SHOT: u32 = 1 << 30;
const EDGE_TRIGGERED: u32 = 1 << 31;

#[derive(Clone)]
pub(crate) struct Poller(Arc<Gate<State>>);

/// A poller or a task, as it is registered at one end of an object.
#[derive(Clone)]
pub(super) struct Watcher {
    pub target: Target,
    pub end: usize,
    pub events: u32,
}

#[derive(Clone)]
pub(super) enum Target {
    /// With the key of its interest.
    Poller(Poller, c_int),
    /// It is woken once. Cloning the waker itself could run the program's code inside a gate.
    Task(Arc<Waker>),
}

struct State {
    origin: Option<u64>,
    exposure: Exposure,
    /// By their descriptors. Those differ from run to run, so their order must decide nothing.
    interests: BTreeMap<c_int, Interest>,
    /// Those of them that are addresses, at which someone outside may call.
    addresses: Vec<(c_int, Endpoint)>,
    /// The interests that may be ready, in the order in which they were rung.
    candidates: VecDeque<c_int>,
    /// When it last looked for unexpected input, and whether it has ever found some.
    last_search: Cell<Option<Instant>>,
    has_stranger: Cell<bool>,
}

#[derive(Clone)]
struct Interest {
    endpoint: Endpoint,
    event: EpollEvent,
    is_candidate: bool,
    /// False from when a one-shot interest is collected.
    is_armed: bool,
    rings: u64,
}

impl Primitive for State {
    const CLASS: Class = Class::Poller;
    const IS_POLLED: bool = true;

    fn origin(&self) -> Option<u64> {
        self.origin
    }

    fn has_hope(&self) -> bool {
        self.addresses.iter().any(|(_, it)| it.gate.unrecorded(|state| state.has_hope()))
    }
}

impl Exposable for State {
    fn exposure(&mut self) -> &mut Exposure {
        &mut self.exposure
    }

    fn is_exposed(&self) -> bool {
        self.exposure.0.is_some()
    }
}

impl State {
    fn nominate(&mut self, key: c_int) {
        let Some(interest) = self.interests.get_mut(&key) else { return };
        if interest.is_armed && !std::mem::replace(&mut interest.is_candidate, true) {
            self.candidates.push_back(key);
        }
    }

    fn withdraw(&mut self, key: c_int) {
        if self.interests.get_mut(&key).is_some_and(|it| std::mem::take(&mut it.is_candidate)) {
            self.candidates.retain(|&it| it != key);
        }
    }

    fn remove(&mut self, key: c_int) {
        self.withdraw(key);
        self.interests.remove(&key);
        self.addresses.retain(|it| it.0 != key);
    }

    /// Takes up to `most` candidates. One that is level-triggered stays one, and goes to the back.
    fn collect(&mut self, most: usize) -> Vec<(c_int, Interest)> {
        let keys = Vec::from_iter(self.candidates.drain(..most.min(self.candidates.len())));
        let take = |key| {
            let interest = self.interests.get_mut(&key)?;
            let events = interest.event.events;
            interest.is_armed = events & ONE_SHOT == 0;
            interest.is_candidate = events & (ONE_SHOT | EDGE_TRIGGERED) == 0;
            self.candidates.extend(interest.is_candidate.then_some(key));
            Some((key, interest.clone()))
        };
        keys.into_iter().filter_map(take).collect()
    }

    /// Learns that a look found nothing at an interest that was `collected` like this.
    fn found_idle(&mut self, key: c_int, collected: &Interest) {
        let Some(interest) = self.interests.get_mut(&key) else { return };
        interest.is_armed = true;
        if interest.rings == collected.rings { self.withdraw(key) } else { self.nominate(key) }
    }

    /// Whether one of its objects has input for which nobody will ring it. That takes a system call
    /// for each, so a free run asks only now and then.
    fn has_unexpected_input(&self) -> bool {
        if !settings::is_scheduled() && !self.has_stranger.get() {
            let now = Instant::now();
            if self.last_search.get().is_some_and(|last| now < last + SEARCH_PERIOD) {
                return false;
            }
            self.last_search.set(Some(now));
        }
        let has_input = |Interest { endpoint, .. }: &Interest| {
            endpoint.gate.unrecorded(|state| state.has_unexpected_input(endpoint.end))
        };
        self.has_stranger.set(self.has_stranger.get() || self.interests.values().any(has_input));
        self.has_stranger.get()
    }
}

impl Watcher {
    /// Tells its poller that `source` may have become ready.
    pub fn ring(&self, source: &Endpoint) {
        let (poller, key) = match &self.target {
            Target::Poller(poller, key) => (poller, *key),
            Target::Task(waker) => return waker.wake_by_ref(),
        };
        // An exposed poller hears it from the kernel.
        let _ = apply(&poller.0, Kind::Alert, |state| {
            let interest = state.interests.get_mut(&key);
            if let Some(interest) =
                interest.filter(|it| Arc::ptr_eq(&it.endpoint.gate, &source.gate))
            {
                interest.rings += 1;
                state.nominate(key);
            }
            Done::new(Kind::Alert, ())
        });
    }

    /// Tells it that its object is exposed, so that it must ask the kernel from now on.
    pub fn expose(&self) {
        match &self.target {
            Target::Poller(poller, _) => poller.expose(),
            Target::Task(waker) => waker.wake_by_ref(),
        }
    }
}

impl Poller {
    pub fn new() -> Poller {
        let state = State {
            origin: next_origin(),
            exposure: Exposure::default(),
            interests: BTreeMap::new(),
            addresses: Vec::new(),
            candidates: VecDeque::new(),
            last_search: Cell::new(None),
            has_stranger: Cell::new(false),
        };
        Poller(Arc::new(Gate::new(state, At::Nowhere)))
    }

    /// Leaves all further waits to the kernel.
    pub fn expose(&self) {
        let _ = apply(&self.0, Kind::Expose, |state| state.exposure.reveal(()));
    }

    /// Watches `endpoint` for `event`, in place of whatever had this `key`.
    pub fn register(&self, key: c_int, endpoint: &Endpoint, event: EpollEvent) {
        let target = Target::Poller(self.clone(), key);
        let watcher = Watcher { target, end: endpoint.end, events: event.events };
        if self.set_watcher(Kind::Watch, key, endpoint, Some(watcher)).is_err() {
            return self.expose();
        }
        let _ = apply(&self.0, Kind::Register, |state| {
            let rings = state.interests.get(&key).map_or(0, |it| it.rings + 1);
            state.remove(key);
            state.addresses.extend(endpoint.sort.is_address().then(|| (key, endpoint.clone())));
            let endpoint = endpoint.clone();
            let interest = Interest { endpoint, event, is_candidate: false, is_armed: true, rings };
            state.interests.insert(key, interest);
            state.nominate(key);
            Done::new(Kind::Register, ())
        });
    }

    /// Has `endpoint` no longer ring it for this `key`. An exposed object has nothing to forget.
    pub fn unwatch(&self, key: c_int, endpoint: &Endpoint) {
        let _ = self.set_watcher(Kind::Unwatch, key, endpoint, None);
    }

    /// Takes back a [`register`](Self::register).
    pub fn deregister(&self, key: c_int, endpoint: &Endpoint) {
        self.unwatch(key, endpoint);
        let _ = apply(&self.0, Kind::Register, |state| {
            state.remove(key);
            Done::new(Kind::Register, ())
        });
    }

    fn set_watcher(
        &self,
        kind: Kind,
        key: c_int,
        at: &Endpoint,
        new: Option<Watcher>,
    ) -> Inside<()> {
        apply(&at.gate, kind, |state| {
            state.watchers.retain(|it| match &it.target {
                Target::Poller(poller, its) => *its != key || !Arc::ptr_eq(&poller.0, &self.0),
                Target::Task(_) => true,
            });
            state.watchers.extend(new);
            Done::new(kind, ())
        })
    }

    /// Up to `most` interests that are ready. It gives none only if `wait` has run out.
    pub fn wait(&self, most: usize, mut wait: Wait) -> Inside<Vec<EpollEvent>> {
        let deadline = match wait {
            Wait::For(timeout) => Instant::now().checked_add(timeout),
            Wait::No | Wait::Forever => None,
        };
        let is_ready = |state: &State| !state.candidates.is_empty() || state.has_unexpected_input();
        loop {
            let outcome = persist(
                &self.0,
                Kind::Gather,
                || wait,
                is_ready,
                |state| {
                    if state.has_unexpected_input() {
                        return Some(state.exposure.reveal(Err(Outside)));
                    }
                    let collected = state.collect(most);
                    let is_all = collected.len() < most;
                    (!collected.is_empty())
                        .then(|| Done::new(Kind::Gather, Ok((collected, is_all))))
                },
            )?;
            let (collected, is_all) = match outcome {
                Awaited::Done(collected) => collected?,
                Awaited::NotReady => return Ok(Vec::new()),
                Awaited::Abandoned => return Err(Outside).inspect_err(|_| self.expose()),
            };
            let events = self.look_at(collected).inspect_err(|_| self.expose())?;
            if !events.is_empty() || is_all && wait == Wait::No {
                return Ok(events);
            }
            wait = deadline.map_or(wait, Wait::until);
        }
    }

    fn look_at(&self, collected: Vec<(c_int, Interest)>) -> Inside<Vec<EpollEvent>> {
        let (mut found, mut idle) = (Vec::new(), Vec::new());
        for (key, interest) in collected {
            match interest.endpoint.look()? & (interest.event.events | ready::ALWAYS) {
                0 if interest.is_candidate || !interest.is_armed => idle.push((key, interest)),
                0 => {}
                events => found.push(EpollEvent { events, ..interest.event }),
            }
        }
        if !idle.is_empty() {
            apply(&self.0, Kind::Register, |state| {
                idle.iter().for_each(|(key, interest)| state.found_idle(*key, interest));
                Done::new(Kind::Register, ())
            })?;
        }
        Ok(found)
    }
}
