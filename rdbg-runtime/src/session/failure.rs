//! Where a run went wrong, as events that a view can point at.

use super::View;
use crate::history::{EventId, Intent, Kind, Outcome, RunId, State};

/// An operation that a run ended without completing.
pub struct Wait {
    /// The operation.
    pub intent: Intent,
    /// The events by which other threads held what it needed.
    pub holders: Vec<EventId>,
    /// Both in words, to follow the thread's name.
    pub situation: String,
}

impl View<'_> {
    /// The events at which `run` failed: its panic or its exit, or else each stuck thread's last.
    pub fn failure_events(&self, run: RunId) -> Vec<EventId> {
        if let Some(&panic) = self.history.fatal_panics(run).first() {
            return vec![panic];
        }
        let run = self.history.run(run);
        let mut latest = run.order.iter().rev();
        match run.outcome() {
            Outcome::Ok | Outcome::Incomplete => Vec::new(),
            Outcome::Deadlock => run.pending.iter().filter_map(|it| it.previous).collect(),
            Outcome::Exit => {
                Vec::from_iter(latest.find(|&it| self.history.event(it).kind == Kind::Exit))
            }
            Outcome::Panic | Outcome::Signal => Vec::from_iter(latest.next()),
        }
    }

    /// What the threads of `run` were about to do, if it was ended from outside or hung.
    pub fn unfinished(&self, run: RunId) -> &[Intent] {
        let run = self.history.run(run);
        let is_cut =
            matches!(run.outcome(), Outcome::Deadlock | Outcome::Incomplete | Outcome::Signal);
        if is_cut { &run.pending } else { &[] }
    }

    /// The same, with what they were waiting for.
    pub fn waits(&self, run: RunId) -> Vec<Wait> {
        let pending = self.unfinished(run);
        if pending.is_empty() {
            return Vec::new();
        }
        let end = View { state: &State::end_of(self.history, run), guide: run, ..*self };
        let wait = |intent: &Intent| Wait {
            intent: *intent,
            holders: end.holders(intent),
            situation: end.waiting(intent),
        };
        let mut waits: Vec<_> = pending.iter().map(wait).collect();
        waits.sort_by_key(|wait| wait.intent.thread);
        waits
    }
}
