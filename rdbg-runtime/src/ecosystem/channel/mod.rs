//! Channels with many senders and many receivers, and `select` over them.
//!
//! Every change to a channel replaces its version, so receives are ordered among themselves, and
//! with the sends. A [`select`] is a series of attempts, each at one channel. If none succeeds,
//! it registers a waker of its [`context`] at each, and waits:
//!
//! ```text
//! selector      sender
//! watch a
//! watch b
//!               send to b
//!               ring (by the waker at b)
//! wake
//! receive from b
//! ```
//!
//! With no capacity, whoever comes second finds the other's waker. Only one waker of a context
//! succeeds, which pairs the two, and the message is then handed over and collected.

mod context;
mod ends;
mod select;
mod timer;

use std::collections::VecDeque;
use std::mem::take;
use std::sync::Arc;

pub use ends::{Receiver, Sender, channel};
pub use select::{Arm, Order, Selection, ready, select};

use self::context::{Context, Waker};
use self::select::{Attempt, Reservation};
use super::{Wait, thread_number};
use crate::format::{Class, Kind, Value};
use crate::primitives::discard;
use crate::recorder::objects::gate::{Done, Gate, Primitive, Turn};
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

/// What becomes of the messages in a channel when its last receiver is dropped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unread {
    /// That receiver drops them.
    Discarded,
    /// They stay until the last sender has gone too.
    Kept,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Send,
    Receive,
}

/// A channel without its ends. It also serves as a queue.
pub struct Channel<T> {
    gate: Gate<State<T>>,
    capacity: Option<usize>,
    unread: Unread,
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
    wakers: Vec<Waker>,
    /// The messages that belong to one receiver already.
    packets: Vec<Packet<T>>,
    packet_ids: u64,
    /// How many messages have been handed over.
    handed: i64,
}

struct Packet<T> {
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

    /// The position of the first waker whose thread this one could meet from `side`.
    fn partner(&self, side: Side) -> Option<usize> {
        let is_partner = |it: &Waker| it.meets && it.side != side && it.thread != thread_number();
        self.wakers.iter().position(is_partner)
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

    /// Takes out the wakers whose selects should make another attempt.
    fn due_wakers(&mut self) -> Vec<Waker> {
        if self.wakers.is_empty() {
            return Vec::new();
        }
        let is_due = |waker: &Waker| match self.capacity {
            Some(0) if !self.is_disconnected() => self.wakers.iter().any(|it| waker.defers_to(it)),
            _ => self.is_ready(waker.side),
        };
        let mut due = self.wakers.iter().map(is_due).collect::<Vec<_>>().into_iter();
        self.wakers.extract_if(.., |_| due.next() == Some(true)).collect()
    }

    fn add_waker(&mut self, waker: Waker) -> Kind {
        let kind = if waker.side == Side::Send { Kind::WatchSend } else { Kind::WatchReceive };
        self.wakers.retain(|it| (it.thread, it.side) != (waker.thread, waker.side));
        self.wakers.push(waker);
        kind
    }

    fn next_packet_id(&mut self) -> u64 {
        self.packet_ids += 1;
        self.packet_ids
    }

    fn take_packet(&mut self, id: u64) -> Packet<T> {
        let position = self.packets.iter().position(|packet| packet.id == id);
        self.packets.swap_remove(position.expect("a reservation has its packet"))
    }
}

impl<T> Channel<T> {
    /// An empty queue, which is never disconnected.
    #[track_caller]
    pub const fn queue(capacity: Option<usize>) -> Self {
        Channel::new(capacity, Unread::Kept, None, At::caller())
    }

    const fn new(capacity: Option<usize>, unread: Unread, origin: Option<u64>, birth: At) -> Self {
        let state = State {
            origin,
            capacity,
            queue: VecDeque::new(),
            reserved: 0,
            ends: [1; 2],
            wakers: Vec::new(),
            packets: Vec::new(),
            packet_ids: 0,
            handed: 0,
        };
        Channel { gate: Gate::new(state, birth), capacity, unread, renderer: RendererSlot::new() }
    }

