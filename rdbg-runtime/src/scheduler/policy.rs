//! Picks the next thread, once the plan's own steps are used up.

use super::Policy;
use super::table::Thread;
use crate::format::{Kind, mix};

/// How many steps in a row a thread gets while others are ready.
const SLICE: u32 = 1000;
/// How many steps the other threads get once one is about to exit the process. Whatever they can
/// do before the exit, a run shows by putting the exit last.
const LINGER: u32 = 1000;
/// How often the threads that are ready may give way before the next timeout fires.
const ROUNDS_BEFORE_TIMEOUT: u32 = 4;
/// The most priority changes in a run. A bug that needs d orderings takes d - 1.
const MOST_CHANGES: u64 = 4;

pub(super) const CUT_SPIN: &str = "a loop that only waits was not unrolled further";

pub(super) enum Verdict {
    Move { thread: usize, choice: u32 },
    Nobody,
    Pause,
}

pub(super) struct Picker {
    policy: Policy,
    /// Steps picked so far, not counting local ones.
    steps: u64,
    draws: u64,
    slice: u32,
    lingered: u32,
    rounds: u32,
    /// The threads whose priority has dropped, the lowest last.
    demoted: Vec<usize>,
    admission: Option<&'static str>,
}

impl Picker {
    pub fn new(policy: Policy) -> Picker {
        let (demoted, admission) = (Vec::new(), None);
        Picker { policy, steps: 0, draws: 0, slice: 0, lingered: 0, rounds: 0, demoted, admission }
    }

    /// Whether the run is one of an exhaustive search, which never forces a spinning thread to
    /// move, or it would never end.
    pub fn is_exhaustive(&self) -> bool {
        matches!(self.policy, Policy::Avoid { .. })
    }

    /// Why the last pick passed over a thread that could have moved, if it did.
    pub fn take_admission(&mut self) -> Option<&'static str> {
        self.admission.take()
    }

    /// Takes out of the sleep set each thread whose event depends on the latest of `steps`, which
    /// was of this `kind` at `object`.
    pub fn wake_dependants(&mut self, threads: &[Thread], steps: u64, object: u64, kind: Kind) {
        let Policy::Avoid { asleep, since } = &mut self.policy else { return };
        if steps <= *since {
            return;
        }
        asleep.retain(|&(key, postponed)| {
            let request = threads.iter().find(|thread| thread.key == key).and_then(|it| it.request);
            request.is_none_or(|request| request.object != Some(object))
                || postponed.rule().commutes_with(kind.rule())
        });
    }

    pub fn pick(&mut self, threads: &[Thread], current: Option<usize>) -> Verdict {
        if self.policy == Policy::Pause {
            return Verdict::Pause;
        }
        // No other thread can tell when a local event happens, so it goes at once.
        if let Some(thread) = current.filter(|&index| is_local(&threads[index]))
            && self.slice < SLICE
            && !self.is_asleep(&threads[thread])
        {
            self.slice += 1;
            return Verdict::Move { thread, choice: 0 };
        }

        let is_exit = |&index: &usize| threads[index].wants() == Some(Kind::Exit);
        let movable = (0..threads.len()).filter(|&index| threads[index].can_move());
        let (exits, others): (Vec<_>, Vec<_>) = movable.partition(is_exit);
        let (asleep, awake): (Vec<_>, Vec<_>) =
            others.into_iter().partition(|&index| self.is_asleep(&threads[index]));
        let (spinning, mut eligible): (Vec<_>, Vec<_>) =
            awake.into_iter().partition(|&index| threads[index].is_spinning());

        if !spinning.is_empty() {
            self.admission = Some(CUT_SPIN);
        }
        if !exits.is_empty() {
            self.linger(threads, &mut eligible, exits.len());
        }
        if eligible.is_empty() && !asleep.is_empty() {
            return Verdict::Pause;
        }
        let Some(candidates) = [eligible, exits, spinning].into_iter().find(|it| !it.is_empty())
        else {
            return Verdict::Nobody;
        };

        let has_had_enough =
            self.slice >= SLICE || current.is_some_and(|it| threads[it].spin.gave_way);
        self.rounds += u32::from(has_had_enough);
        let candidates = self.weigh_timeouts(threads, candidates);
        let thread = self.choose(threads, &candidates, current, has_had_enough);
        self.steps += 1;
        self.slice = if current == Some(thread) && !has_had_enough { self.slice + 1 } else { 0 };
        Verdict::Move { thread, choice: u32::from(self.draw().unwrap_or(0) as u16) }
    }

    pub fn is_asleep(&self, thread: &Thread) -> bool {
        matches!(&self.policy, Policy::Avoid { asleep, .. } if asleep.iter().any(|it| it.0 == thread.key))
    }

    fn linger(&mut self, threads: &[Thread], eligible: &mut Vec<usize>, exits: usize) {
        self.lingered += 1;
        if !self.is_exhaustive() {
            eligible.retain(|&index| threads[index].is_ready());
        }
        if self.lingered > LINGER && !eligible.is_empty() || exits > 1 {
            self.admission = Some("the process exited while a thread could still move");
        }
        if self.lingered > LINGER {
            eligible.clear();
        }
    }

    /// Narrows the candidates to those that are ready, or to one that times out.
    fn weigh_timeouts(&mut self, threads: &[Thread], candidates: Vec<usize>) -> Vec<usize> {
        let (mut ready, timed): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|&index| threads[index].is_ready());
        let Some(&earliest) =
            timed.iter().min_by_key(|&&index| threads[index].deadline.map(|it| it.0))
        else {
            return ready;
        };
        if ready.is_empty() || self.rounds >= ROUNDS_BEFORE_TIMEOUT {
            self.rounds = 0;
            return vec![earliest];
        }
        // On a busy machine any timeout may fire first.
        if let Some(number) = self.draw().filter(|number| number.is_multiple_of(4)) {
            ready.push(timed[(number >> 2) as usize % timed.len()]);
        }
        ready
    }

    fn choose(
        &mut self,
        threads: &[Thread],
        candidates: &[usize],
        current: Option<usize>,
        has_had_enough: bool,
    ) -> usize {
        if let Policy::Priorities { seed, length } = self.policy {
            let changes = 1 + mix(seed, 0) % MOST_CHANGES;
            let is_change = (1..=changes).any(|n| mix(!seed, n) % length.max(1) == self.steps);
            if let Some(current) = current.filter(|_| is_change || has_had_enough) {
                self.demoted.retain(|&index| index != current);
                self.demoted.push(current);
            }
            let rank = |&index: &usize| {
                (self.demoted.iter().position(|&it| it == index), mix(seed, threads[index].key.0))
            };
            return candidates.iter().copied().min_by_key(rank).unwrap_or(candidates[0]);
        }
        if let Some(number) = self.draw() {
            return candidates[number as usize % candidates.len()];
        }
        let from = current.map_or(0, |index| index + usize::from(has_had_enough));
        candidates.iter().copied().find(|&index| index >= from).unwrap_or(candidates[0])
    }

    /// The next random number, under a policy that has them.
    fn draw(&mut self) -> Option<u64> {
        let (Policy::Random { seed } | Policy::Priorities { seed, .. }) = self.policy else {
            return None;
        };
        self.draws += 1;
        Some(mix(seed, self.draws))
    }
}

fn is_local(thread: &Thread) -> bool {
    let is_local = |kind: Kind| kind.is_local() && !matches!(kind, Kind::Sleep | Kind::Exit);
    thread.is_waiting() && thread.wants().is_some_and(is_local)
}
