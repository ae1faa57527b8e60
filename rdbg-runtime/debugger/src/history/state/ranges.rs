//! Questions about many consecutive steps, which a state answers a word of bits at a time.

use std::ops::Range;

use super::State;
use crate::history::{EventId, History, PAGE, RunId};

impl State {
    /// No step from this position on is present.
    pub(crate) fn horizon(&self) -> usize {
        self.tips.iter().flatten().map(|tip| tip.steps_through()).max().unwrap_or(0)
    }

    /// False only if none of `steps` is present.
    pub(crate) fn may_have_any(&self, steps: Range<usize>) -> bool {
        self.closure.has_any(steps)
    }

    /// Whether all of `steps` are present.
    pub(crate) fn has_all(&self, steps: Range<usize>) -> bool {
        self.holes_among(&steps) == 0 && self.closure.has_all(steps)
    }

    fn holes_among(&self, steps: &Range<usize>) -> usize {
        self.holes.range(EventId::step(steps.start)..EventId::step(steps.end)).count()
    }

    /// How many steps of `run` are present.
    pub fn shared_with(&self, history: &History, run: RunId) -> usize {
        let present =
            |steps| self.closure.count_among(Range::clone(&steps)) - self.holes_among(&steps);
        history.run(run).order.ranges(0).map(present).sum()
    }

    /// The first position from `start` on at which `run` has an absent step, or else its length.
    pub fn frontier(&self, history: &History, run: RunId, start: usize) -> usize {
        let mut position = start;
        for mut steps in history.run(run).order.ranges(start) {
            let first = steps.start;
            // Most often the very first is absent.
            if self.contains(EventId::step(first)) {
                for stride in [64 * PAGE, PAGE] {
                    while steps.len() >= stride && self.has_all(steps.start..steps.start + stride) {
                        steps.start += stride;
                    }
                }
            }
            match steps.clone().find(|&index| !self.contains(EventId::step(index))) {
                Some(absent) => return position + absent - first,
                None => position += steps.end - first,
            }
        }
        position
    }
}
