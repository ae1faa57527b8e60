//! Has the scheduler give the threads random priorities, and change them at a few random steps.

use rdbg_format::plan::{Plan, Policy};

use super::{Strategy, Turn};

pub(super) struct Pct;

impl Strategy for Pct {
    fn foresee(&self, turn: &Turn<'_>) -> Option<Plan> {
        Some(plan(turn))
    }
}

pub(super) fn plan(turn: &Turn<'_>) -> Plan {
    turn.near_home(Policy::Priorities { seed: turn.seed, length: turn.length })
}
