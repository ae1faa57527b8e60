//! What a select waits for. It is rung at most once, and not after its thread has hung up.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::{Side, Wait, next_origin};
use crate::format::{Class, Kind};
use crate::recorder::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation};

pub(super) struct Bell(Gate<State>);

struct State {
    origin: Option<u64>,
    is_open: bool,
    call: Option<Call>,
}

impl Primitive for State {
    const CLASS: Class = Class::Select;

    fn origin(&self) -> Option<u64> {
        self.origin
    }
}

/// What a ring says.
#[derive(Clone, Copy)]
pub(super) struct Call {
    /// The position of the arm that is worth another attempt.
    pub position: usize,
    /// The parcel, if a partner at a rendezvous has thereby chosen that arm.
    pub pairing: Option<u64>,
}

/// A bell, as it is left at one channel.
pub(super) struct Watcher {
    pub bell: Arc<Bell>,
    pub thread: NonZeroUsize,
    /// Orders the threads in the same way in every run.
    pub rank: u64,
    pub side: Side,
    pub position: usize,
    /// Whether it offers itself as a partner at a rendezvous.
    pub meets: bool,
}

impl Bell {
    pub fn new(at: At) -> Arc<Bell> {
        let state = State { origin: next_origin(at), is_open: true, call: None };
        Arc::new(Bell(Gate::new(state, At::Nowhere)))
    }

    /// Waits for a ring, and hangs up if none comes in time.
    pub fn answer(&self, wait: Wait, at: At) -> Option<Call> {
        let operation = Operation::new(Kind::Answer, at).with(wait.patience());
        let has_rung = |state: &State| state.call.is_some();
        self.0.perform(operation, has_rung, |state, turn| {
            state.is_open = false;
            Done::new(if turn.ready { Kind::Answer } else { Kind::HangUp }, state.call)
        })
    }
}

impl Watcher {
    /// Whether it must leave a rendezvous where `other` waits too, and come back to meet it. If
    /// both left, they could miss each other for ever.
    pub fn defers_to(&self, other: &Watcher) -> bool {
        let is_partner = other.meets && other.side != self.side && other.thread != self.thread;
        is_partner && (!self.meets || other.rank < self.rank)
    }

    /// Tells whether this ring is the one that counts.
    pub fn ring(&self, pairing: Option<u64>, at: At) -> bool {
        self.bell.0.apply(Operation::new(Kind::Ring, at), |state| {
            if !std::mem::take(&mut state.is_open) {
                return Done::new(Kind::Missed, false);
            }
            state.call = Some(Call { position: self.position, pairing });
            Done::new(Kind::Ring, true)
        })
    }
}
