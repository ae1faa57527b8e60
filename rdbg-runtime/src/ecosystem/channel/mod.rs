//! Channels with many senders and many receivers, and `select` over them.
//!
//! Every change to a channel replaces its version, so receives are ordered among themselves, and
//! with the sends. A [`select`] is a series of attempts, each at one channel. If none succeeds,
//! it leaves a [`bell`] at each and waits for that:
//!
//! ```text
//! selector      sender
//! watch a
//! watch b
//!               send to b
//!               ring
//! answer
//! receive from b
//! ```
//!
//! With no capacity, whoever comes second finds the other's bell. Only one ring of a bell
//! succeeds, which pairs the two, and the message is then handed over and collected.

mod bell;
mod ends;
mod select;
mod timer;

use std::collections::VecDeque;
use std::mem::ManuallyDrop;
use std::sync::Arc;

pub use ends::{Receiver, Sender, channel};
pub use select::{Arm, Order, Selection, ready, select};

use self::bell::{Bell, Watcher};
use self::select::{Attempt, Ticket};
use super::{Wait, thread_number};
use crate::format::{Class, Kind, Value};
use crate::recorder::gate::{Done, Gate, Primitive, Turn};
use crate::recorder::value::{self, RendererSlot};
use crate::recorder::{At, Operation};

/// Why nothing was sent or received.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    /// The channel was full, or empty, for as long as the thread would wait.
    NotReady,
    /// The other side is gone.
    Disconnected,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Send,
    Receive,
}

/// A channel without its ends, which is also a queue.
pub struct Channel<T> {
    gate: Gate<State<T>>,
    capacity: Option<usize>,
    renderer: RendererSlot,
}

struct State<T> {
    origin: Option<u64>,
    capacity: Option<usize>,
    queue: VecDeque<T>,
    /// The room that selects have taken for messages that they are still computing.
    reserved: usize,
    /// How many ends each side has.
    ends: [usize; 2],
    watchers: Vec<Watcher>,
    /// The messages that belong to one receiver already.
    parcels: Vec<Parcel<T>>,
    parcel_ids: u64,
    /// How many messages have been handed over.
    handed: i64,
}

struct Parcel<T> {
    id: u64,
    /// Its position among those handed over, by which the history finds its send.
    position: i64,
    message: T,
}

impl<T> Primitive for State<T> {
    const CLASS: Class = Class::Channel;

    fn origin(&self) -> Option<u64> {
        self.origin
    }

    fn capacity(&self) -> Option<usize> {
        self.capacity
    }
}

impl<T> State<T> {
    fn is_disconnected(&self) -> bool {
        self.ends.contains(&0)
    }

    fn has_room(&self) -> bool {
        self.capacity.is_none_or(|capacity| self.queue.len() + self.reserved < capacity)
    }

    /// Where among the watchers is the first that this thread could meet from `side`.
    fn partner(&self, side: Side) -> Option<usize> {
        let is_partner = |it: &Watcher| it.meets && it.side != side && it.thread != thread_number();
        self.watchers.iter().position(is_partner)
    }

    /// Whether an operation of `side` would not have to wait.
    fn is_ready(&self, side: Side) -> bool {
        self.is_disconnected()
            || match side {
                _ if self.capacity == Some(0) => self.partner(side).is_some(),
                Side::Send => self.has_room(),
                Side::Receive => !self.queue.is_empty(),
            }
    }

    /// Takes out the watchers that have something to see.
    fn due_watchers(&mut self) -> Vec<Watcher> {
        if self.watchers.is_empty() {
            return Vec::new();
        }
        let is_due = |watcher: &Watcher| match self.capacity {
            Some(0) if !self.is_disconnected() => {
                self.watchers.iter().any(|it| watcher.defers_to(it))
            }
            _ => self.is_ready(watcher.side),
        };
        let mut due = self.watchers.iter().map(is_due).collect::<Vec<_>>().into_iter();
        self.watchers.extract_if(.., |_| due.next() == Some(true)).collect()
    }

    fn add_watcher(&mut self, watcher: Watcher) -> Kind {
        let kind = if watcher.side == Side::Send { Kind::WatchSend } else { Kind::WatchReceive };
        self.watchers.retain(|it| (it.thread, it.side) != (watcher.thread, watcher.side));
        self.watchers.push(watcher);
        kind
    }

    fn next_parcel_id(&mut self) -> u64 {
        self.parcel_ids += 1;
        self.parcel_ids
    }

    fn take_parcel(&mut self, id: u64) -> Parcel<T> {
        let position = self.parcels.iter().position(|parcel| parcel.id == id);
        self.parcels.swap_remove(position.expect("a ticket has its parcel"))
    }
}

impl<T> Channel<T> {
    /// An empty queue, which is never disconnected.
    #[track_caller]
    pub const fn queue(capacity: Option<usize>) -> Self {
        Channel::new(capacity, None, At::caller())
    }

