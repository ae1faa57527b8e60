//! Fits a regression to the program as it is now, by one run of that.

use std::collections::VecDeque;

use rdbg_format::plan::{Choice, Step};
use rustc_hash::{FxHashMap, FxHashSet};

use super::trace::Event;
use super::{Regression, Stretch, Thread, Trace};
use crate::history::{Kind, ThreadKey};

/// An event on a line that has been edited is looked for this many steps around its old position.
const REACH: usize = 8;

impl Regression {
    /// Its steps in the program that made `trace`. Where a thread did not come to the end of a
    /// stretch there, the stretch keeps its length, and the next run may show more.
    pub(in crate::search) fn steps_in(&self, trace: &Trace) -> Vec<Step> {
        let keys = self.keys_in(trace);
        let known = FxHashSet::from_iter(keys.iter().copied());
        let is_new = |event: &&Event| !known.contains(&event.step.thread);
        let (mut steps, mut taken) = (Vec::new(), FxHashMap::default());
        for stretch in &self.stretches {
            let thread = keys[stretch.thread];
            let own = trace.threads.get(&thread).map_or(&[][..], Vec::as_slice);
            let start = taken.get(&thread).copied().unwrap_or(0);
            let last = stretch.last_in(trace, own, start);
            taken.insert(thread, last + 1);
            for index in start..=last {
                let mut choice = if index == last { stretch.choice } else { Choice::FIRST };
                if let Some(&position) = own.get(index) {
                    // A thread that an edit has added moves where it did in the run, since this
                    // step may wait for it.
                    let added = trace.events[..position].iter().rev().take_while(is_new).count();
                    steps.extend(trace.events[position - added..position].iter().map(|it| it.step));
                    // A sleep has only one way to end.
                    if trace.events[position].kind == Kind::Sleep {
                        choice = Choice::Fail;
                    }
                }
                steps.push(Step { thread, choice });
            }
        }
        steps
    }

    /// What each of its threads is called in `trace`. One more spawn changes the keys of all later
    /// threads, and then those that come from one line are told apart by their order.
    fn keys_in(&self, trace: &Trace) -> Vec<ThreadKey> {
        let has_moved = |it: &&Thread| {
            !trace.threads.contains_key(&it.key) || trace.origin(it.key) != it.origin
        };
        let origins = self.threads.iter().filter(has_moved).map(|it| it.origin);
        let mut successors = FxHashMap::from_iter(origins.map(|it| (it, VecDeque::new())));
        for &key in trace.threads.keys() {
            successors.entry(trace.origin(key)).and_modify(|keys| keys.push_back(key));
        }
        let key = |it: &Thread| successors.get_mut(&it.origin)?.pop_front();
        let renamed = self.threads.iter().map(key);
        renamed.zip(&self.threads).map(|(key, thread)| key.unwrap_or(thread.key)).collect()
    }
}

impl Stretch {
    /// Which of its thread's `own` events in `trace` it ends with, if it begins at `start`.
    fn last_in(&self, trace: &Trace, own: &[usize], start: usize) -> usize {
        let expected = start + self.steps - 1;
        let event = |index: usize| &trace.events[own[index]];
        let is_anchor =
            |&index: &usize| (event(index).line, event(index).visits) == (self.line, self.visits);
        let on_edited_line = || {
            let near = expected.saturating_sub(REACH).max(start)..own.len().min(expected + REACH);
            let alike = near.filter(|&index| event(index).kind.name() == self.kind);
            alike.min_by_key(|index| index.abs_diff(expected))
        };
        (start..own.len()).find(is_anchor).or_else(on_edited_line).unwrap_or(expected)
    }
}
