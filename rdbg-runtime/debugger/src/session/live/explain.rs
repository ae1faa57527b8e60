//! The search for the race that decides a failure, and the move that takes its other side.

use rustc_hash::FxHashMap;

use crate::history::{EventId, Race, RunId};
use crate::session::moving::guide::Guide;
use crate::session::{Error, Motion, Result, Session, diagnose};
use rdbg_format::plan::Step;

impl Session {
    /// Finds the race that decides the failure of the run being followed, and goes to the end of
    /// the run that shows it. That is a new one, unless the recording already had the answer.
    pub fn explain(&mut self) -> Result<Option<RunId>> {
        let run = self.guide.run;
        if !self.history.run(run).outcome().is_failure() {
            let error = Error::new(format!(
                "there is no failure to explain: the run {}",
                self.view().ending(run)
            ));
            return Err(error.hint("`rdbg explore` searches for one"));
        }
        let view = self.view();
        if view.deciding_race().is_some() || view.lateness().is_some() || view.repair().is_some() {
            self.end(Some(run));
            return Ok(None);
        }
        let launch = self.launch()?.clone();
        let runner = self.runner.as_deref_mut().ok_or_else(super::branch::forbidden)?;
        let Some(recording) = diagnose(&self.history, run, &launch, runner)? else {
            let error =
                Error::new("the program does not fail like this when it is run in the same order");
            return Err(error.hint("`check` names the first event that differs"));
        };
        let (run, _) = self.history.add_run(&recording.runs[0]);
        self.keep(recording);
        self.names = crate::source::Names::new(&self.history, &self.sources);
        self.last_end = None;
        self.extend_shortcuts();
        self.end(Some(run));
        Ok(Some(run))
    }

    /// Takes the other side of `race`, one of the run being followed: undoes both of its events,
    /// and has the loser go first. Where that was seen to pass, it then follows that very run.
    pub fn flip(&mut self, race: Race) -> Result<Motion> {
        let before = (self.state.clone(), self.guide.clone(), self.selected);
        self.end(Some(self.guide.run));
        let flipped = self.flip_from_end(race);
        if flipped.is_err() {
            (self.state, self.guide, self.selected) = before;
        }
        flipped
    }

    /// Undoes the stale read `event` with its consequences, and has it get the latest value instead.
    pub fn refresh(&mut self, event: EventId) -> Result<Motion> {
        let thread = self.history.event(event).thread.unwrap_or(self.selected);
        let (before, mut motion) = (self.state.clone(), Motion::default());
        for undone in self.state.rollback(&self.history, event).unwrap_or_default().iter() {
            self.took_back(undone, &mut motion);
        }
        let (run, fresh) =
            self.step_live(thread, &mut motion).inspect_err(|_| self.state = before)?;
        self.guide = Guide::new(run);
        Ok(Motion { undone: motion.undone, new_run: Some(run), ..self.fire(fresh)? })
    }

    fn flip_from_end(&mut self, race: Race) -> Result<Motion> {
        let mut motion = Motion::default();
        let confirmation = self.view().confirmation(race).filter(|_| self.runner.is_some());
        if let Some((shared, rest)) = confirmation {
            self.rewind_to_steps(&shared, &mut motion);
            let run = self.finish_live(&rest, &mut motion)?;
            (self.guide, motion.new_run) = (Guide::new(run), Some(run));
        } else {
            for event in self.state.rewind_to(&self.history, race).iter() {
                self.took_back(event, &mut motion);
            }
        }
        let stepped = self.step(Some(race.second.thread), 1)?;
        Ok(Motion { undone: motion.undone, new_run: stepped.new_run.or(motion.new_run), ..stepped })
    }

    /// Undoes the events of the run being followed until each thread has only as many as in `steps`.
    fn rewind_to_steps(&mut self, steps: &[Step], motion: &mut Motion) {
        let mut counts = FxHashMap::<_, usize>::default();
        steps.iter().for_each(|step| *counts.entry(step.thread).or_default() += 1);
        let is_past = |&event: &EventId| {
            let count = self.history.plan_step(event).and_then(|step| counts.get_mut(&step.thread));
            count.filter(|count| **count > 0).map(|count| *count -= 1).is_none()
        };
        let past = Vec::from_iter(self.history.run(self.guide.run).order.iter().filter(is_past));
        for event in past.into_iter().rev() {
            // Rolling back is for a damaged file, whose steps need not be closed under causes.
            for undone in self.state.rollback(&self.history, event).unwrap_or_default().iter() {
                self.took_back(undone, motion);
            }
        }
    }
}