    const fn new(capacity: Option<usize>, origin: Option<u64>, birth: At) -> Self {
        let state = State {
            origin,
            capacity,
            queue: VecDeque::new(),
            reserved: 0,
            ends: [1; 2],
            watchers: Vec::new(),
            parcels: Vec::new(),
            parcel_ids: 0,
            handed: 0,
        };
        Channel { gate: Gate::new(state, birth), capacity, renderer: RendererSlot::new() }
    }

    /// One event, and then a ring for each watcher to which it matters.
    fn perform<R>(
        &self,
        (kind, wait, at): (Kind, Wait, At),
        is_ready: impl Fn(&State<T>) -> bool,
        act: impl FnOnce(&mut State<T>, Turn) -> (Kind, Value<'static>, R),
    ) -> R {
        let operation = Operation::new(kind, at).with(wait.patience());
        let (result, due) = self.gate.perform(operation, is_ready, |state, turn| {
            let (kind, value, result) = act(state, turn);
            let due = if kind.rule().only_looks() { Vec::new() } else { state.due_watchers() };
            Done::new(kind, (result, due)).with(value)
        });
        for watcher in due {
            watcher.ring(None, at);
        }
        result
    }

    /// An event without a value, which has a result in every state.
    fn apply<R>(&self, kind: Kind, at: At, act: impl FnOnce(&mut State<T>) -> (Kind, R)) -> R {
        let act = |state: &mut State<T>, _| {
            let (kind, result) = act(state);
            (kind, Value::None, result)
        };
        self.perform((kind, Wait::No, at), |_| true, act)
    }

    fn render(&self, message: &T, at: At) -> Value<'static> {
        self.renderer.show(message).render(at)
    }

    /// Adds `message` at the back. The capacity is not zero.
    #[track_caller]
    pub fn push(&self, message: T, wait: Wait) -> Result<(), (T, Failure)> {
        let at = At::caller();
        let value = self.render(&message, at);
        let is_ready = |state: &State<T>| state.is_ready(Side::Send);
        self.perform((Kind::Enqueue, wait, at), is_ready, |state, turn| {
            if state.is_disconnected() {
                (Kind::Refused, Value::None, Err((message, Failure::Disconnected)))
            } else if turn.ready {
                state.queue.push_back(message);
                (Kind::Enqueue, value, Ok(()))
            } else {
                (Kind::Full, Value::None, Err((message, Failure::NotReady)))
            }
        })
    }

    /// Adds `message` at the back, and gives up the oldest if there is no room for both.
    #[track_caller]
    pub fn force_push(&self, message: T) -> Option<T> {
        let at = At::caller();
        let value = self.render(&message, at);
        let act = |state: &mut State<T>, _| {
            let oldest = if state.has_room() { None } else { state.queue.pop_front() };
            state.queue.push_back(message);
            (if oldest.is_some() { Kind::Displace } else { Kind::Enqueue }, value, oldest)
        };
        self.perform((Kind::Enqueue, Wait::No, at), |_| true, act)
    }

    /// Takes the oldest message. The capacity is not zero.
    #[track_caller]
    pub fn pop(&self, wait: Wait) -> Result<T, Failure> {
        let is_ready = |state: &State<T>| state.is_ready(Side::Receive);
        self.perform((Kind::Dequeue, wait, At::caller()), is_ready, |state, turn| {
            let (kind, result) = match state.queue.pop_front() {
                Some(message) => (Kind::Dequeue, Ok(message)),
                None if turn.ready => (Kind::Drained, Err(Failure::Disconnected)),
                None if wait == Wait::No => (Kind::Empty, Err(Failure::NotReady)),
                None => (Kind::ReceiveTimeout, Err(Failure::NotReady)),
            };
            (kind, Value::None, result)
        })
    }

    /// How many messages it holds.
    #[track_caller]
    pub fn count(&self) -> usize {
        self.apply(Kind::Measure, At::caller(), |state| (Kind::Measure, state.queue.len()))
    }

    /// How many it can hold.
    pub fn capacity(&self) -> Option<usize> {
        self.capacity
    }

    /// One side's attempt in a select. If it fails, `watcher` stays behind.
    fn attempt(&self, side: Side, watcher: Option<Watcher>, at: At) -> Attempt {
        let (success, failure) = match (self.capacity, side) {
            (Some(0), _) => return self.meet(side, at),
            (None, Side::Send) => return Attempt::Made(Ticket::Unbounded),
            (_, Side::Send) => (Kind::Reserve, Kind::Full),
            (_, Side::Receive) => (Kind::Dequeue, Kind::Empty),
        };
        self.apply(success, at, |state| {
            if side == Side::Receive
                && let Some(message) = state.queue.pop_front()
            {
                let id = state.next_parcel_id();
                state.parcels.push(Parcel { id, position: 0, message });
                (success, Attempt::Made(Ticket::Parcel(id)))
            } else if state.is_disconnected() {
                (side.disconnection(), Attempt::Made(Ticket::Disconnected))
            } else if side == Side::Send && state.has_room() {
                state.reserved += 1;
                (success, Attempt::Made(Ticket::Room))
            } else {
                (watcher.map_or(failure, |it| state.add_watcher(it)), Attempt::Failed(None))
            }
        })
    }

