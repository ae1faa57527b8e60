//! Visits: runs that stop the real process where a thread stands, for a native debugger to look at.
//!
//! The process is another build than the recorded one, so its run does not join the history. It is
//! only compared with the state, step by step.

use crate::history::{Event, EventId, History, Kind, ThreadId};
use crate::recording::Recording;
use crate::session::{Error, Result, Session, Standing};
use rdbg_format::plan::{LivelockLimits, Plan, Policy};

/// How to bring the real process to the place of one thread in one state.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct Visit {
    /// What the program has to follow. The thread raises `SIGTRAP` on the way.
    pub plan: Plan,
    /// Whether the thread is at its place only once the process is about to exit. One that cannot
    /// move gets no turn to trap in, so it traps before its last event, to show which it is.
    pub stops_at_exit: bool,
    /// The steps that the process does before it stops.
    expected: Vec<EventId>,
}

impl Session {
    /// The visit to the place at which the backtrace of `thread` is shown.
    pub fn visit(&self, thread: ThreadId) -> Result<Visit> {
        let (view, history, state) = (self.view(), &self.history, &self.state);
        // A panic or an await is in the past by the time that the thread is shown there.
        let past = view.standpoint(thread).and_then(|it| it.event).filter(|&it| state.contains(it));
        let next = match (past, view.standing(thread)) {
            (Some(event), _) => Some(event),
            (None, Standing::Ready(event)) => Some(event),
            (None, Standing::Unspawned | Standing::Ended) => {
                return Err(Error::new(format!("{thread} {}", view.situation(thread))));
            }
            (None, _) if view.upcoming(thread).is_some_and(|it| it.kind.is_hidden()) => {
                return Err(Error::new(format!("no thread is running {thread}")));
            }
            (None, _) => None,
        };
        let schedule = state.holes().is_empty().then(|| state.schedule(history)).flatten();
        let mut expected = schedule.ok_or(Error::new("no forward run reaches this state"))?;
        expected.truncate(expected.iter().take_while(|&&event| Some(event) != past).count());
        expected.retain(|&event| !matches!(history.event(event).kind, Kind::Init | Kind::Exit));

        let last_own = || expected.iter().rposition(|&it| history.event(it).thread == Some(thread));
        let trap = next.map(|_| expected.len()).or_else(last_own);
        let trap = trap.ok_or_else(|| Error::new(format!("{thread} has not started")))?;
        let steps = history.plan_steps(expected.iter().copied().chain(next));
        let plan = history.plan_to_reach(state, self.guide.run, steps, Policy::Pause);
        let plan = Plan { trap: Some(trap as u64), livelock: LivelockLimits::NONE, ..plan };
        Ok(Visit { plan, stops_at_exit: next.is_none(), expected })
    }

    /// Compares what the process of `visit` has `recorded` so far with the state. Gives the first
    /// event that had another value there, and fails if it differs in more than values.
    pub fn check_visit(&self, visit: &Visit, recorded: &Recording) -> Result<Option<EventId>> {
        let has_changed = |(path, text): &(&String, &String)| {
            self.recording.sources.get(*path).is_some_and(|before| before != *text)
        };
        if let Some((path, _)) = recorded.sources.iter().find(has_changed) {
            return Err(Error::new(format!("{path} has changed since the recording")));
        }
        let (ours, theirs) = (&self.history, History::of(recorded));
        let identity = |history: &History, Event { kind, thread, site, .. }| {
            (kind, thread.map(|it| history.thread(it).key), site.map(|it| history.site(it).clone()))
        };
        let mut steps = theirs.runs().take(1).flat_map(|run| theirs.run(run).order.iter());
        let mut first_other_value = None;
        for &event in &visit.expected {
            let wanted = identity(ours, ours.event(event));
            let Some(found) =
                steps.next().filter(|&it| identity(&theirs, theirs.event(it)) == wanted)
            else {
                let event = self.view().mention(event);
                return Err(Error::new(format!(
                    "the program diverged from the recording at {event}"
                )));
            };
            let differs = ours.value(event).disagrees_with(&theirs.value(found));
            first_other_value = first_other_value.or(differs.then_some(event));
        }
        Ok(first_other_value)
    }
}
