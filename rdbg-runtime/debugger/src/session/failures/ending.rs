//! How a run ended, and the threads and events at which it went wrong.

use crate::history::{DataRace, EventId, Intent, Kind, Outcome, RunId, Site, State, ThreadId};
use crate::recording::Note;
use crate::session::View;

/// An operation that a run ended without completing.
pub struct Wait {
    /// The operation.
    pub intent: Intent,
    /// The events by which other threads held what it needed.
    pub holders: Vec<EventId>,
    /// The operation and its holders in words, to follow the thread's name.
    pub situation: String,
}

/// Who failed, and how.
#[non_exhaustive]
pub struct Failure<'a> {
    /// The thread to look at first. There is none if a signal came from nobody that is known.
    pub thread: Option<ThreadId>,
    /// The message of its panic.
    pub message: Option<String>,
    /// Where it panicked, or waits.
    pub site: Option<&'a Site>,
    /// The test that failed or hung.
    pub test: Option<&'a str>,
}

impl<'a> View<'a> {
    /// How `run` failed, if it did.
    pub fn failure(&self, run: RunId) -> Option<Failure<'a>> {
        let failed = Some(self.history.run(run)).filter(|it| it.outcome().is_failure())?;
        let (panic, culprit) = (self.first_panic(run), self.culprit(run));
        let test = failed.failed_test.as_deref().or_else(|| self.test_of(run, culprit));
        if let Some(DataRace { accesses: [_, later], .. }) = failed.data_race() {
            let (thread, site) = (self.history.thread_of(later), later.site());
            return Some(Failure { thread, message: Some("data race".into()), site, test });
        }
        let is_known = failed.outcome() != Outcome::Signal
            || panic.is_some()
            || self.signal_source(run).is_some()
            || self.history.threads().len() == 1;
        let wait = self.unfinished(run).iter().find(|intent| intent.thread == culprit);
        let site = panic.map_or(wait.and_then(|it| self.site_of_wait(it)), |panic| {
            self.history.event(panic).site
        });
        Some(Failure {
            thread: is_known.then_some(culprit),
            message: panic.map(|panic| self.history.value(panic).to_string()),
            site: site.filter(|_| is_known).map(|site| self.history.site(site)),
            test,
        })
    }

    /// The test that `thread` belongs to, if `run` is of a harness that never gave its verdict.
    fn test_of(&self, run: RunId, thread: ThreadId) -> Option<&'a str> {
        let history = self.history;
        let parent = |&thread: &ThreadId| {
            let mut events = history.events_at(history.life(thread)?);
            events.find(|event| event.kind == Kind::Spawn)?.thread
        };
        let ancestors = std::iter::successors(Some(thread), parent).take(history.threads().len());
        let root = ancestors.last().filter(|&root| root != ThreadId::MAIN)?;
        let is_of_main = |event| history.event(event).thread == Some(ThreadId::MAIN);
        let is_harness = !history.run(run).order.iter().any(is_of_main);
        Some(history.thread(root).name.as_str()).filter(|name| is_harness && !name.is_empty())
    }

    /// The panic that the failure of `run` goes back to, be that a hang.
    pub fn first_panic(&self, run: RunId) -> Option<EventId> {
        let fatal = self.history.fatal_panics(run).first().copied();
        fatal.or_else(|| self.history.panic_before_hang(run))
    }

    /// The thread in which a signal ended `run`: the one that raised it, or else the one that had
    /// the scheduler's turn. In a free run, any other signal may have come from outside.
    pub fn signal_source(&self, run: RunId) -> Option<ThreadId> {
        (self.history.run(run).outcome() == Outcome::Signal).then_some(())?;
        let running = || self.history.run(run).is_scheduled.then(|| self.running_at_end(run));
        self.history.signalled_thread(run).or_else(|| running().filter(|it| it.len() == 1)?.pop())
    }

    /// The threads that had neither ended nor begun to wait when `run` was over.
    pub fn running_at_end(&self, run: RunId) -> Vec<ThreadId> {
        let (run, mut last) = (self.history.run(run), vec![None; self.history.threads().len()]);
        let mut unseen = self.history.threads().len()
            - usize::from(self.history.first_thread() != ThreadId::MAIN);
        for event in run.order.iter().rev().map(|event| self.history.event(event)) {
            let Some(last) = event.thread.map(|it| &mut last[it.index()]).filter(|it| it.is_none())
            else {
                continue;
            };
            (*last, unseen) = (Some(event.kind), unseen.saturating_sub(1));
            if unseen == 0 {
                break;
            }
        }
        let is_running = |thread: &ThreadId| {
            last[thread.index()].is_some_and(|kind| !kind.ends_thread())
                && run.pending.iter().all(|intent| intent.thread != *thread)
        };
        self.history.threads().filter(is_running).collect()
    }

    /// The events at which `run` failed: its panic or its exit, or else each stuck thread's last.
    pub fn failure_events(&self, run: RunId) -> Vec<EventId> {
        let race = self.history.run(run).data_race();
        if let Some(events) = race.and_then(|race| self.history.events_of(run, race)) {
            return events.into();
        }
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

    /// The [unfinished](Self::unfinished) operations of `run`, with what each was waiting for.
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

    /// How `run` ended, in words.
    pub fn ending(&self, run: RunId) -> String {
        let panics = self.history.fatal_panics(run);
        let culprit = panics.first().and_then(|&panic| self.history.event(panic).thread);
        let test = self.history.run(run).failed_test.as_ref();
        match (&self.history.run(run).ending, culprit) {
            _ if self.history.run(run).data_race().is_some() => "had a data race".into(),
            (Some(Note::Exited(0)), _) => "ended normally".into(),
            (Some(Note::Exited(status)), Some(thread)) => {
                format!("failed with status {status} after a panic in {thread}")
            }
            (Some(Note::Exited(_)), None) if let Some(test) = test => {
                format!("failed in the test {test}")
            }
            (Some(Note::Exited(status)), None) => format!("exited with status {status}"),
            (Some(Note::Signalled(signal)), Some(thread)) => {
                format!("was ended by signal {signal} after a panic in {thread}")
            }
            (Some(Note::Signalled(signal)), None) => {
                let source = self.signal_source(run).map(|thread| format!(" in {thread}"));
                format!("was ended by signal {signal}{}", source.unwrap_or_default())
            }
            (Some(Note::Deadlocked), _) if self.history.run(run).is_livelock() => {
                "livelocked".into()
            }
            (Some(Note::Deadlocked), _) => "deadlocked".into(),
            (Some(Note::Stopped(reason) | Note::Strayed(reason)), _) => {
                format!("is incomplete: {reason}")
            }
            (Some(Note::Paused), _) => "was run only this far".into(),
            _ => "is incomplete: nothing saw it end".into(),
        }
    }

    /// The thread to look at first at the end of `run`: the one that failed, if one did.
    pub fn culprit(&self, run: RunId) -> ThreadId {
        let race = self.history.run(run).data_race();
        if let Some(thread) = race.and_then(|race| self.history.thread_of(&race.accesses[1])) {
            return thread;
        }
        if let Some(panic) = self.first_panic(run) {
            return self.history.event(panic).thread.unwrap_or(ThreadId::MAIN);
        }
        let (test, source) = (self.history.failed_test(run), self.signal_source(run));
        let run = self.history.run(run);
        let culprit = match run.outcome() {
            Outcome::Ok | Outcome::Panic => None,
            Outcome::Deadlock | Outcome::Incomplete => {
                let only_joins = |it: &Intent| it.kind.joins() || !self.joined_tasks(it).is_empty();
                run.pending.iter().min_by_key(|it| (only_joins(it), it.thread)).map(|it| it.thread)
            }
            Outcome::Exit => run
                .order
                .iter()
                .rev()
                .map(|it| self.history.event(it))
                .find(|it| it.kind == Kind::Exit)
                .and_then(|it| it.thread),
            Outcome::Signal => source,
        };
        culprit.or(test).unwrap_or_else(|| self.history.first_thread())
    }
}
