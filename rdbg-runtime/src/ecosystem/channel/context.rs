//! The context in which a select waits, and its wakers. A context is woken at most once, and not
//! after its thread has stopped waiting.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::{Side, Wait, next_origin};
use crate::format::{Class, Kind};
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation};

pub(super) struct Context(Gate<State>);

struct State {
    origin: Option<u64>,
    is_open: bool,
    wake_up: Option<WakeUp>,
}

impl Primitive for State {
    const CLASS: Class = Class::Select;

    fn origin(&self) -> Option<u64> {
        self.origin
    }
}

/// What a waker tells the select that it wakes.
#[derive(Clone, Copy)]
pub(super) struct WakeUp {
    /// The position of the arm that is worth another attempt.
    pub position: usize,
    /// The packet, if a partner at a rendezvous has thereby chosen that arm.
    pub pairing: Option<u64>,
}

/// A context, as it is registered at one channel.
pub(super) struct Waker {
    pub context: Arc<Context>,
    pub thread: NonZeroUsize,
    /// Orders the threads in the same way in every run.
    pub rank: u64,
    pub side: Side,
    pub position: usize,
    /// Whether its thread offers itself as a partner at a rendezvous.
    pub meets: bool,
}

impl Context {
    pub fn new(at: At) -> Arc<Context> {
        let state = State { origin: next_origin(at), is_open: true, wake_up: None };
        Arc::new(Context(Gate::new(state, At::Nowhere)))
    }

    /// Waits to be woken. If that does not happen in time, no later waker succeeds.
    pub fn wait(&self, wait: Wait, at: At) -> Option<WakeUp> {
        let operation = Operation::new(Kind::Answer, at).with(wait);
        let is_woken = |state: &State| state.wake_up.is_some();
        self.0.perform(operation, is_woken, |state, turn| {
            state.is_open = false;
            Done::new(if turn.ready { Kind::Answer } else { Kind::HangUp }, state.wake_up)
        })
    }
}

impl Waker {
    /// Whether this waker must leave a rendezvous where `other` waits too, so that its thread comes
    /// back to meet the other. If both left, they could miss each other for ever.
    pub fn defers_to(&self, other: &Waker) -> bool {
        let is_partner = other.meets && other.side != self.side && other.thread != self.thread;
        is_partner && (!self.meets || other.rank < self.rank)
    }

    /// Wakes the context, and tells whether this waker was the first to do so.
    pub fn wake(&self, pairing: Option<u64>, at: At) -> bool {
        self.context.0.apply(Operation::new(Kind::Ring, at), |state| {
            if !std::mem::take(&mut state.is_open) {
                return Done::new(Kind::Missed, false);
            }
            state.wake_up = Some(WakeUp { position: self.position, pairing });
            Done::new(Kind::Ring, true)
        })
    }
}
