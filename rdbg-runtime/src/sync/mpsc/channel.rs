//! The recorded channel.
//!
//! Sends replace each other, and a send causes its receive. Receives and dropped senders only mark
//! the tally, which an attempt that comes away with nothing counts. With no capacity, each side
//! takes two steps:
//!
//! ```text
//! sender       receiver
//!              listen
//! offer
//!              take
//! delivered
//! ```

use std::collections::VecDeque;
use std::sync::mpsc::{RecvTimeoutError, TrySendError};

use crate::format::{Class, Kind};
use crate::recorder::gate::{Done, Gate, Primitive};
use crate::recorder::value::RendererSlot;
use crate::recorder::{At, Operation, Patience, thread};

pub(super) struct Channel<T> {
    gate: Gate<State<T>>,
    is_rendezvous: bool,
    pub renderer: RendererSlot,
}

struct State<T> {
    origin: Option<u64>,
    capacity: Option<usize>,
    queue: VecDeque<T>,
    received: u64,
    senders: usize,
    is_closed: bool,
    is_listening: bool,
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

impl<T> Channel<T> {
    pub fn new(capacity: Option<usize>, birth: At) -> Self {
        let state = State {
            origin: thread::with(|recorder| Some(recorder?.next_origin(birth))),
            capacity,
            queue: VecDeque::new(),
            received: 0,
            senders: 1,
            is_closed: false,
            is_listening: false,
        };
        let is_rendezvous = capacity == Some(0);
        Channel { gate: Gate::new(state, birth), is_rendezvous, renderer: RendererSlot::new() }
    }

    pub fn send(&self, message: T, patience: Patience, at: At) -> Result<(), TrySendError<T>> {
        let offers = self.is_rendezvous && patience == Patience::Forever;
        let kind = if offers { Kind::Offer } else { Kind::Send };
        let has_room = |state: &State<T>| match state.capacity {
            None => true,
            Some(0) => state.queue.is_empty() && (offers || state.is_listening),
            Some(capacity) => state.queue.len() < capacity,
        };
        let value = self.renderer.render(&message, at);
        let operation = Operation::new(kind, at).with(patience);
        let is_ready = |state: &State<T>| state.is_closed || has_room(state);
        let received = self.gate.perform(operation, is_ready, |state, turn| {
            if turn.is_omitted() {
                // As if it were lost on the way: nobody drops it.
                std::mem::forget(message);
                Done::new(Kind::Omitted, Ok(None))
            } else if state.is_closed {
                Done::new(Kind::Closed, Err(TrySendError::Disconnected(message)))
            } else if turn.ready {
                state.queue.push_back(message);
                Done::new(kind, Ok(offers.then_some(state.received))).with(value)
            } else {
                Done::new(Kind::Full, Err(TrySendError::Full(message)))
            }
        })?;
        received.map_or(Ok(()), |received| self.await_delivery(received, at))
    }

    /// Waits until the message that was offered after `received` others is taken.
    fn await_delivery(&self, received: u64, at: At) -> Result<(), TrySendError<T>> {
        let is_decided = |state: &State<T>| state.received > received || state.is_closed;
        self.gate.perform(Operation::new(Kind::Delivered, at), is_decided, |state, _| {
            match state.queue.pop_front_if(|_| state.received == received) {
                Some(message) => Done::new(Kind::Closed, Err(TrySendError::Disconnected(message))),
                None => Done::new(Kind::Delivered, Ok(())),
            }
        })
    }

    /// With no patience, a timeout means that the channel is empty.
    pub fn receive(&self, patience: Patience, at: At) -> Result<T, RecvTimeoutError> {
        let listens = self.is_rendezvous && patience != Patience::None;
        if listens {
            self.gate.apply(Operation::new(Kind::Listen, at), |state| {
                state.is_listening = true;
                Done::new(Kind::Listen, ())
            });
        }
        let success = if self.is_rendezvous { Kind::Take } else { Kind::Receive };
        let failure = match patience {
            Patience::None => Kind::Empty,
            _ if listens => Kind::GiveUp,
            _ => Kind::ReceiveTimeout,
        };
        let is_decided = |state: &State<T>| !state.queue.is_empty() || state.senders == 0;
        self.gate.perform(Operation::new(success, at).with(patience), is_decided, |state, turn| {
            state.is_listening = false;
            match state.queue.pop_front() {
                Some(message) => {
                    state.received += 1;
                    Done::new(success, Ok(message))
                }
                None if turn.ready => {
                    Done::new(Kind::Disconnected, Err(RecvTimeoutError::Disconnected))
                }
                None => Done::new(failure, Err(RecvTimeoutError::Timeout)),
            }
        })
    }

    /// No event: whoever clones a sender holds one, so no other thread can tell when it did.
    pub fn add_sender(&self) {
        self.gate.unrecorded(|state| state.senders += 1);
    }

    pub fn drop_sender(&self) {
        self.gate.apply(Operation::new(Kind::DropSender, At::Nowhere), |state| {
            state.senders -= 1;
            Done::new(Kind::DropSender, ())
        });
    }

    pub fn drop_receiver(&self) {
        let unread = self.gate.apply(Operation::new(Kind::DropReceiver, At::Nowhere), |state| {
            state.is_closed = true;
            // An offer goes back to its sender.
            let unread = (!self.is_rendezvous).then(|| std::mem::take(&mut state.queue));
            Done::new(Kind::DropReceiver, unread)
        });
        // Only here, outside the gate, may the messages' destructors run.
        drop(unread);
    }
}
