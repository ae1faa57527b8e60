//! Tells a livelock from a loop that is only long.
//!
//! A step is *idle* if its thread has done the same before: the same operation at the same place
//! and object, with the same outcome and value. A livelock is suspected when the latest steps were
//! all idle, and every thread that can move is about to repeat one.
//!
//! No test can prove that a loop never ends, so a *probation* follows: the recording stops, and the
//! threads go on for millions of steps, with none of the scheduler's other work. The livelock is
//! confirmed if all of those are idle too, and each of the threads is waiting rather than working.
//! A thread waits if it yields, sleeps, times out or calls `spin_loop`, or if its stack comes back
//! to a state that it had before, which that of a loop with a counter does not.
//!
//! Otherwise the run cannot go on, since its recording has a gap. It ends with the word that it
//! must be made again with more patience.

use std::collections::BTreeSet;

use super::thread::Thread;
use super::{Effect, Request};
use crate::format::plan::LivelockLimits;
use crate::format::{Note, Observation, ThreadKey, mix};
use crate::log::{assumptions, store};

/// Steps are forgotten beyond this many, so a longer loop is never taken for a livelock.
const MOST_REMEMBERED: usize = 4096;
/// For how many of its first steps on probation a thread's stack is looked at.
const SAMPLES: usize = 64;
/// On probation, a thread takes up to this many steps before the next one does.
const LONGEST_SLICE: u64 = 4096;
/// A step that follows a yield or a timeout counts for this many on probation, since it takes far
/// longer in a real run.
const YIELD_WEIGHT: u64 = 4;

/// The steps of a run, as far as they tell whether the next one is idle.
#[derive(Default)]
pub(super) struct Repetition {
    /// Hashes of requests, and of requests with their effects.
    seen: BTreeSet<u64>,
    /// How many steps in a row have been idle.
    pub idle_steps: u64,
}

impl Repetition {
    /// Learns that `thread` did `request` with this `effect`, and tells whether that was idle.
    pub fn observe(&mut self, thread: ThreadKey, request: Request, effect: Effect) -> bool {
        let request = hash(thread, request);
        // A loop that opens a file in each round is waiting for more than the other threads.
        let circumstance = assumptions::outside_calls() << 16 | effect.kind as u64;
        let step = mix(request ^ circumstance, effect.value);
        let is_idle = !effect.kind.sends() && self.seen.contains(&step);
        if !is_idle {
            if self.seen.len() >= MOST_REMEMBERED {
                self.seen.clear();
            }
            self.seen.extend([request, step]);
        }
        self.idle_steps = if is_idle { self.idle_steps + 1 } else { 0 };
        is_idle
    }

    /// Whether `thread` has done before what it is about to do.
    pub fn has_seen(&self, thread: &Thread) -> bool {
        thread.request.is_some_and(|request| self.seen.contains(&hash(thread.key, request)))
    }
}

fn hash(thread: ThreadKey, request: Request) -> u64 {
    let site = request.operation.at.address() as u64;
    mix(
        thread.0 ^ site.rotate_left(32),
        request.object.unwrap_or(0) ^ request.operation.kind as u64,
    )
}

/// The test of a suspected livelock.
pub(super) struct Probation {
    limits: LivelockLimits,
    /// How many idle steps came before it.
    prelude: u64,
    /// How many steps it has taken, and what they count for.
    steps: u64,
    weight: u64,
    /// How many more steps the current thread takes.
    slice: u64,
    /// By the index of the thread.
    suspects: Vec<Suspect>,
}

#[derive(Clone, Default)]
struct Suspect {
    has_moved: bool,
    is_waiting: bool,
    stacks: Vec<Option<u64>>,
}

impl Probation {
    pub fn begin(limits: LivelockLimits, prelude: u64, threads: usize) -> Probation {
        let suspects = vec![Suspect::default(); threads];
        Probation { limits, prelude, steps: 0, weight: 0, slice: 0, suspects }
    }

    /// Counts a step that the thread at `index` asks for, and tells whether it keeps the turn for
    /// that. `stack` gives a hash of its stack. It ends the run once the outcome is clear.
    pub fn admit(
        &mut self,
        threads: &[Thread],
        index: usize,
        stack: impl FnOnce() -> Option<u64>,
    ) -> bool {
        let thread = &threads[index];
        let Some(suspect) = self.suspects.get_mut(index) else { self.acquit(2) };
        suspect.has_moved = true;
        suspect.is_waiting |= thread.spin.has_paused || thread.timer.is_some();
        if !suspect.is_waiting {
            let stack = stack();
            suspect.is_waiting = stack.is_some() && suspect.stacks.contains(&stack);
            suspect.stacks.push(stack);
            if !suspect.is_waiting && suspect.stacks.len() == SAMPLES {
                // It computes, and nothing tells for how long.
                self.acquit(16);
            }
        }
        let is_slow = thread.spin.has_yielded || thread.timer.is_some();
        self.steps += 1;
        self.weight += if is_slow { YIELD_WEIGHT } else { 1 };
        if self.weight >= self.limits.probation {
            self.confirm(threads);
        }
        self.slice = self.slice.saturating_sub(1);
        self.slice > 0
    }

    /// Whether the stack of the thread at `index` is still being looked at.
    pub fn is_sampling(&self, index: usize) -> bool {
        self.suspects.get(index).is_some_and(|suspect| !suspect.is_waiting)
    }

    /// The thread that moves after the `current` one. Slices differ in length, so that threads that
    /// only get in each other's way get past each other.
    pub fn next(&mut self, threads: &[Thread], current: usize) -> usize {
        if threads.iter().any(Thread::is_away) {
            self.acquit(2);
        }
        self.slice = 1 + mix(self.steps, 0) % LONGEST_SLICE;
        let mut in_turn = (1..=threads.len()).map(|distance| (current + distance) % threads.len());
        in_turn.find(|&index| threads[index].can_move()).unwrap_or_else(|| self.acquit(2))
    }

    /// Ends the run, and asks for one that is `factor` times as patient as this one had to be.
    pub fn acquit(&self, factor: u64) -> ! {
        let patience = (self.prelude + self.steps).saturating_mul(factor);
        store::observe(&Observation::NeedsPatience(patience));
        store::end_run(&Note::Stopped("a loop that looked like a livelock was not one".into()))
    }

    fn confirm(&self, threads: &[Thread]) -> ! {
        for (thread, _) in threads.iter().zip(&self.suspects).filter(|(_, it)| it.has_moved) {
            store::observe(&Observation::Spins(thread.key));
        }
        store::end_run(&Note::Deadlocked)
    }
}
