//! Going live: runs the real program to the present state, and on from there.
//!
//! Each such run is a fresh process that follows a schedule of the state. It is merged into the
//! history, and taken back unless it did every event of the state as the history has it.

use super::{Error, Result, Session, View};
use crate::history::{Backup, Difference, EventId, Kind, RunId, State, ThreadId, Value};
use crate::recording::{Launch, Note, Recording};
use crate::scheduler::{Plan, Policy, Step};
use crate::source::Names;

/// A live run that takes this many steps past the state is given up as endless.
const STEP_LIMIT: u64 = 5_000_000;

/// Runs the program. Holding one is the session's permission to do so.
pub trait Runner {
    /// Starts the program as `launch` says, has it follow `plan`, and returns its recording.
    fn run(&mut self, launch: &Launch, plan: &Plan) -> Result<Recording>;
}

/// A live run that is in the history until it is adopted or discarded.
struct Trial {
    recording: Recording,
    backup: Backup,
    names: Names,
    run: RunId,
    /// The state, in the new history's terms.
    state: State,
    /// How many steps it took to reach it.
    prefix: usize,
}

impl Session {
    /// Runs the program to the present state, to check that it gets there with the same values.
    /// The run joins the history only if it has values that were not recorded.
    pub fn reproduce(&mut self) -> Result<()> {
        let is_skipped = |&event: &EventId| self.history.value(event) == Value::Skipped;
        let skipped = Vec::from_iter(self.state.events().filter(is_skipped));
        let trial = self.try_run(None, Policy::Pause)?;
        if skipped.into_iter().any(|event| self.history.value(event).is_known()) {
            self.adopt(trial);
        } else {
            self.discard(trial);
        }
        Ok(())
    }

    /// Finds what `thread` does in the present state, and returns that event with its run.
    pub(super) fn step_live(&mut self, thread: ThreadId) -> Result<(RunId, EventId)> {
        let trial = self.try_run(Some(thread), Policy::Pause)?;
        let run = self.history.run(trial.run);
        let Some(event) = run.order.get(trial.prefix) else {
            let view = self.view_of(&trial);
            let error = match run.pending.iter().find(|intent| intent.thread == thread) {
                Some(intent) if matches!(run.ending, Some(Note::Strayed(_))) => {
                    let error =
                        Error::new(format!("{thread} cannot move: it {}", view.waiting(intent)));
                    error.about(view.holders(intent)).hint("step another thread, or `continue`")
                }
                _ => Error::new(format!(
                    "{thread} did nothing more: the live run {}",
                    view.ending(trial.run)
                )),
            };
            self.discard(trial);
            return Err(error);
        };
        Ok((self.adopt(trial), event))
    }

    /// Runs the program from the present state to its end, and returns that run.
    pub(super) fn finish_live(&mut self) -> Result<RunId> {
        let trial = self.try_run(None, Policy::Fair)?;
        Ok(self.adopt(trial))
    }

    fn try_run(&mut self, mover: Option<ThreadId>, then: Policy) -> Result<Trial> {
        let schedule = self.state.schedule(&self.history).ok_or_else(|| self.unreachable())?;
        // The exit would end the process before the other threads had their turns.
        let is_planned =
            |&event: &EventId| !matches!(self.history.event(event).kind, Kind::Init | Kind::Exit);
        let expected: Vec<_> = schedule.iter().copied().filter(is_planned).collect();
        let mut steps = self.history.plan_steps(expected.iter().copied());
        steps.extend(
            mover.map(|thread| Step { thread: self.history.thread(thread).key, choice: 0 }),
        );
        let circumstances = self.history.run(self.principal).circumstances.clone();
        let recording = self.run_program(&Plan {
            step_limit: STEP_LIMIT,
            ..Plan::new(circumstances, steps, then)
        })?;

        let recorded = recording.runs.first().ok_or(Error::new("the program recorded nothing"))?;
        let backup = self.history.back_up();
        let (run, difference) = self.history.add_run(recorded);
        self.sources.add(&recording.sources);
        let names = Names::new(&self.history, &self.sources);
        let is_kept = |&event: &EventId| self.history.contains(event);
        let state = State::after(&self.history, schedule.iter().copied().filter(is_kept));
        let trial = Trial { recording, backup, names, run, state, prefix: expected.len() };
        match self.check(&trial, &expected, difference) {
            Ok(()) => Ok(trial),
            Err(error) => {
                self.discard(trial);
                Err(error)
            }
        }
    }

