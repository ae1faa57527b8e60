//! What a blocked thread waits for, and who holds that.

use std::collections::{BTreeMap, BTreeSet};

use crate::history::{Event, EventId, Intent, Kind, ObjectId};
use crate::session::View;
use rdbg_format::columns::{Hold, Needs, Queue, Role};

/// How many of the objects that a poller watches are named.
const MOST_NAMED: usize = 4;

impl View<'_> {
    /// What a thread with this `intent` waits for, and who is in its way.
    pub(crate) fn waiting(&self, intent: &Intent) -> String {
        use Needs::*;
        if self.is_spin(intent) {
            return self.spinning(intent);
        }
        if self.is_suspended(intent) {
            return self.awaiting(intent);
        }
        let (aim, held) = (self.aim(intent), self.held_by(self.holders(intent)));
        match intent.kind.row().needs {
            _ if !held.is_empty() => format!("waits to {aim}{held}"),
            Notify => format!("waits to {aim}, for a notify"),
            Selection => self.selecting(intent),
            Peer if intent.kind == Kind::Gather => self.polling(intent),
            Peer if intent.kind == Kind::Transmit => format!("waits to {aim}, which is full"),
            Peer if intent.kind == Kind::Accept => format!("waits to {aim}, and nobody connects"),
            Peer => format!("waits to {aim}, whose other end neither writes nor closes"),
            Room => format!("waits to {aim}, for room"),
            Token => "is parked".into(),
            Time => "sleeps".into(),
            Finish | End | Partner | Completion | Message | Handover | Closure | NoSenders
            | Wake => {
                format!("waits to {aim}")
            }
            // Nobody holds what it needs.
            None | Spawn | NoOwner | NoWriter | NoLoneWriter | NoWriteLock | NoReaders
            | NoInitialiser => {
                format!("is about to {aim}")
            }
        }
    }

    /// `, which t1 holds (e3, main.rs:8)`, for these `holders`; or nothing.
    pub(super) fn held_by(&self, holders: Vec<EventId>) -> String {
        let holders = holders.into_iter().filter_map(|event| {
            let holder = self.history.event(event);
            let verb = match holder.kind.ownership() {
                _ if holder.kind == Kind::AwaitWrite => "has queued to write",
                Some(Hold::Claims) => "has queued to write",
                Some(Hold::Initialises) => "is initialising",
                _ => "holds",
            };
            let since =
                self.site(event).map_or(event.to_string(), |site| format!("{event}, {site}"));
            Some(format!("{} {verb} ({since})", holder.thread?))
        });
        let holders = Vec::from_iter(holders).join(" and ");
        if holders.is_empty() { holders } else { format!(", which {holders}") }
    }

    /// What a waiting select wants to do, at the channels where it has registered.
    fn selecting(&self, intent: &Intent) -> String {
        let round = self.history.thread_from(intent.previous).take_while(|event| {
            matches!(event.kind.row().role, Role::Queue(Queue::Watches | Queue::Probes))
                && event.site == intent.site
        });
        let aim = |event: Event| {
            let aim = event.kind.wording().0.strip_prefix("wait to ")?;
            Some(aim.replace('_', &self.name(event.object?)))
        };
        let aims = Vec::from_iter(round.filter_map(aim).collect::<BTreeSet<_>>());
        match &aims[..] {
            [] if intent.is_attempt => "waits for a timer".into(),
            [] => "waits for a message that never comes".into(),
            _ => format!("waits to {}", aims.join(" or ")),
        }
    }

    /// What a thread in `poll` or `epoll_wait` waits for: the objects that its poller watches.
    fn polling(&self, intent: &Intent) -> String {
        let events = intent.object.into_iter().flat_map(|poller| self.history.events_at(poller));
        let updates = events.filter(|it| it.kind == Kind::Register && self.state.contains(it.id));
        // Each change of its interests comes right after its thread's event at the object.
        let mut watched = BTreeSet::new();
        for event in updates.filter_map(|update| Some(self.history.event(update.previous?))) {
            match (event.kind, event.object) {
                (Kind::Watch, Some(object)) => _ = watched.insert(object),
                (Kind::Unwatch, Some(object)) => _ = watched.remove(&object),
                _ => {}
            }
        }
        let mut names = Vec::from_iter(watched.iter().take(MOST_NAMED).map(|&it| self.name(it)));
        names.extend(
            (watched.len() > MOST_NAMED).then(|| format!("{} more", watched.len() - MOST_NAMED)),
        );
        match names.is_empty() {
            true => format!("waits to {}, which watches nothing", self.aim(intent)),
            false => format!("waits for {} to become ready", names.join(" or ")),
        }
    }

    /// The present events by which other threads hold what `intent` needs.
    pub fn holders(&self, intent: &Intent) -> Vec<EventId> {
        use Needs::*;
        if self.is_suspended(intent) {
            return self.awaits(intent).into_iter().flat_map(|wait| self.in_way_of(wait)).collect();
        }
        let Some(object) = intent.object else { return Vec::new() };
        let needs = intent.kind.row().needs;
        if needs != NoReaders && intent.kind != Kind::Publish {
            let is_writer = |it| self.history.event(it).kind.ownership() != Some(Hold::Upgradable);
            let is_in_way = |&it: &EventId| {
                matches!(needs, NoOwner | NoInitialiser | Completion)
                    || matches!(needs, NoWriter | NoLoneWriter) && is_writer(it)
            };
            return self.holder(object).filter(is_in_way).into_iter().collect();
        }
        self.readers(object)
    }

    /// The present events by which threads share `object`.
    pub(super) fn readers(&self, object: ObjectId) -> Vec<EventId> {
        // A guard is released by the thread that took it, unless it is a task's and was sent on.
        let (mut guards, mut released) = (Vec::new(), BTreeMap::<_, usize>::new());
        let present = self.history.search().at(object).present_in(self.state).backward();
        // No reader is older than the last writer.
        for event in present.take_while(|event| event.kind.ownership() != Some(Hold::Locks)) {
            let released = released.entry(event.thread).or_default();
            match event.kind.row().role {
                Role::Hold(Hold::Reads | Hold::Downgrades) if *released > 0 => *released -= 1,
                Role::Hold(Hold::Reads | Hold::Downgrades) => guards.push((event.thread, event.id)),
                Role::Hold(Hold::ReadUnlocks) => *released += 1,
                _ => {}
            }
        }
        let moved: usize = released.values().sum();
        guards.truncate(guards.len().saturating_sub(moved));
        guards.sort_unstable();
        guards.into_iter().map(|(_, guard)| guard).collect()
    }

    /// The event by which a thread has `object` to itself, if one does.
    pub(crate) fn holder(&self, object: ObjectId) -> Option<EventId> {
        let mut versions = self.history.versions_from(self.state.version(object));
        let last = versions.find(|it| !it.kind.keeps_owner() && self.state.contains(it.id))?;
        last.kind.ownership().map(|_| last.id)
    }
}
