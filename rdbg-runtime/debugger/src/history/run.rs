//! One run's part in the history, and how it ended.

use std::fmt;
use std::time::Duration;

use super::{
    DataRace, EventId, History, Intent, Kind, RunId, Sequence, ThreadId, ThreadKey, Value,
};
use rdbg_format::columns::Decision;
use rdbg_format::plan::{Choice, Circumstances, Step};
use rdbg_format::{Assumption, Note, Observation};

/// What the history keeps of a run.
#[derive(Clone, Debug)]
pub struct Run {
    /// Its steps, in an order in which they could have happened; under the scheduler, in which
    /// they did.
    pub order: Sequence,
    /// What its threads were waiting to do when it ended.
    pub pending: Vec<Intent>,
    /// Its panics, caught or not.
    pub panics: Vec<EventId>,
    /// Its calls of `resume_unwind`.
    pub(super) resumptions: Vec<EventId>,
    /// Under the scheduler, the positions of the steps that took over from a thread that could
    /// have gone on.
    pub preemptions: Vec<usize>,
    /// What it takes, besides the order, to repeat it.
    pub circumstances: Circumstances,
    /// The races that decide its failure, as [`Note::Decided`] has them.
    pub(crate) decided: Vec<(u64, ThreadKey)>,
    /// How it ended, if anything saw that.
    pub ending: Option<Note>,
    /// The first test that failed, if it is a run of tests.
    pub failed_test: Option<String>,
    /// The end of what the harness captured from that test.
    pub test_output: Option<String>,
    /// What the recorder saw in it besides its events.
    pub observations: Vec<Observation>,
    /// Its races on plain memory, if its program was built to find them.
    pub data_races: Vec<DataRace>,
    /// Whether the scheduler was in charge of it.
    pub(crate) is_scheduled: bool,
    /// False if the scheduler passed over a thread, or an `Arc` that mattered had no events.
    pub(crate) is_exact: bool,
    /// Whether some of its records could not be read, or waited for others that are missing.
    pub has_gaps: bool,
    /// How many steps the history had once this run was added.
    pub(super) steps_after: usize,
}

/// How a process ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Status 0, even if a thread panicked on the way.
    Ok,
    /// A non-zero status after a panic.
    Panic,
    /// A non-zero status without one; or no other failure than a [data race](Run::data_races).
    Exit,
    /// Every thread waited for another, or [spun](Run::is_livelock).
    Deadlock,
    /// A signal, an abort included.
    Signal,
    /// A limit was reached, or nothing saw it end.
    Incomplete,
}

impl Outcome {
    /// Whether the program is known to have gone wrong.
    pub fn is_failure(self) -> bool {
        !matches!(self, Outcome::Ok | Outcome::Incomplete)
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Outcome::Ok => "ok",
            Outcome::Panic => "panic",
            Outcome::Exit => "exit",
            Outcome::Deadlock => "deadlock",
            Outcome::Signal => "signal",
            Outcome::Incomplete => "incomplete",
        })
    }
}

impl Run {
    /// How its process ended.
    pub fn outcome(&self) -> Outcome {
        match self.ending {
            Some(Note::Exited(0) | Note::Stopped(_)) if !self.data_races.is_empty() => {
                Outcome::Exit
            }
            Some(Note::Exited(0)) => Outcome::Ok,
            Some(Note::Exited(_)) if self.panics.is_empty() => Outcome::Exit,
            Some(Note::Exited(_)) => Outcome::Panic,
            Some(Note::Deadlocked) => Outcome::Deadlock,
            Some(Note::Signalled(_)) => Outcome::Signal,
            _ => Outcome::Incomplete,
        }
    }

    /// Whether it hung with threads that could only spin. Its outcome is then a deadlock.
    pub fn is_livelock(&self) -> bool {
        self.outcome() == Outcome::Deadlock
            && self.observations.iter().any(|it| matches!(it, Observation::Spins(_)))
    }

    /// How long the scheduler held its threads back while timers fired, in all.
    pub fn lateness(&self) -> Duration {
        Duration::from_nanos(self.late_steps().map(|(_, total, _)| total).max().unwrap_or(0))
    }

    /// The position of each timeout for which threads were held back, with the lateness so far and
    /// those threads.
    pub(crate) fn late_steps(&self) -> impl Iterator<Item = (u64, u64, &[ThreadKey])> {
        self.observations.iter().filter_map(|observation| match observation {
            Observation::Late { step, total, held } => Some((*step, *total, &held[..])),
            _ => None,
        })
    }

    /// Whether some thread read a clock.
    pub fn reads_clock(&self) -> bool {
        let mut readings = self.circumstances.inputs.iter().flat_map(|(_, readings)| readings);
        readings.any(|&(input, _)| input != rdbg_format::Input::Processors)
    }

