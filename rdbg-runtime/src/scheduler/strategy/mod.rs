//! The ways to choose among the threads that may move. A [`Policy`] names one.
//!
//! The [picker](super::picker) applies the rules that all of them share, and asks the strategy only
//! where those leave a choice.

mod pct;
mod random_walk;
mod reads_from;
mod round_robin;
mod sleep_set;

use super::Policy;
use super::thread::Thread;
use crate::format::{Kind, mix};

pub(super) trait Strategy: Send {
    /// The thread that moves next, which is one of the decision's candidates.
    fn choose(&mut self, decision: &Decision<'_>) -> usize;

    /// The next random number, if the strategy leaves anything to chance.
    fn draw(&mut self) -> Option<u64> {
        None
    }

    /// Whether the run is one of an exhaustive search.
    fn is_exhaustive(&self) -> bool {
        false
    }

    /// Whether `thread` must not move, because another run covers what it is about to do.
    fn is_asleep(&self, _thread: &Thread) -> bool {
        false
    }

    /// Learns that the request of `thread` became an event of this `kind`, whoever chose that step.
    fn follow(&mut self, _thread: &Thread, _kind: Kind) {}

    /// Learns that step number `step` of the run was an event of this `kind` at `object`.
    fn observe(&mut self, _threads: &[Thread], _step: u64, _object: u64, _kind: Kind) {}
}

/// A point at which a strategy chooses. Threads are named by their index in `threads`.
pub(super) struct Decision<'a> {
    pub threads: &'a [Thread],
    /// Never empty, and in order.
    pub candidates: &'a [usize],
    /// The thread that took the last step.
    pub current: Option<usize>,
    /// Whether that thread has yielded, or has used up its time slice.
    pub should_switch: bool,
}

/// The strategy that `policy` names. There is none if the run is to end with its plan.
pub(super) fn of(policy: Policy) -> Option<Box<dyn Strategy>> {
    Some(match policy {
        Policy::Pause => return None,
        Policy::Fair => Box::new(round_robin::RoundRobin),
        Policy::Random { seed } => Box::new(random_walk::RandomWalk(Dice::new(seed))),
        Policy::Priorities { seed, length } => Box::new(pct::Pct::new(seed, length)),
        Policy::ReadsFrom { seed, length, wishes } => {
            Box::new(reads_from::ReadsFrom::new(seed, length, wishes))
        }
        Policy::SleepSet { asleep, since } => Box::new(sleep_set::SleepSet { asleep, since }),
    })
}

/// A seeded source of random numbers.
struct Dice {
    seed: u64,
    throws: u64,
}

impl Dice {
    fn new(seed: u64) -> Dice {
        Dice { seed, throws: 0 }
    }

    fn throw(&mut self) -> u64 {
        self.throws += 1;
        mix(self.seed, self.throws)
    }
}
