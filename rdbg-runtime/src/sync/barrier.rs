//! `Barrier`. Arrivals replace each other; the last of a round causes every departure.

use std::fmt;
use std::sync as real;

use super::is_gated;
use crate::format::{Class, Kind, Value};
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation};

/// [`std::sync::Barrier`], recorded.
pub struct Barrier {
    gate: Gate<State>,
    real: real::Barrier,
}

struct State {
    size: usize,
    arrived: usize,
    round: u64,
}

impl Primitive for State {
    const CLASS: Class = Class::Barrier;
}

/// [`std::sync::BarrierWaitResult`], which only std can make.
#[derive(Debug)]
pub struct BarrierWaitResult {
    is_leader: bool,
}

#[expect(missing_docs, reason = "std's methods")]
impl Barrier {
    #[must_use]
    #[track_caller]
    pub const fn new(n: usize) -> Barrier {
        let state = State { size: n, arrived: 0, round: 0 };
        Barrier { gate: Gate::new(state, At::caller()), real: real::Barrier::new(n) }
    }

    #[track_caller]
    pub fn wait(&self) -> BarrierWaitResult {
        if !is_gated() {
            return BarrierWaitResult { is_leader: self.real.wait().is_leader() };
        }
        let at = At::caller();
        let (round, is_leader) = self.gate.apply(Operation::new(Kind::Arrive, at), |state| {
            state.arrived += 1;
            let (round, is_leader) = (state.round, state.arrived >= state.size);
            if is_leader {
                (state.arrived, state.round) = (0, round + 1);
            }
            Done::new(Kind::Arrive, (round, is_leader)).with(Value::Bool(is_leader))
        });
        let is_over = |state: &State| state.round != round;
        self.gate
            .perform(Operation::new(Kind::Leave, at), is_over, |_, _| Done::new(Kind::Leave, ()));
        BarrierWaitResult { is_leader }
    }
}

impl BarrierWaitResult {
    /// Whether this thread was the last to arrive.
    #[must_use]
    pub fn is_leader(&self) -> bool {
        self.is_leader
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.real.fmt(f)
    }
}
