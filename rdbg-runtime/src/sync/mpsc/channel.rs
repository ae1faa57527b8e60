//! The recorded channel.
//!
//! Sends replace each other, and a send causes its receive. Receives and dropped senders only mark
//! the tally, which an attempt that comes away with nothing counts. With no capacity, each side
//! takes two steps, and offers queue up, one for each sender that waits:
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
use crate::primitives::discard;
use crate::recorder::objects::gate::{Done, Gate, Primitive, Turn};
use crate::recorder::thread::parking::{self, Wakes};
use crate::recorder::value::RendererSlot;
use crate::recorder::{At, Operation, Wait, thread};

pub(super) struct Channel<T> {
    gate: Gate<State<T>>,
    capacity: Option<usize>,
    pub renderer: RendererSlot,
}

struct State<T> {
    origin: Option<u64>,
    capacity: Option<usize>,
    /// Each message, with how many were sent before it.
    queue: VecDeque<(u64, T)>,
    sent: u64,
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

impl<T> State<T> {
    fn has_free_listener(&self) -> bool {
        self.is_listening && self.queue.is_empty()
    }
}

/// A message that waits at a rendezvous.
struct Offer {
    number: u64,
    /// Whether the receiver was there for it, so that std would not have parked the sender.
    was_awaited: bool,
}

impl<T> Channel<T> {
    pub fn new(capacity: Option<usize>, birth: At) -> Self {
        let state = State {
            origin: thread::with(|recorder| Some(recorder?.next_origin(birth))),
            capacity,
            queue: VecDeque::new(),
            sent: 0,
            received: 0,
            senders: 1,
            is_closed: false,
            is_listening: false,
        };
        Channel { gate: Gate::new(state, birth), capacity, renderer: RendererSlot::new() }
    }

    fn is_rendezvous(&self) -> bool {
        self.capacity == Some(0)
    }

    pub fn send(&self, message: T, wait: Wait, at: At) -> Result<(), TrySendError<T>> {
        let offers = self.is_rendezvous() && wait == Wait::Forever;
        let kind = if offers { Kind::Offer } else { Kind::Send };
        let has_room = |state: &State<T>| match state.capacity {
            None => true,
            Some(0) => offers || state.has_free_listener(),
            Some(capacity) => state.queue.len() < capacity,
        };
        let value = self.renderer.render(&message, at);
        let operation = Operation::new(kind, at).with(wait);
        let is_ready = |state: &State<T>| state.is_closed || has_room(state);
        let act = |state: &mut State<T>, turn: Turn| {
            if turn.is_omitted() {
                // As if it were lost on the way: nobody drops it.
                std::mem::forget(message);
                Done::new(Kind::Omitted, Ok(None))
            } else if state.is_closed {
                Done::new(Kind::Closed, Err(TrySendError::Disconnected(message)))
            } else if turn.ready {
                let offer = Offer { number: state.sent, was_awaited: state.has_free_listener() };
                state.queue.push_back((state.sent, message));
                state.sent += 1;
                Done::new(kind, Ok(offers.then_some(offer))).with(value)
            } else {
                Done::new(Kind::Full, Err(TrySendError::Full(message)))
            }
        };
        let offer = match self.capacity {
            None | Some(0) => self.gate.perform(operation, is_ready, act),
            Some(_) => parking::perform(&self.gate, operation, Wakes::Before, is_ready, act),
        };
        offer?.map_or(Ok(()), |offer| self.await_delivery(offer, at))
    }

    /// Waits until the message is taken, or takes it back if the receiver goes first.
    fn await_delivery(&self, offer: Offer, at: At) -> Result<(), TrySendError<T>> {
        let is_decided = |state: &State<T>| state.received > offer.number || state.is_closed;
        let result =
            self.gate.perform(Operation::new(Kind::Delivered, at), is_decided, |state, _| {
                let index = state.queue.binary_search_by_key(&offer.number, |it| it.0);
                match index.ok().and_then(|index| state.queue.remove(index)) {
                    Some((_, it)) => Done::new(Kind::Closed, Err(TrySendError::Disconnected(it))),
                    None => Done::new(Kind::Delivered, Ok(())),
                }
            });
        if !offer.was_awaited && parking::enter().is_some() {
            parking::use_up_token(at);
        }
        result
    }

    /// If it does not wait, a timeout means that the channel is empty.
    pub fn receive(&self, wait: Wait, at: At) -> Result<T, RecvTimeoutError> {
        let listens = self.is_rendezvous() && wait != Wait::No;
        if listens {
            self.gate.apply(Operation::new(Kind::Listen, at), |state| {
                state.is_listening = true;
                Done::new(Kind::Listen, ())
            });
        }
        let success = if self.is_rendezvous() { Kind::Take } else { Kind::Receive };
        let failure = match wait {
            Wait::No => Kind::Empty,
            _ if listens => Kind::GiveUp,
            _ => Kind::ReceiveTimeout,
        };
        let is_decided = |state: &State<T>| !state.queue.is_empty() || state.senders == 0;
        // A listener is handed its message while it is parked, but has to wake to give up.
        let is_handed = listens && wait == Wait::Forever;
        let wakes = if is_handed { Wakes::After } else { Wakes::Before };
        let operation = Operation::new(success, at).with(wait);
        parking::perform(&self.gate, operation, wakes, is_decided, |state, turn| {
            state.is_listening = false;
            match state.queue.pop_front() {
                Some((_, message)) => {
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
            let unread = (!self.is_rendezvous()).then(|| std::mem::take(&mut state.queue));
            Done::new(Kind::DropReceiver, unread)
        });
        // Only here, outside the gate, may the messages' destructors run.
        discard(unread.unwrap_or_default());
    }
}
