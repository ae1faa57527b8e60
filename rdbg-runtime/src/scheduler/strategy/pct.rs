//! Probabilistic concurrency testing (Burckhardt, Kothari, Musuvathi and Nagarakatte, ASPLOS 2010).
//!
//! Threads have random priorities, and the running one drops to the bottom at a few random steps.
//! Unlike in the paper, it also drops when it yields or uses up its time slice, so that a loop that
//! waits cannot starve the others.

use super::{Decision, Dice, Strategy};
use crate::format::mix;

/// The most priority changes in a run. A bug that needs d orderings takes d - 1.
const MOST_CHANGES: u64 = 4;

pub(super) struct Pct {
    dice: Dice,
    /// How many decisions a run is expected to take, and how many this one has taken.
    length: u64,
    decisions: u64,
    /// The threads whose priority has dropped, the lowest last.
    demoted: Vec<usize>,
}

impl Pct {
    pub fn new(seed: u64, length: u64) -> Pct {
        Pct { dice: Dice::new(seed), length: length.max(1), decisions: 0, demoted: Vec::new() }
    }
}

impl Strategy for Pct {
    fn choose(&mut self, decision: &Decision<'_>) -> usize {
        let seed = self.dice.seed;
        let changes = 1 + mix(seed, 0) % MOST_CHANGES;
        let is_change = (1..=changes).any(|n| mix(!seed, n) % self.length == self.decisions);
        self.decisions += 1;
        if let Some(current) = decision.current.filter(|_| is_change || decision.should_switch) {
            self.demoted.retain(|&index| index != current);
            self.demoted.push(current);
        }
        let rank = |&index: &usize| {
            let demotion = self.demoted.iter().position(|&it| it == index);
            (demotion, mix(seed, decision.threads[index].key.0))
        };
        decision.candidates.iter().copied().min_by_key(rank).unwrap_or(decision.candidates[0])
    }

    fn draw(&mut self) -> Option<u64> {
        Some(self.dice.throw())
    }
}
