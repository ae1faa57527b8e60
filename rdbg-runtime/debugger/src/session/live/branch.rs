//! Going live: runs the real program to the present state, and on from there.
//!
//! Each such run is a fresh process that follows a schedule of the state. It is merged into the
//! history, and taken back unless it did every event of the state as the history has it,
//! [values](super::values) apart.

use super::values::Counterparts;
use crate::history::{Backup, Difference, Event, EventId, Kind, RunId, State, ThreadId, Value};
use crate::recording::{Launch, Note, Recording};
use crate::session::moving::guide::Guide;
use crate::session::{Error, Motion, Result, Session, View};
use crate::source::Names;
use rdbg_format::plan::{Choice, Plan, Policy, Step};

/// A live run that takes this many steps past the state is given up as endless.
const STEP_LIMIT: u64 = 5_000_000;
/// How many tests of one recording can wait for their turn together.
const MOST_TESTS: usize = 2_000;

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
    /// If its values differ from those in the history.
    counterparts: Option<Counterparts>,
}

impl Session {
    /// Runs the program to the present state, to check that it gets there with the same values.
    /// The run joins the history only if it has values or stacks that were not recorded.
    pub fn reproduce(&mut self) -> Result<()> {
        let is_skipped = |&event: &EventId| self.history.value(event) == Value::Skipped;
        let skipped = Vec::from_iter(self.state.events().filter(is_skipped));
        let stacks = self.history.stack_count();
        let trial = self.try_run(None, &[], Policy::Pause)?;
        if let Some(Counterparts { first, .. }) = trial.counterparts {
            let error = self.divergence(&trial, first.expected, Some(first.found));
            self.discard(trial);
            return Err(error.hint("only values differ, so live steps go on, with the new ones"));
        }
        if self.history.stack_count() > stacks
            || skipped.into_iter().any(|event| self.history.value(event).is_known())
        {
            self.adopt(trial, &mut Motion::default());
        } else {
            self.discard(trial);
        }
        Ok(())
    }

    /// Finds what `thread` does in the present state, and returns that event with its run.
    pub(crate) fn step_live(
        &mut self,
        thread: ThreadId,
        motion: &mut Motion,
    ) -> Result<(RunId, EventId)> {
        let trial = self.try_run(Some(thread), &[], Policy::Pause)?;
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
        Ok((self.adopt(trial, motion), event))
    }

    /// Runs the program from the present state to its end, and returns that run. It takes the
    /// `suggestions` as far as it can.
    pub(crate) fn finish_live(
        &mut self,
        suggestions: &[Step],
        motion: &mut Motion,
    ) -> Result<RunId> {
        let trial = self.try_run(None, suggestions, Policy::Fair)?;
        Ok(self.adopt(trial, motion))
    }

    fn try_run(
        &mut self,
        mover: Option<ThreadId>,
        suggestions: &[Step],
        then: Policy,
    ) -> Result<Trial> {
        let schedule = self.state.schedule(&self.history).ok_or_else(|| self.unreachable())?;
        // The exit would end the process before the other threads had their turns.
        let is_planned =
            |&event: &EventId| !matches!(self.history.event(event).kind, Kind::Init | Kind::Exit);
        let expected: Vec<_> = schedule.iter().copied().filter(is_planned).collect();
        let mut steps = self.history.plan_steps(expected.iter().copied());
        let mover = mover.map(|thread| self.history.thread(thread).key);
        steps.extend(mover.map(|thread| Step { thread, choice: Choice::FIRST }));
        let plan = self.history.plan_to_reach(&self.state, self.guide.run, steps, then);
        let plan = Plan { step_limit: STEP_LIMIT, suggestions: suggestions.to_vec(), ..plan };
        let recording = self.run_program(&plan.with_stacks())?;

        let recorded = recording.runs.first().ok_or(Error::new("the program recorded nothing"))?;
        let backup = self.history.back_up();
        let (run, difference) = self.history.add_run(recorded);
        self.sources.add(&recording.sources);
        let names = Names::new(&self.history, &self.sources);
        let verdict = self.check(run, &expected, difference, &recording);
        let (counterparts, divergence) = match verdict {
            Ok(counterparts) => (counterparts, None),
            Err(divergence) => (None, Some(divergence)),
        };
        let counterpart = |event| counterparts.as_ref().map_or(event, |it| it.event(event));
        // An exit was no part of the run, so it has no counterpart.
        let is_kept = |&event: &EventId| {
            let Event { kind, previous, .. } = self.history.event(event);
            self.history.contains(event)
                && (kind != Kind::Exit || previous.is_none_or(|it| counterpart(it) == it))
        };
        let state =
            State::after(&self.history, schedule.iter().map(|&it| counterpart(it)).filter(is_kept));
        let prefix = expected.len();
        let trial = Trial { recording, backup, names, run, state, prefix, counterparts };
        let Some((expected, found)) = divergence else { return Ok(trial) };
        let error = self.divergence(&trial, expected, found);
        self.discard(trial);
        Err(error)
    }