    /// Fails with the first difference between what `trial` did and what the history says.
    fn check(
        &self,
        trial: &Trial,
        expected: &[EventId],
        difference: Option<Difference>,
    ) -> Result<()> {
        let (order, view) = (&self.history.run(trial.run).order, self.view_of(trial));
        let strayed =
            expected.iter().enumerate().find(|&(at, &event)| order.get(at) != Some(event));
        let (expected, found) = match (strayed, difference) {
            (Some((at, &expected)), _) => (expected, order.get(at)),
            (None, Some(Difference { expected, found })) => (expected, Some(found)),
            (None, None) => return Ok(()),
        };
        let thread = self.history.event(expected).thread.unwrap_or(ThreadId::MAIN);
        let pending =
            self.history.run(trial.run).pending.iter().find(|intent| intent.thread == thread);
        let is_alike = |found| view.label(found) == view.label(expected);
        let moved = found.filter(|&found| is_alike(found)).and_then(|found| {
            view.site(expected).zip(view.site(found)).filter(|(before, now)| before != now)
        });
        let instead = match (found, pending) {
            _ if let Some((before, now)) = moved => {
                format!("it did so at {now:#}, not at {before:#}")
            }
            (Some(found), _) if is_alike(found) => "it did so with other causes or values".into(),
            (Some(found), _) => {
                let place = view.site(found).map(|site| format!(" at {site}")).unwrap_or_default();
                format!("it did `{}`{place}", view.label(found))
            }
            (None, Some(intent)) => format!("it {}", view.waiting(intent)),
            (None, None) => format!("the run {}", view.ending(trial.run)),
        };
        let difference = format!("where {thread} did {}, {instead}", view.mention(expected));
        if let Some(files) = self.changed_files(&trial.recording) {
            // The places and names of the new events would be read from the old text.
            let message = format!(
                "{files} changed since the recording, and the program diverged from it at {}",
                self.view().mention(expected)
            );
            return Err(Error::new(message).about([expected]).hint(
                "going live takes the program as it was: undo the edit and build it, or record again; `rdbg replay` follows a recording through edits",
            ));
        }
        let message = format!("the program diverged from the recording: {difference}");
        let error = Error::new(message).about([expected]);
        if trial.recording.runs[0].notes.iter().any(|note| matches!(note, Note::Missed(_))) {
            return Err(error.hint("an Arc's count decides something on this branch, and has no events in this recording; `rdbg explore` makes one that has them"));
        }
        if moved.is_some() {
            return Err(error.hint("its source may have changed since the recording; if not, something unrecorded led it elsewhere"));
        }
        Err(error.hint("it depends on something unrecorded (the clock, randomness, input), or has been changed"))
    }

    /// The files that `live` has with another text than the recording, as `a.rs has`.
    fn changed_files(&self, live: &Recording) -> Option<String> {
        let has_changed = |(path, text): &(&String, &String)| {
            self.recording.sources.get(*path).is_some_and(|recorded| recorded != *text)
        };
        let mut files = live.sources.iter().filter(has_changed).map(|(path, _)| path);
        Some(match (files.next()?, files.count()) {
            (file, 0) => format!("{file} has"),
            (file, others) => format!("{file} and {others} more have"),
        })
    }

    fn unreachable(&self) -> Error {
        let error =
            Error::new("no forward run reaches this state, so the program cannot be run to it");
        match self.state.holes().first() {
            Some(&hole) => error.about([hole]).hint(format!(
                "`do {hole}` fills this hole, and `rollback {hole}` undoes its orphans"
            )),
            None => error.hint(
                "its events prevent each other in every order; `back` or `rollback` leads out",
            ),
        }
    }

    fn view_of<'a>(&'a self, trial: &'a Trial) -> View<'a> {
        let Trial { state, names, run, .. } = trial;
        View { state, names, guide: *run, ..self.view() }
    }

    fn adopt(&mut self, trial: Trial) -> RunId {
        self.keep(trial.recording);
        self.history.commit(trial.backup);
        (self.names, self.state) = (trial.names, trial.state);
        self.last_end = None;
        self.extend_shortcuts();
        trial.run
    }

    fn discard(&mut self, trial: Trial) {
        self.history.restore(trial.backup);
    }

    /// Adds a live run to what will be saved.
    pub(super) fn keep(&mut self, recording: Recording) {
        self.sources.add(&recording.sources);
        self.recording.append(recording);
    }

    /// How the program of the run that it opened on was started.
    pub fn launch(&self) -> Result<&Launch> {
        let launch = self.recording.runs[self.principal.index()].launch();
        launch.ok_or(Error::new("the recording does not say how its program was started"))
    }

    pub(super) fn run_program(&mut self, plan: &Plan) -> Result<Recording> {
        let launch = self.launch()?.clone();
        self.runner.as_mut().ok_or_else(forbidden)?.run(&launch, plan)
    }
}

pub(super) fn forbidden() -> Error {
    Error::new("that takes running the program, which rdbg may not do").hint("start it with --live")
}
