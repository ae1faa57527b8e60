//! Has the scheduler pick any thread that can move, at each step.

use rdbg_format::plan::{Plan, Policy};

use super::{Strategy, Turn};

pub(super) struct RandomWalk;

impl Strategy for RandomWalk {
    fn foresee(&self, turn: &Turn<'_>) -> Option<Plan> {
        Some(turn.near_home(Policy::Random { seed: turn.seed }))
    }
}