    /// Performs one event, and then wakes each select to which it matters.
    fn perform<R>(
        &self,
        (kind, wait, at): (Kind, Wait, At),
        is_ready: impl Fn(&State<T>) -> bool,
        act: impl FnOnce(&mut State<T>, Turn) -> (Kind, Value<'static>, R),
    ) -> R {
        let operation = Operation::new(kind, at).with(wait);
        let (result, due) = self.gate.perform(operation, is_ready, |state, turn| {
            let (kind, value, result) = act(state, turn);
            let due = if kind.rule().only_looks() { Vec::new() } else { state.due_wakers() };
            Done::new(kind, (result, due)).with(value)
        });
        for waker in due {
            waker.wake(None, at);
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

    /// How many messages the channel holds.
    #[track_caller]
    pub fn count(&self) -> usize {
        self.apply(Kind::Measure, At::caller(), |state| (Kind::Measure, state.queue.len()))
    }

    /// How many messages the channel can hold.
    pub fn capacity(&self) -> Option<usize> {
        self.capacity
    }

    /// One side's attempt in a select. If it fails, `waker` stays behind.
    fn attempt(&self, side: Side, waker: Option<Waker>, at: At) -> Attempt {
        let (success, failure) = match (self.capacity, side) {
            (Some(0), _) => return self.meet(side, at),
            (None, Side::Send) => return Attempt::Made(Reservation::Unbounded),
            (_, Side::Send) => (Kind::Reserve, Kind::Full),
            (_, Side::Receive) => (Kind::Dequeue, Kind::Empty),
        };
        self.apply(success, at, |state| {
            if side == Side::Receive
                && let Some(message) = state.queue.pop_front()
            {
                let id = state.next_packet_id();
                state.packets.push(Packet { id, position: 0, message });
                (success, Attempt::Made(Reservation::Packet(id)))
            } else if state.is_disconnected() {
                (side.disconnection(), Attempt::Made(Reservation::Disconnected))
            } else if side == Side::Send && state.has_room() {
                state.reserved += 1;
                (success, Attempt::Made(Reservation::Room))
            } else {
                (waker.map_or(failure, |it| state.add_waker(it)), Attempt::Failed(None))
            }
        })
    }

    /// Pairs this thread with one that waits at the other side of a rendezvous.
    fn meet(&self, side: Side, at: At) -> Attempt {
        loop {
            let found = self.apply(Kind::Meet, at, |state| match state.partner(side) {
                _ if state.is_disconnected() => {
                    (side.disconnection(), Err(Attempt::Made(Reservation::Disconnected)))
                }
                Some(it) => (Kind::Meet, Ok((state.wakers.remove(it), state.next_packet_id()))),
                None if side == Side::Send => (Kind::Full, Err(Attempt::Failed(None))),
                None => (Kind::Empty, Err(Attempt::Failed(None))),
            });
            match found {
                Ok((partner, id)) if partner.wake(Some(id), at) => {
                    return Attempt::Made(Reservation::Pairing(id));
                }
                Ok(_) => {}
                Err(outcome) => return outcome,
            }
        }
    }

    /// Tells whether `side` is ready. If it is not, `waker` stays behind.
    fn watch(&self, side: Side, waker: Option<Waker>, at: At) -> bool {
        self.apply(Kind::Measure, at, |state| {
            let is_ready = match &waker {
                Some(own) if own.meets && !state.is_disconnected() => {
                    state.wakers.iter().any(|it| own.defers_to(it))
                }
                _ => state.is_ready(side),
            };
            (waker.filter(|_| !is_ready).map_or(Kind::Measure, |it| state.add_waker(it)), is_ready)
        })
    }

    fn unwatch(&self, context: &Arc<Context>, at: At) {
        self.apply(Kind::Unwatch, at, |state| {
            state.wakers.retain(|waker| !Arc::ptr_eq(&waker.context, context));
            (Kind::Unwatch, ())
        });
    }

    /// Sends `message` by the `reservation` that a select got.
    #[track_caller]
    fn finish_send(&self, reservation: Reservation, message: T) -> Result<(), T> {
        let kind = match reservation {
            Reservation::Unbounded => return self.push(message, Wait::Forever).map_err(|it| it.0),
            Reservation::Room => Kind::Fill,
            Reservation::Pairing(_) => Kind::Hand,
            _ => return Err(message),
        };
        let at = At::caller();
        let value = self.render(&message, at);
        let act = |state: &mut State<T>, _| {
            if let Reservation::Pairing(id) = reservation {
                state.packets.push(Packet { id, position: state.handed, message });
                state.handed += 1;
            } else {
                state.reserved -= 1;
                state.queue.push_back(message);
            }
            (kind, value, Ok(()))
        };
        self.perform((kind, Wait::Forever, at), |_| true, act)
    }

    /// The message for the `reservation` that a select got.
    fn finish_receive(&self, reservation: Reservation, at: At) -> Option<T> {
        match reservation {
            Reservation::Packet(id) => {
                Some(self.gate.unrecorded(|state| state.take_packet(id).message))
            }
            Reservation::Pairing(id) => {
                let is_here = |state: &State<T>| state.packets.iter().any(|packet| packet.id == id);
                self.gate.perform(Operation::new(Kind::Collect, at), is_here, |state, _| {
                    let Packet { position, message, .. } = state.take_packet(id);
                    Done::new(Kind::Collect, Some(message)).with(Value::Int(position))
                })
            }
            _ => None,
        }
    }

    /// Cloning an end is no event: whoever does so holds one, so no other thread can tell when.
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
            let discards = is_last && side == Side::Receive && self.unread == Unread::Discarded;
            let messages = (discards || state.ends == [0, 0]).then(|| take(&mut state.queue));
            // The debugger reads from the value whether the last receiver left the messages.
            let keeps = is_last && side == Side::Receive && messages.is_none();
            (kind, if keeps { Value::Int(1) } else { Value::Bool(is_last) }, messages)
        };
        // Only here, outside the gate, may the messages' destructors run.
        let messages = self.perform((kind, Wait::Forever, At::Nowhere), |_| true, act);
        discard(messages.unwrap_or_default());
    }
}

impl<T> Drop for Channel<T> {
    fn drop(&mut self) {
        discard(self.gate.unrecorded(|state| take(&mut state.queue)));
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
