//! Moves of exactly what the user names: an event, its causes, its consequences, or all.

use super::guide::Guide;
use crate::history::{EventId, Obstacle, RunId, Sequence, State, ThreadId};
use crate::session::{Breakpoint, Error, Result, Session};

/// What a move did.
#[derive(Default)]
pub struct Motion {
    /// The events that it did, in order.
    pub done: Sequence,
    /// The events that it undid, in order.
    pub undone: Sequence,
    /// The run that it made of the program, if it needed one.
    pub new_run: Option<RunId>,
    /// Why it went no further, unless it simply did what was asked.
    pub stop: Option<Stop>,
}

/// Why a move stopped.
pub enum Stop {
    /// This event set this breakpoint off.
    Breakpoint(Breakpoint, EventId),
    /// The state is empty.
    Start,
    /// The state is the end of this run.
    End(RunId),
    /// The user interrupted it.
    Interrupted,
    /// Its next step was refused.
    Refused(Error),
}

impl Session {
    /// Goes to the empty state.
    pub fn start(&mut self) -> Motion {
        self.state = State::start(&self.history);
        self.guide = Guide::new(self.guide.run);
        (self.selected, self.is_pinned) = (self.history.first_thread(), false);
        self.chosen_frame = None;
        Motion { stop: Some(Stop::Start), ..Motion::default() }
    }

    /// Goes to the end of `run`, or of the one that the session opened on.
    pub fn end(&mut self, run: Option<RunId>) -> Motion {
        let run = run.unwrap_or(self.principal);
        let known = self.last_end.take().filter(|(last, _)| *last == run);
        self.state = known.map_or_else(|| State::end_of(&self.history, run), |(_, end)| end);
        self.last_end = Some((run, self.state.clone()));
        self.guide = Guide::at_end(run, &self.history);
        (self.selected, self.is_pinned) = (self.view().culprit(run), false);
        self.chosen_frame = None;
        Motion { stop: Some(Stop::End(run)), ..Motion::default() }
    }

    /// Does exactly `event`.
    pub fn fire(&mut self, event: EventId) -> Result<Motion> {
        self.state.fire(&self.history, event).map_err(|obstacle| self.refusal(event, obstacle))?;
        let mut motion = Motion::default();
        self.did(event, &mut motion);
        Ok(motion)
    }

    /// Does `event` and its missing causes.
    pub fn replay(&mut self, event: EventId) -> Result<Motion> {
        let mut motion = Motion::default();
        self.replay_into(event, &mut motion)?;
        Ok(motion)
    }

    pub(crate) fn replay_into(&mut self, event: EventId, motion: &mut Motion) -> Result<()> {
        let done = self.state.replay(&self.history, event).map_err(|(stuck, obstacle)| {
            let mut error = self.refusal(stuck, obstacle);
            if stuck != event {
                let goal = self.view().mention(event);
                error.message.insert_str(0, &format!("{goal} cannot be reached: its cause "));
            }
            error
        })?;
        done.iter().for_each(|event| self.did(event, motion));
        Ok(())
    }

    /// Undoes exactly `event`, which must have no present consequence.
    pub fn undo(&mut self, event: EventId) -> Result<Motion> {
        self.state.undo(&self.history, event).map_err(|obstacle| self.refusal(event, obstacle))?;
        Ok(self.undid([event]))
    }

    /// Undoes exactly `event`, and leaves its consequences as orphans.
    pub fn undo_out_of_order(&mut self, event: EventId) -> Result<Motion> {
        let undone = self.state.undo_out_of_order(&self.history, event);
        undone.map_err(|obstacle| self.refusal(event, obstacle))?;
        self.undone_out_of_order = Some(event);
        Ok(self.undid([event]))
    }

    /// Undoes `event` and its consequences.
    pub fn rollback(&mut self, event: EventId) -> Result<Motion> {
        let undone = self.state.rollback(&self.history, event);
        let undone = undone.map_err(|obstacle| self.refusal(event, obstacle))?;
        Ok(self.undid(undone.iter()))
    }

    /// Undoes the last `steps` events of `thread`, or all that it has, and their consequences.
    pub fn rollback_thread(&mut self, thread: ThreadId, steps: usize) -> Result<Motion> {
        let past = self.history.thread_from(self.state.tip(thread));
        let earliest = past.filter(|it| self.state.contains(it.id)).take(steps).last();
        let nothing = || Error::new(format!("{thread} has done nothing to undo"));
        self.rollback(earliest.ok_or_else(nothing)?.id)
    }

    /// Explains an obstacle, with going live as a way past where that is one.
    pub(crate) fn refusal(&self, event: EventId, obstacle: Obstacle) -> Error {
        let error = self.view().refusal(event, obstacle);
        let step = self.history.event(event);
        match step.thread.filter(|&thread| self.state.tip(thread) == step.previous) {
            Some(thread)
                if matches!(obstacle, Obstacle::Prevention(_) | Obstacle::Conflict(_))
                    && self.state.holes().is_empty() =>
            {
                let has_other =
                    matches!(self.view().standing(thread), crate::session::Standing::Ready(_));
                error.hint(match self.runner.is_some() || has_other {
                    true => format!("`step {thread}` shows what {thread} does now instead"),
                    false => format!("with --live, `step {thread}` runs the program to see what {thread} does now instead"),
                })
            }
            _ => error,
        }
    }

    /// Accounts for an `event` that was just done.
    pub(crate) fn did(&mut self, event: EventId, motion: &mut Motion) {
        motion.done.push(event);
        self.guide.note_done(event, &self.history);
        self.follow(event);
    }

    fn undid(&mut self, events: impl IntoIterator<Item = EventId>) -> Motion {
        let mut motion = Motion::default();
        events.into_iter().for_each(|event| self.took_back(event, &mut motion));
        motion
    }

    /// Accounts for an `event` that was just undone.
    pub(crate) fn took_back(&mut self, event: EventId, motion: &mut Motion) {
        motion.undone.push(event);
        self.guide.note_undone(event, &self.history);
        self.follow(event);
    }

    /// Selects the thread of `event`, and none of its frames in particular.
    pub(crate) fn follow(&mut self, event: EventId) {
        self.chosen_frame = None;
        if let Some(thread) = self.history.event(event).thread.filter(|&it| it != self.selected) {
            (self.selected, self.is_pinned) = (thread, false);
        }
    }
}
