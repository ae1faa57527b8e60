//! Who waits for whom at the end of a run that hung.

use std::collections::{BTreeMap, BTreeSet};

use crate::history::{Access, Event, EventId, Intent, Kind, ObjectId, Outcome, ThreadId};
use crate::session::View;
use rdbg_format::columns::{Needs, Role, Waiters};

/// How far back a spinning thread's events are searched for the start of its loop.
const LONGEST_LOOP: usize = 64;
/// How many of the objects in a loop are named.
const MOST_NAMED: usize = 3;

impl View<'_> {
    fn pending(&self, thread: ThreadId) -> Option<&Intent> {
        self.history.run(self.guide).pending.iter().find(|intent| intent.thread == thread)
    }

    /// Whether `intent` is what a spinning thread was about to do when the run hung.
    pub(crate) fn is_spin(&self, intent: &Intent) -> bool {
        self.history.spinners(self.guide).any(|thread| thread == intent.thread)
            && self.pending(intent.thread).is_some_and(|it| it.previous == intent.previous)
    }

    /// The objects in the loop of the spinning thread that has this `intent`.
    fn spun_on(&self, intent: &Intent) -> BTreeSet<ObjectId> {
        let round = self.history.thread_from(intent.previous).take(LONGEST_LOOP);
        let round = round.take_while(|it| (it.site, it.object) != (intent.site, intent.object));
        round.filter_map(|event| event.object).chain(intent.object).collect()
    }

    /// The event that gave `object` the value that it has now, if a thread did.
    fn last_change(&self, object: ObjectId) -> Option<Event> {
        let value = self.history.value(self.history.giver(self.state.version(object)).id);
        let versions = self.history.versions_from(self.state.version(object));
        let givers = versions.filter(|it| it.kind.gives_value());
        let first = givers.take_while(|it| self.history.value(it.id) == value).last()?;
        (first.thread.is_some() && value.is_known()).then_some(first)
    }

    /// What the spinning thread with this `intent` waits for, to follow its name.
    pub(crate) fn spinning(&self, intent: &Intent) -> String {
        let describe = |object| {
            let name = self.name(object);
            let Some(Event { id, thread: Some(thread), .. }) = self.last_change(object) else {
                return format!("{name}, which does not change");
            };
            let (value, place) = (self.history.value(id), self.site(id));
            let place = place.map(|site| format!(", {site}")).unwrap_or_default();
            format!("{name}, which {thread} left at {value} ({id}{place})")
        };
        let objects =
            Vec::from_iter(self.spun_on(intent).into_iter().take(MOST_NAMED).map(describe));
        match objects.is_empty() {
            true => "sleeps again and again".into(),
            false => format!("spins on {}", objects.join(", and on ")),
        }
    }

    /// The threads that `thread` is known to wait for: those that hold its lock, or that it joins.
    fn awaited_by(&self, thread: ThreadId) -> Vec<ThreadId> {
        let Some(intent) = self.pending(thread) else { return Vec::new() };
        let joined = intent.object.filter(|_| intent.kind.joins());
        let mut holders = self.holders(intent);
        if self.is_spin(intent) {
            // An atomic that the loop tries to update, as another thread last did, is a spin lock.
            let tries = self.history.thread_from(intent.previous).take(LONGEST_LOOP);
            let tries = tries.filter(|it| matches!(it.kind, Kind::Update | Kind::Mismatch));
            let locks = &self.spun_on(intent) & &tries.filter_map(|it| it.object).collect();
            let changes = locks.into_iter().filter_map(|it| self.last_change(it));
            let is_taking = |it: &Event| it.kind == Kind::Update && it.thread != Some(thread);
            holders.extend(changes.filter(is_taking).map(|it| it.id));
        }
        let holders = holders.into_iter().filter_map(|event| self.history.event(event).thread);
        let joined = joined.and_then(|life| self.history.object(life).thread);
        holders.chain(joined).chain(self.joined_tasks(intent)).collect()
    }

    /// At the end of a run that hung: threads of which each waits for the next, and the last for the
    /// first. Empty if there is no such cycle.
    pub fn deadlock_cycle(&self) -> Vec<ThreadId> {
        let pending = &self.history.run(self.guide).pending;
        // Whoever waits only for threads that wait for nobody is on no cycle.
        let mut suspects: BTreeMap<_, _> =
            pending.iter().map(|it| (it.thread, self.awaited_by(it.thread))).collect();
        while let Some(cleared) = suspects
            .iter()
            .find(|(_, next)| !next.iter().any(|it| suspects.contains_key(it)))
            .map(|it| *it.0)
        {
            suspects.remove(&cleared);
        }
        let mut path: Vec<_> = suspects.keys().take(1).copied().collect();
        while let Some(&next) =
            path.last().and_then(|last| suspects[last].iter().find(|it| suspects.contains_key(it)))
        {
            if let Some(start) = path.iter().position(|&thread| thread == next) {
                return path.split_off(start);
            }
            path.push(next);
        }
        path
    }

    /// The threads that the run being followed left waiting, and that have no part in its failure.
    /// The state must be its end.
    pub fn bystanders(&self) -> Vec<ThreadId> {
        let run = self.history.run(self.guide);
        let involved = match run.outcome() {
            Outcome::Deadlock => self.hung_together(),
            Outcome::Signal => BTreeSet::from_iter(self.signal_source(self.guide)),
            _ => return Vec::new(),
        };
        let waiting = BTreeSet::from_iter(run.pending.iter().map(|intent| intent.thread));
        match involved.is_empty() {
            true => Vec::new(),
            false => waiting.difference(&involved).copied().collect(),
        }
    }

    /// The threads that keep the process from ending, those on a cycle, and whichever they wait for.
    fn hung_together(&self) -> BTreeSet<ThreadId> {
        let (pending, cycle) = (&self.history.run(self.guide).pending, self.deadlock_cycle());
        let roots = pending.iter().map(|it| it.thread).filter(|&it| !self.history.has_spawn(it));
        let (mut involved, mut next) =
            (BTreeSet::new(), Vec::from_iter(roots.chain(cycle.clone())));
        while let Some(thread) = next.pop() {
            let Some(intent) = self.pending(thread).filter(|_| involved.insert(thread)) else {
                continue;
            };
            let awaited = self.awaited_by(thread);
            if awaited.is_empty() && cycle.is_empty() {
                next.extend(self.possible_helpers(intent));
            }
            next.extend(awaited);
        }
        involved
    }

    /// The threads that might have ended the wait of `intent`, where nothing is held: those that
    /// have changed its object before; or, if none has, every thread.
    fn possible_helpers(&self, intent: &Intent) -> BTreeSet<ThreadId> {
        let objects = if self.is_spin(intent) {
            self.spun_on(intent)
        } else if self.is_suspended(intent) {
            self.awaits(intent).into_iter().filter_map(|wait| wait.object).collect()
        } else {
            intent.object.into_iter().collect()
        };
        let events = objects.into_iter().flat_map(|object| self.history.events_at(object));
        let changes =
            events.filter(|it| it.kind.rule().access == Access::Replace && it.kind != Kind::Wait);
        let helpers: BTreeSet<_> =
            changes.filter_map(|it| it.thread).filter(|&it| it != intent.thread).collect();
        if helpers.is_empty() { self.history.threads().collect() } else { helpers }
    }

    /// For a thread that waits on a condition variable for ever: the last notify there, if it
    /// found nobody waiting, or woke somebody else.
    pub fn missed_notify(&self, intent: &Intent) -> Option<EventId> {
        use Waiters::*;
        if self.is_suspended(intent) {
            return self.missed_signal(intent);
        }
        let object = intent.object.filter(|_| intent.kind.row().needs == Needs::Notify)?;
        let order =
            self.history.run(self.guide).order.iter().rev().map(|event| self.history.event(event));
        let mut notifies = order.filter(|it| {
            it.object == Some(object)
                && matches!(it.kind.row().role, Role::Waiters(WakesOne | WakesAll | WakesNone))
        });
        let last = notifies.next()?;
        let woke_it = self.history.consequences(last.id).any(|it| {
            let it = self.history.event(it);
            it.kind == intent.kind && it.thread == Some(intent.thread)
        });
        (!woke_it).then_some(last.id)
    }
}
