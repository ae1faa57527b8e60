//! Virtual time.
//!
//! Each thread has its own, which moves when it sleeps, times out or looks, and catches up with
//! that of the events that it depends on. So a reading never goes back along a chain of causes,
//! and depends on the thread's past rather than on the schedule.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use crate::format::{Access, Input, Kind, Tally};

/// How far the clocks move at each look, so that a loop that watches them ends.
const TICK: Duration = Duration::from_micros(1);

/// The monotonic clock and the wall clock, in nanoseconds.
#[derive(Clone, Copy, Default)]
pub(super) struct Time(pub [u64; 2]);

impl Time {
    pub fn after(self, duration: Duration) -> Time {
        let nanoseconds = duration.as_nanos().try_into().unwrap_or(u64::MAX);
        Time(self.0.map(|clock| clock.saturating_add(nanoseconds)))
    }

    fn catch_up(&mut self, other: Time) {
        self.0 = [0, 1].map(|clock| self.0[clock].max(other.0[clock]));
    }
}

/// What one thread sees of the world outside the program.
pub(super) struct Senses {
    pub time: Time,
    /// What it is still to read, as the run being repeated did.
    pub recorded: VecDeque<(Input, u64)>,
}

impl Senses {
    /// Its next reading of `input`, unless that is to be taken from the machine.
    pub fn read(&mut self, input: Input) -> Option<u64> {
        let recorded = self.recorded.pop_front_if(|next| next.0 == input).map(|next| next.1);
        if input == Input::Processors {
            return recorded;
        }
        if recorded.is_none() {
            self.time = self.time.after(TICK);
        }
        let clock = &mut self.time.0[usize::from(input == Input::WallClock)];
        *clock = recorded.unwrap_or(0).max(*clock);
        Some(*clock)
    }
}

/// The times at which things happened to each object.
#[derive(Default)]
pub(super) struct Stamps(BTreeMap<u64, Stamp>);

#[derive(Default)]
struct Stamp {
    version: Time,
    latest: Time,
    messages: VecDeque<Time>,
}

impl Stamps {
    /// An event of this `kind` has happened at `object`, in a thread that was at `time`.
    pub fn pass(&mut self, object: u64, kind: Kind, time: &mut Time) {
        use Kind::*;
        let (stamp, rule) = (self.0.entry(object).or_default(), kind.rule());
        if rule.tally == Tally::Count
            || matches!(kind, Start | Join | ScopeJoin | Leave | Delivered | Collect)
        {
            time.catch_up(stamp.latest);
        }
        if rule.access != Access::None {
            time.catch_up(stamp.version);
        }
        match kind {
            Send | Offer => stamp.messages.push_back(*time),
            Receive | Take => time.catch_up(stamp.messages.pop_front().unwrap_or_default()),
            _ => {}
        }
        if rule.access == Access::Replace {
            stamp.version = *time;
        }
        if rule.access == Access::Replace || rule.tally == Tally::Mark || kind == Spawn {
            stamp.latest.catch_up(*time);
        }
    }
}
