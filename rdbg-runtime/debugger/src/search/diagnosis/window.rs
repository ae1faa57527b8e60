//! Finds the other end of the window that a deciding race opens or closes.
//!
//! That end is often no race that could be flipped alone: the intruder needs several steps to do its
//! harm, or a counter that both threads share orders them. So it is found by bisection over the
//! steps of the thread that was interrupted.

use super::narrow::splice;
use super::{Attempt, Experiments};
use crate::error::Result;
use crate::history::{Event, EventId, Kind, Race, ThreadId};
use rdbg_format::plan::{Choice, Plan, Step};

/// How far from the race the other end may be, in steps of its thread.
const WIDEST: usize = 256;
/// How many steps an intruder gets when it is to be over before a window opens.
const INTRUSION: usize = 2048;

impl Experiments<'_> {
    /// Two steps that conflict and make a window with `lead`, in the order of `failing`.
    pub(super) fn other_end(
        &mut self,
        failing: &Attempt,
        lead: Race,
    ) -> Result<Option<[EventId; 2]>> {
        let is_telling = |end: &[EventId; 2]| {
            !end.iter().any(|&it| failing.history.stack(it).belongs_to_executor())
        };
        match self.closing(failing, lead)?.filter(is_telling) {
            None => Ok(self.opening(failing, lead)?.filter(is_telling)),
            closing => Ok(closing),
        }
    }

    /// The winner's first step that must follow at once, after the loser's step that spoils it.
    fn closing(&mut self, failing: &Attempt, lead: Race) -> Result<Option<[EventId; 2]>> {
        let later = Vec::from_iter(failing.history.later_in_thread(failing.run, lead.first));
        let hurried = |count: usize| {
            let mut steps = failing.steps_before(lead.first);
            steps.extend(failing.history.plan_step(lead.first));
            steps.extend(failing.history.plan_steps(later[..count].iter().map(|it| it.id)));
            steps
        };
        let Some(count) = self.least_that_passes(failing, later.len(), hurried)? else {
            return Ok(None);
        };
        let closing = later[count - 1];
        let spoiler =
            failing.conflicts(closing, lead.second.thread).take_while(|&it| it < closing.id).last();
        Ok(spoiler.map(|spoiler| [spoiler, closing.id]))
    }

    /// The loser's last step that may wait for the winner's thread, before that one's step at its object.
    fn opening(&mut self, failing: &Attempt, lead: Race) -> Result<Option<[EventId; 2]>> {
        let history = &failing.history;
        let Some(intruder) = history.event(lead.first).thread else { return Ok(None) };
        let earlier = Vec::from_iter(history.thread_from(lead.second.previous).take(WIDEST));
        let step = Step { thread: history.thread(intruder).key, choice: Choice::FIRST };
        let delayed = |count: usize| {
            [failing.steps_before(earlier[count - 1].id), vec![step; INTRUSION]].concat()
        };
        let Some(count) = self.least_that_passes(failing, earlier.len(), delayed)? else {
            return Ok(None);
        };
        let opening = earlier[count - 1];
        let intrusion = failing.conflicts(opening, intruder).find(|&it| it > opening.id);
        Ok(intrusion.map(|intrusion| [opening.id, intrusion]))
    }

    /// The least count from 1 to `most` for which the run passes that takes the steps of `start`,
    /// and then what is left of `failing`.
    fn least_that_passes(
        &mut self,
        failing: &Attempt,
        most: usize,
        start: impl Fn(usize) -> Vec<Step>,
    ) -> Result<Option<usize>> {
        let rest = failing.steps_before_exit();
        let (mut fails, mut passes, mut count) = (0, None, most);
        while count > fails && !self.is_out_of_time {
            let suggestions = splice(&start(count), &rest);
            match self.passing(Plan { suggestions, defers: true, ..failing.plan_to_repeat() })? {
                Some(_) => passes = Some(count),
                None => fails = count,
            }
            count = fails.midpoint(passes.unwrap_or(fails));
        }
        Ok(passes.filter(|_| !self.is_out_of_time))
    }
}

impl Attempt {
    /// The steps of `thread` whose order with `event` matters.
    fn conflicts(&self, event: Event, thread: ThreadId) -> impl Iterator<Item = EventId> {
        let there = event.object.into_iter().flat_map(|object| self.history.events_at(object));
        // A write lock is two events, and its first stands for it.
        let is_start = |it: &Event| !it.kind.drops_guard() && it.kind != Kind::WriteLock;
        there
            .filter(move |it| it.thread == Some(thread) && is_start(it))
            .filter(move |it| !it.kind.rule().commutes_with(event.kind.rule()))
            .map(|it| it.id)
    }
}
