//! Which panics a failure goes back to.

use std::iter::successors;

use rdbg_format::Note;
use rdbg_format::columns::{Hold, Role};

use super::{EventId, History, Kind, Outcome, Run, RunId, ThreadId, Value};

impl History {
    /// The panics by which a run failed. The first is the origin, and each other one is a thread
    /// passing on the one before it, which it met at a join or as a poisoned lock.
    pub fn fatal_panics(&self, run: RunId) -> Vec<EventId> {
        const SIGABRT: i32 = 6;
        let last_of = |thread| self.last_panic_of(run, thread);
        let last = match self.run(run) {
            it if it.ending == Some(Note::Signalled(SIGABRT)) => match self.signalled_thread(run) {
                Some(thread) => last_of(thread),
                None => last_of(ThreadId::MAIN).or(it.panics.last().copied()),
            },
            it if it.outcome() != Outcome::Panic => None,
            // Other tests may have panicked on purpose.
            it if it.failed_test.is_some() => self.failed_test(run).and_then(last_of),
            it => last_of(ThreadId::MAIN).or(it.panics.last().copied()),
        };
        self.chain_to(run, last)
    }

    /// The panic that a hung `run` most likely goes back to: that of a thread which is still there,
    /// as when it waits while it unwinds, or else the first.
    pub(crate) fn panic_before_hang(&self, run: RunId) -> Option<EventId> {
        let hung = Some(self.run(run)).filter(|it| it.outcome() == Outcome::Deadlock)?;
        // A test that has ended had its own verdict, and may have panicked on purpose.
        let is_spawned =
            |&panic: &EventId| self.event(panic).thread.is_some_and(|it| self.has_spawn(it));
        let waiting = hung.pending.iter().filter_map(|it| self.last_panic_of(run, it.thread)).min();
        let last = waiting.or_else(|| hung.panics.iter().copied().find(is_spawned));
        self.chain_to(run, last).first().copied()
    }

    /// `last` and the panics that it passes on, the origin first.
    fn chain_to(&self, run: RunId, last: Option<EventId>) -> Vec<EventId> {
        let mut panics: Vec<_> = successors(last, |&panic| self.passed_on(run, panic)).collect();
        panics.reverse();
        panics
    }

    /// The panic by which `thread` last unwound: its own, or one that it resumed.
    fn last_panic_of(&self, run: RunId, thread: ThreadId) -> Option<EventId> {
        let Run { panics, resumptions, .. } = self.run(run);
        let last = |events: &[EventId]| {
            events.iter().copied().rfind(|&event| self.event(event).thread == Some(thread))
        };
        let own = last(panics);
        let Some(resumption) = last(resumptions).filter(|&it| Some(it) > own) else { return own };
        // A payload cannot come from a later panic, and seldom from one that is not a cause.
        let is_alike = |&panic: &EventId| self.value(panic) == self.value(resumption);
        let mut alike = panics.iter().copied().rev().filter(|&it| it < resumption).filter(is_alike);
        let is_cause =
            |&panic: &EventId| self.ancestry(resumption, |it| it >= panic).any(|it| it == panic);
        alike.clone().find(is_cause).or_else(|| alike.next())
    }

    /// The earlier panic that `panic` only reports, if its message is one of std's for that.
    fn passed_on(&self, run: RunId, panic: EventId) -> Option<EventId> {
        let Value::Text(message) = self.value(panic) else { return None };
        let mut earlier = self.thread_from(Some(panic));
        let last_before =
            |thread: Option<ThreadId>| self.last_panic_of(run, thread?).filter(|&it| it < panic);
        if message.ends_with("Any { .. }") || message == "a scoped thread panicked" {
            let mut joins = earlier.filter(|it| it.kind.joins());
            return joins.find_map(|join| last_before(self.object(join.object?).thread));
        }
        // A `JoinError` says this of a task that panicked.
        if message.contains("JoinError::Panic(")
            || message.starts_with("task ") && message.contains(" panicked")
        {
            let mut joins = earlier.filter(|it| it.kind == Kind::JoinTask);
            return joins.find_map(|join| last_before(self.object(join.object?).thread));
        }
        message.ends_with("PoisonError { .. }").then_some(())?;
        let lock = earlier
            .find(|it| matches!(it.kind.row().role, Role::Hold(Hold::Locks | Hold::Reads)))?;
        // Each thread that meets the poison and panics in turn poisons the lock again.
        let poisonings =
            self.versions_from(lock.version?).take_while(|it| it.kind != Kind::ClearPoison);
        let first = poisonings.filter(|it| it.kind == Kind::Poison).last()?;
        self.thread_from(Some(first.id)).find(|it| it.kind == Kind::Panic).map(|it| it.id)
    }
}