    /// Whether it depends on this `assumption`.
    pub fn assumes(&self, assumption: Assumption) -> bool {
        self.observations
            .iter()
            .any(|it| matches!(it, Observation::Assumed(it, _) if *it == assumption))
    }

    /// Its outcome as reports and JSON name it, which tells a livelock and a data race from the rest.
    pub fn outcome_name(&self) -> String {
        match self.outcome() {
            _ if self.data_race().is_some() => "race".into(),
            _ if self.is_livelock() => "livelock".into(),
            outcome => outcome.to_string(),
        }
    }

    /// The data race that it failed with. Whatever else went wrong may follow from that.
    pub fn data_race(&self) -> Option<&DataRace> {
        self.data_races.first().filter(|_| self.outcome().is_failure())
    }

    /// The positions of its reads that could have been stale, each with the number of the latest
    /// version and those of the others.
    pub(crate) fn stale_offers(&self) -> impl Iterator<Item = (usize, u32, &[u32])> {
        self.observations.iter().filter_map(|observation| match observation {
            Observation::CouldBeStale { step, latest, versions } => {
                Some((usize::try_from(*step).ok()?, *latest, &versions[..]))
            }
            _ => None,
        })
    }
}

impl History {
    /// The step of a plan that does `event`, unless it is an initial value.
    pub fn plan_step(&self, event: EventId) -> Option<Step> {
        use Decision::*;
        let choice = match (self.event(event).kind.row().decision, self.value(event)) {
            (Waiter, Value::Int(waiter)) => Choice::Way(waiter as u32),
            (Arm, Value::Int(way)) => Choice::Way(way as u32 % Choice::MOST_WAYS),
            (Weak, _) => Choice::Way(1),
            (Version, _) => Choice::Stale(self.number_of(event).unwrap_or(0)),
            (Timeout | Spurious, _) => Choice::Fail,
            (None | Omit | Waiter | Arm, _) => Choice::FIRST,
        };
        Some(Step { thread: self.thread(self.event(event).thread?).key, choice })
    }

    /// The steps of a plan that does `events`.
    pub fn plan_steps(&self, events: impl IntoIterator<Item = EventId>) -> Vec<Step> {
        events.into_iter().filter_map(|event| self.plan_step(event)).collect()
    }

    /// The steps of `run` in an order that repeats it: whatever ends the process comes last.
    pub fn schedule_of(&self, run: RunId) -> Vec<EventId> {
        let mut order: Vec<_> = self.run(run).order.iter().collect();
        let is_exit = |&event: &EventId| self.event(event).kind == Kind::Exit;
        let abort =
            self.fatal_panics(run).pop().filter(|&it| self.consequences(it).next().is_none());
        let exit = order.iter().position(is_exit);
        let last = exit.or_else(|| order.iter().position(|&it| Some(it) == abort));
        if let Some(last) = last {
            order[last..].rotate_left(1);
        }
        order
    }

    /// The run that stands for them all: the first that failed, or else that ended, or the first.
    pub fn principal_run(&self) -> Option<RunId> {
        self.runs().min_by_key(|&run| {
            let outcome = self.run(run).outcome();
            (!outcome.is_failure(), outcome == Outcome::Incomplete)
        })
    }

    /// The first run that has `event`.
    pub fn run_with(&self, event: EventId) -> Option<RunId> {
        self.runs().find(|&run| self.run(run).order.position(event).is_some())
    }

    /// `main`, or the first test if `main` is a test harness, which has no events.
    pub fn first_thread(&self) -> ThreadId {
        self.threads().find(|&it| !self.thread(it).starts.is_empty()).unwrap_or(ThreadId::MAIN)
    }

    /// The thread of the first test that failed in `run`, if that has events.
    pub fn failed_test(&self, run: RunId) -> Option<ThreadId> {
        let name = self.run(run).failed_test.as_ref()?;
        self.threads().find(|&thread| self.thread(thread).name == *name)
    }

    /// Whether the program's own `spawn` started `thread`, rather than a harness or foreign code.
    pub fn has_spawn(&self, thread: ThreadId) -> bool {
        let mut events = self.life(thread).into_iter().flat_map(|life| self.events_at(life));
        events.any(|event| event.kind == Kind::Spawn)
    }

    /// The threads that were spinning when `run` hung.
    pub(crate) fn spinners(&self, run: RunId) -> impl Iterator<Item = ThreadId> + '_ {
        self.run(run).observations.iter().filter_map(|observation| match observation {
            Observation::Spins(key) => self.by_key.get(key).copied(),
            _ => None,
        })
    }

    /// The thread that raised or caused the signal that ended `run`, if that is known.
    pub(crate) fn signalled_thread(&self, run: RunId) -> Option<ThreadId> {
        let run = self.run(run);
        run.observations.iter().find_map(|observation| match *observation {
            Observation::Raised(key, signal) if run.ending == Some(Note::Signalled(signal)) => {
                self.by_key.get(&key).copied()
            }
            _ => None,
        })
    }
}
