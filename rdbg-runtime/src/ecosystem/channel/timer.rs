//! A channel on which the time arrives. A replay repeats each look at the clock.

use std::time::{Duration, Instant};

use super::select::{Attempt, Reservation};
use super::{Wait, next_origin};
use crate::format::{Class, Kind};
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation};

pub(super) struct Timer(Gate<State>);

struct State {
    origin: Option<u64>,
    /// When the next message arrives, if one does.
    due: Option<Instant>,
    period: Option<Duration>,
}

impl Primitive for State {
    const CLASS: Class = Class::Channel;

    fn origin(&self) -> Option<u64> {
        self.origin
    }
}

impl Timer {
    pub fn new(due: Instant, period: Option<Duration>, birth: At) -> Timer {
        Timer(Gate::new(State { origin: next_origin(birth), due: Some(due), period }, birth))
    }

    /// Finds whether a message has arrived, and `takes` it or leaves it.
    pub fn poll(&self, takes: bool, at: At) -> Attempt {
        let now = Instant::now();
        self.0.apply(Operation::new(Kind::Tick, at).with(Wait::No), |state| {
            let Some(due) = state.due.filter(|&due| due <= now) else {
                return Done::new(Kind::Empty, Attempt::Failed(state.due));
            };
            if takes {
                state.due = state.period.and_then(|period| now.checked_add(period));
            }
            let kind = if takes { Kind::Tick } else { Kind::Measure };
            Done::new(kind, Attempt::Made(Reservation::Time(due)))
        })
    }
}
