//! One run's part in the history, and how it ended.

use std::fmt;

use super::{EventId, History, Intent, Kind, RunId, Sequence, ThreadId, ThreadKey, Value};
use crate::format::Note;
use crate::scheduler::{Circumstances, Step};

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
    /// A non-zero status without one.
    Exit,
    /// Every thread waited for another.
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
            Some(Note::Exited(0)) => Outcome::Ok,
            Some(Note::Exited(_)) if self.panics.is_empty() => Outcome::Exit,
            Some(Note::Exited(_)) => Outcome::Panic,
            Some(Note::Deadlocked) => Outcome::Deadlock,
            Some(Note::Signalled(_)) => Outcome::Signal,
            _ => Outcome::Incomplete,
        }
    }
}

impl History {
    /// The step of a plan that does `event`, unless it is an initial value.
    pub fn plan_step(&self, event: EventId) -> Option<Step> {
        use Kind::*;
        let choice = match (self.event(event).kind, self.value(event)) {
            (NotifyOne, Value::Int(waiter)) => waiter as u32,
            (Sleep | WaitTimeout | ReceiveTimeout | GiveUp | ParkTimeout, _) => Step::FAIL,
            (Choose, Value::Int(way)) => way as u32 % Step::MOST_WAYS,
            (Withdraw | WithdrawUpgrade | HangUp, _) => Step::FAIL,
            (SpuriousWake | SpuriousFailure, _) => Step::FAIL,
            _ => 0,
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
        let last = order
            .iter()
            .position(is_exit)
            .or_else(|| order.iter().position(|&it| Some(it) == abort));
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

    /// The panics by which a run failed. The first is the origin, and each other one is a thread
    /// passing on the one before it, which it met at a join.
    pub fn fatal_panics(&self, run: RunId) -> Vec<EventId> {
        const SIGABRT: i32 = 6;
        let (test, run) = (self.failed_test(run), self.run(run));
        if run.outcome() != Outcome::Panic && run.ending != Some(Note::Signalled(SIGABRT)) {
            return Vec::new();
        }
        let last_of = |thread: Option<ThreadId>| {
            run.panics.iter().copied().rfind(|&panic| self.event(panic).thread == thread)
        };
        let passed_on = |&panic: &EventId| {
            let Value::Text(message) = self.value(panic) else { return None };
            // What std says when a join is unwrapped, and when a scope ends.
            if !message.ends_with("Any { .. }") && message != "a scoped thread panicked" {
                return None;
            }
            (self.thread_from(Some(panic)))
                .filter(|event| matches!(event.kind, Kind::Join | Kind::ScopeJoin))
                .find_map(|join| last_of(self.object(join.object?).thread).filter(|&it| it < panic))
        };
        let last = match run.failed_test {
            // Other tests may have panicked on purpose.
            Some(_) => last_of(test),
            None => last_of(Some(ThreadId::MAIN)).or(run.panics.last().copied()),
        };
        let mut panics: Vec<_> = std::iter::successors(last, passed_on).collect();
        panics.reverse();
        panics
    }
}
