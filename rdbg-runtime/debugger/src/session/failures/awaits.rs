//! What a suspended task waits for. That is a set: each future that its last poll left waiting.

use indexmap::IndexSet;

use crate::history::{Event, EventId, Intent, Kind, ObjectId, ThreadId};
use crate::session::View;

/// How many of a task's waits are named.
const MOST_NAMED: usize = 4;
/// How far back from a hang a future that was dropped is looked for.
const HORIZON: usize = 10_000;

impl View<'_> {
    /// Whether `intent` is that of a task, or of a thread in `block_on`, to be polled again.
    pub(crate) fn is_suspended(&self, intent: &Intent) -> bool {
        matches!(intent.kind, Kind::Resume | Kind::Drive)
    }

    /// The events by which the last poll before `intent` began waits that are not over, in order.
    pub(crate) fn awaits(&self, intent: &Intent) -> Vec<Event> {
        if !self.is_suspended(intent) {
            return Vec::new();
        }
        let poll = self.history.thread_from(intent.previous);
        let poll = poll.take_while(|event| !matches!(event.kind, Kind::Resume | Kind::Rouse));
        let (mut waits, mut over) = (Vec::new(), IndexSet::new());
        for event in poll {
            let future = (event.object, event.site);
            if event.kind.awaits() && !over.contains(&future) {
                waits.push(event);
            } else if event.object.is_some() {
                over.insert(future);
            }
        }
        // A `JoinSet` leaves a waker with each task that it is given, whether or not it is awaited.
        if waits.iter().any(|event| event.kind == Kind::AwaitSet || self.history.is_own(event.id)) {
            waits.retain(|event| event.kind != Kind::AwaitJoin || self.history.is_own(event.id));
        }
        waits.reverse();
        waits
    }

    /// The operation at which the thread with this `intent` was suspended, if it is.
    pub(crate) fn last_await(&self, intent: &Intent) -> Option<Intent> {
        let waits = self.awaits(intent);
        let own = waits.iter().find(|wait| self.history.is_own(wait.id));
        self.history.intent(own.or(waits.first())?.id)
    }

    /// The present events by which threads hold what the wait that began with `event` needs.
    pub(crate) fn in_way_of(&self, event: Event) -> Vec<EventId> {
        let Some(object) = event.object else { return Vec::new() };
        match (event.kind, self.holder(object)) {
            (
                Kind::AwaitLock | Kind::AwaitRead | Kind::AwaitWrite | Kind::AwaitPermit,
                Some(owner),
            ) => vec![owner],
            (Kind::AwaitWrite | Kind::AwaitPermit, None) => self.readers(object),
            (Kind::AwaitRead, None) => Vec::from_iter(self.queued_writer(object)),
            _ => Vec::new(),
        }
    }

    /// The wait of a writer that is still queued at a fair lock, and so keeps new readers out.
    fn queued_writer(&self, object: ObjectId) -> Option<EventId> {
        let mut served = IndexSet::new();
        let mut versions = self.history.versions_from(self.state.version(object));
        let is_queued = |event: &Event| match event.kind {
            Kind::AwaitWrite => !served.contains(&event.thread),
            kind => {
                served.extend(
                    matches!(kind, Kind::FairWrite | Kind::DropFuture).then_some(event.thread),
                );
                false
            }
        };
        versions.find(is_queued).map(|event| event.id)
    }

    /// The tasks whose results the thread with this `intent` waits for.
    pub(crate) fn joined_tasks(&self, intent: &Intent) -> Vec<ThreadId> {
        let waits = self.awaits(intent);
        let has_set = waits.iter().any(|event| event.kind == Kind::AwaitSet);
        let members =
            self.history.thread_from(intent.previous).take(if has_set { HORIZON } else { 0 });
        let members = members.filter(|event| !self.history.is_own(event.id));
        let joins = waits.into_iter().chain(members).filter(|event| event.kind == Kind::AwaitJoin);
        joins.filter_map(|event| self.history.object(event.object?).thread).collect()
    }

    /// What the suspended thread with this `intent` waits for, to follow its name.
    pub(crate) fn awaiting(&self, intent: &Intent) -> String {
        let describe = |event: Event| {
            let phrase = event.kind.wording().0.strip_prefix("wait ")?;
            let name = event.object.map(|object| self.name(object)).unwrap_or_default();
            Some(phrase.replace('_', &name) + &self.held_by(self.in_way_of(event)))
        };
        let waits: IndexSet<_> = self.awaits(intent).into_iter().filter_map(describe).collect();
        let more =
            waits.len().checked_sub(MOST_NAMED + 1).map(|more| format!("for {} more", more + 1));
        let named = Vec::from_iter(waits.into_iter().take(MOST_NAMED).chain(more));
        let text = match named.is_empty() {
            true => "awaits a future that nothing wakes".into(),
            false => format!("waits {}", named.join(", or ")),
        };
        match self.dropped_wait(intent) {
            Some(event) => {
                let place = self.site(event.id).map(|site| format!(", {site}")).unwrap_or_default();
                let name = event.object.map(|object| self.name(object)).unwrap_or_default();
                let thread = event.thread.map(|thread| thread.to_string()).unwrap_or_default();
                format!(
                    "{text}; {thread} dropped a future that waited for {name} ({}{place})",
                    event.id
                )
            }
            None => text,
        }
    }

    /// The future that was dropped half-way, if that is the last thing to have happened to an object
    /// that `intent` waits for, other waits apart.
    fn dropped_wait(&self, intent: &Intent) -> Option<Event> {
        self.awaits(intent).into_iter().find_map(|wait| {
            let versions = self.history.versions_from(self.state.version(wait.object?));
            let mut changes = versions.filter(|it| !it.kind.awaits() && it.kind != Kind::Listen);
            changes.next().filter(|it| it.kind == Kind::DropFuture)
        })
    }

    /// The last notify at a `Notify` that `intent` waits for, if that came before the wait.
    pub(crate) fn missed_signal(&self, intent: &Intent) -> Option<EventId> {
        self.awaits(intent).into_iter().filter(|wait| wait.kind == Kind::AwaitChange).find_map(
            |wait| {
                let mut versions = self.history.versions_from(self.state.version(wait.object?));
                let last = versions.find(|it| matches!(it.kind, Kind::Signal | Kind::SignalAll))?;
                let is_taken =
                    |it: Event| it.kind == Kind::Proceed && it.thread == Some(intent.thread);
                let since = self.history.versions_from(wait.id).take_while(|it| it.id != last.id);
                (last.id < wait.id && !{ since }.any(is_taken)).then_some(last.id)
            },
        )
    }
}