    /// Pairs this thread with one that waits at the other side of a rendezvous.
    fn meet(&self, side: Side, at: At) -> Attempt {
        loop {
            let found = self.apply(Kind::Meet, at, |state| match state.partner(side) {
                _ if state.is_disconnected() => {
                    (side.disconnection(), Err(Attempt::Made(Ticket::Disconnected)))
                }
                Some(it) => (Kind::Meet, Ok((state.watchers.remove(it), state.next_parcel_id()))),
                None if side == Side::Send => (Kind::Full, Err(Attempt::Failed(None))),
                None => (Kind::Empty, Err(Attempt::Failed(None))),
            });
            match found {
                Ok((partner, id)) if partner.ring(Some(id), at) => {
                    return Attempt::Made(Ticket::Pairing(id));
                }
                Ok(_) => {}
                Err(outcome) => return outcome,
            }
        }
    }

    /// Tells whether `side` is ready. If it is not, `watcher` stays behind.
    fn watch(&self, side: Side, watcher: Option<Watcher>, at: At) -> bool {
        self.apply(Kind::Measure, at, |state| {
            let is_ready = match &watcher {
                Some(own) if own.meets && !state.is_disconnected() => {
                    state.watchers.iter().any(|it| own.defers_to(it))
                }
                _ => state.is_ready(side),
            };
            (
                watcher.filter(|_| !is_ready).map_or(Kind::Measure, |it| state.add_watcher(it)),
                is_ready,
            )
        })
    }

    fn unwatch(&self, bell: &Arc<Bell>, at: At) {
        self.apply(Kind::Unwatch, at, |state| {
            state.watchers.retain(|watcher| !Arc::ptr_eq(&watcher.bell, bell));
            (Kind::Unwatch, ())
        });
    }

    /// Sends `message` by the `ticket` that a select got.
    #[track_caller]
    fn finish_send(&self, ticket: Ticket, message: T) -> Result<(), T> {
        let kind = match ticket {
            Ticket::Unbounded => return self.push(message, Wait::Forever).map_err(|it| it.0),
            Ticket::Room => Kind::Fill,
            Ticket::Pairing(_) => Kind::Hand,
            _ => return Err(message),
        };
        let at = At::caller();
        let value = self.render(&message, at);
        let act = |state: &mut State<T>, _| {
            if let Ticket::Pairing(id) = ticket {
                state.parcels.push(Parcel { id, position: state.handed, message });
                state.handed += 1;
            } else {
                state.reserved -= 1;
                state.queue.push_back(message);
            }
            (kind, value, Ok(()))
        };
        self.perform((kind, Wait::Forever, at), |_| true, act)
    }

    /// The message for the `ticket` that a select got.
    fn finish_receive(&self, ticket: Ticket, at: At) -> Option<T> {
        match ticket {
            Ticket::Parcel(id) => Some(self.gate.unrecorded(|state| state.take_parcel(id).message)),
            Ticket::Pairing(id) => {
                let is_here = |state: &State<T>| state.parcels.iter().any(|parcel| parcel.id == id);
                self.gate.perform(Operation::new(Kind::Collect, at), is_here, |state, _| {
                    let Parcel { position, message, .. } = state.take_parcel(id);
                    Done::new(Kind::Collect, Some(message)).with(Value::Int(position))
                })
            }
            _ => None,
        }
    }

    /// No event: whoever clones an end holds one, so no other thread can tell when it did.
    fn add_end(&self, side: Side) {
        self.gate.unrecorded(|state| state.ends[side as usize] += 1);
    }

    fn drop_end(&self, side: Side) {
        // A drop inside `Debug` undoes a clone made there.
        if value::is_rendering() {
            return self.gate.unrecorded(|state| state.ends[side as usize] -= 1);
        }
        let kind = if side == Side::Send { Kind::SenderGone } else { Kind::ReceiverGone };
        let act = |state: &mut State<T>, _| {
            state.ends[side as usize] -= 1;
            let is_last = state.ends[side as usize] == 0;
            let unread =
                (is_last && side == Side::Receive).then(|| std::mem::take(&mut state.queue));
            (kind, Value::Bool(is_last), unread)
        };
        // Only here, outside the gate, may the messages' destructors run.
        let unread = self.perform((kind, Wait::Forever, At::Nowhere), |_| true, act);
        // If one panics, the others are leaked: a second panic would abort.
        let mut unread = ManuallyDrop::new(unread.unwrap_or_default());
        while unread.pop_front().is_some() {}
        unread.shrink_to_fit();
    }
}

impl Side {
    fn disconnection(self) -> Kind {
        if self == Side::Send { Kind::Refused } else { Kind::Drained }
    }
}

/// A name, good in every run, for what this thread now creates `at`.
pub(super) fn next_origin(at: At) -> Option<u64> {
    crate::recorder::thread::with(|recorder| Some(recorder?.next_origin(at)))
}
