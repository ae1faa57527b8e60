//! Any candidate is as likely as another, at each step.

use super::{Decision, Dice, Strategy};

pub(super) struct RandomWalk(pub Dice);

impl Strategy for RandomWalk {
    fn choose(&mut self, decision: &Decision<'_>) -> usize {
        decision.candidates[self.0.throw() as usize % decision.candidates.len()]
    }

    fn draw(&mut self) -> Option<u64> {
        Some(self.0.throw())
    }
}
