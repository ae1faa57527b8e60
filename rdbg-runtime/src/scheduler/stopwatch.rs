//! Notices that a thread has waited in the kernel between two steps, in a call that rdbg does not
//! stand in for. That time must show on the virtual clock, or the wait would seem to end early.

use std::time::{Duration, Instant};

use crate::os;

/// A shorter wait is left out, since the runtime's own calls take that long on a busy machine.
const SHORTEST_WAIT: Duration = Duration::from_millis(1);
/// Asking the kernel is too slow to do at every step.
const SHORTEST_LAP: Duration = Duration::from_micros(100);

/// It belongs to the kernel thread that started it.
pub(super) struct Stopwatch {
    since: Instant,
    sleeps: u64,
}

impl Stopwatch {
    pub fn start() -> Stopwatch {
        Stopwatch { sleeps: os::sleeps_of_this_thread(), since: Instant::now() }
    }

    /// The time since the last lap if the thread has waited in it, and otherwise zero. Computing
    /// counts for nothing, so that a run does not depend on the speed of the machine.
    pub fn lap(&mut self) -> Duration {
        let time = self.since.elapsed();
        if time < SHORTEST_LAP {
            return Duration::ZERO;
        }
        let earlier = std::mem::replace(self, Stopwatch::start());
        if time >= SHORTEST_WAIT && self.sleeps > earlier.sleeps { time } else { Duration::ZERO }
    }
}
