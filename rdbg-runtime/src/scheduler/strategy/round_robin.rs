//! A thread runs until it has to wait or should switch, and then the next one does.

use super::{Decision, Strategy};

pub(super) struct RoundRobin;

impl Strategy for RoundRobin {
    fn choose(&mut self, &Decision { candidates, current, should_switch, .. }: &Decision) -> usize {
        let from = current.map_or(0, |index| index + usize::from(should_switch));
        candidates.iter().copied().find(|&index| index >= from).unwrap_or(candidates[0])
    }
}