    /// Compares the live `run` with the `expected` events, and with the first `difference` that the
    /// merge found after them. Fails with an event that differs, and what was found in its place.
    fn check(
        &self,
        run: RunId,
        expected: &[EventId],
        difference: Option<Difference>,
        recording: &Recording,
    ) -> std::result::Result<Option<Counterparts>, (EventId, Option<EventId>)> {
        let order = &self.history.run(run).order;
        let mut pairs =
            Vec::from_iter(expected.iter().enumerate().map(|(at, &it)| (it, order.get(at))));
        let strays = |&(expected, found): &(EventId, Option<EventId>)| found != Some(expected);
        if !pairs.iter().any(strays) {
            pairs.extend(difference.map(|it| (it.expected, Some(it.found))));
        }
        match pairs.iter().copied().find(strays) {
            None => Ok(None),
            // The values of a program that has been edited would be shown beside the old text.
            Some(first) if self.changed_files(recording).is_some() => Err(first),
            Some(_) => {
                Counterparts::of(&self.history, pairs.iter().copied()).map_err(|at| pairs[at])
            }
        }
    }

    /// The error for a `trial` that did what was `found` in place of what was `expected`.
    fn divergence(&self, trial: &Trial, expected: EventId, found: Option<EventId>) -> Error {
        if let Some(Note::Strayed(reason)) = &self.history.run(trial.run).ending
            && reason.starts_with("the runtime cannot reach")
        {
            return Error::new(reason.clone())
                .hint("the recorded events can still be shown in this order, but not run in it");
        }
        let view = self.view_of(trial);
        let thread = self.history.event(expected).thread.unwrap_or(ThreadId::MAIN);
        let pending =
            self.history.run(trial.run).pending.iter().find(|intent| intent.thread == thread);
        let is_alike = |found| view.label(found) == view.label(expected);
        let moved = found.filter(|&found| is_alike(found)).and_then(|found| {
            (view.recorded_site(expected).zip(view.recorded_site(found)))
                .filter(|(before, now)| before != now)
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
        let difference = match found.filter(|_| expected.is_init()) {
            Some(found) => {
                format!("where it had {}, it had `{}`", view.mention(expected), view.label(found))
            }
            None => format!("where {thread} did {}, {instead}", view.mention(expected)),
        };
        if let Some(files) = self.changed_files(&trial.recording) {
            // The places and names of the new events would be read from the old text.
            let message = format!(
                "{files} changed since the recording, and the program diverged from it at {}",
                self.view().mention(expected)
            );
            return Error::new(message).about([expected]).hint(
                "going live takes the program as it was: undo the edit and build it, or record again; `rdbg replay` follows a recording through edits",
            );
        }
        let message = format!("the program diverged from the recording: {difference}");
        let error = Error::new(message).about([expected]);
        let notes = &trial.recording.runs[0].notes;
        if notes.iter().any(|note| matches!(note, Note::Missed(it) if it.has_arcs())) {
            return error.hint("an Arc's count decides something on this branch, and has no events in this recording; `rdbg explore` makes one that has them");
        }
        if moved.is_some() {
            return error.hint("its source may have changed since the recording; if not, something unrecorded led it elsewhere");
        }
        error.hint("it depends on something unrecorded (the clock, randomness, input), or has been changed")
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

    /// Keeps `trial`, which was made in the course of `motion`.
    fn adopt(&mut self, trial: Trial, motion: &mut Motion) -> RunId {
        if let Some(counterparts) = &trial.counterparts {
            self.move_to_counterparts(trial.run, counterparts, motion);
            self.guide = Guide::new(trial.run);
        }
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
    pub(crate) fn keep(&mut self, recording: Recording) {
        self.sources.add(&recording.sources);
        self.recording.append(recording);
    }

    /// How the program of the run that it opened on was started.
    pub fn launch(&self) -> Result<&Launch> {
        let launch = self.recording.runs[self.principal.index()].launch();
        launch.ok_or(Error::new("the recording does not say how its program was started"))
    }

    /// `launch`, with its harness told to start all the recorded tests at once. The order in which
    /// it started them is not recorded, so they must wait for the schedule rather than each other.
    pub fn with_every_test(&self, mut launch: Launch) -> Launch {
        let history = &self.history;
        let is_test = |&it: &ThreadId| it != ThreadId::MAIN && !history.has_spawn(it);
        if history.first_thread() != ThreadId::MAIN && history.threads().filter(is_test).count() > 1
        {
            launch.environment.push(("RUST_TEST_THREADS".into(), MOST_TESTS.to_string().into()));
        }
        launch
    }

    pub(crate) fn run_program(&mut self, plan: &Plan) -> Result<Recording> {
        let launch = self.with_every_test(self.launch()?.clone());
        self.runner.as_mut().ok_or_else(forbidden)?.run(&launch, plan)
    }
}

pub(crate) fn forbidden() -> Error {
    Error::new("that takes running the program, which rdbg may not do").hint("start it with --live")
}
