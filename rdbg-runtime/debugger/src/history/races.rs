//! Races: pairs of events in a run that could have gone the other way.
//!
//! `first` and `second` race if they are in different threads and do not commute, `first` is not
//! a cause of what precedes `second` in its thread, and the operation of `second` would not have
//! blocked had it come just before `first`. Only the nearest such `first`s are given.

use rustc_hash::FxHashMap;

use super::{
    Access, Class, Event, EventId, History, Kind, ObjectId, RunId, SiteId, Tally, ThreadId,
};
use rdbg_format::columns::{Hold, Needs, Role};

/// An operation that a thread set out to do, and did unless the run ended first.
#[derive(Clone, Copy, Debug)]
pub struct Intent {
    /// The thread that does it.
    pub thread: ThreadId,
    /// That thread's event before it.
    pub previous: Option<EventId>,
    /// The kind of its event, or of the one that it hoped for.
    pub kind: Kind,
    /// Whether it is a `try_` or timed operation.
    pub is_attempt: bool,
    /// Where in the source.
    pub site: Option<SiteId>,
    /// What it is about.
    pub object: Option<ObjectId>,
    /// The version that the object was at.
    pub version: Option<EventId>,
    /// The event that did it, unless the run ended first.
    pub event: Option<EventId>,
}

/// Two operations that could have come in the other order.
#[derive(Clone, Copy, Debug)]
pub struct Race {
    /// The event that won.
    pub first: EventId,
    /// The operation that lost, or was still waiting.
    pub second: Intent,
}

/// What a run has done at an object that a later operation may race with.
#[derive(Default)]
struct Recent {
    /// Each thread's last read of the current version, and last count of the tally.
    readers: FxHashMap<ThreadId, EventId>,
    counters: FxHashMap<ThreadId, EventId>,
}

struct Finder<'a> {
    history: &'a History,
    recent: FxHashMap<ObjectId, Recent>,
    /// For a thread and another, what is known of the other's part in its past.
    known: FxHashMap<(ThreadId, ThreadId), Knowledge>,
}

#[derive(Clone, Copy)]
struct Knowledge {
    /// This event of the thread, and so every later one, has `latest` in its past.
    since: EventId,
    latest: EventId,
}

impl History {
    /// The intent behind `event`, unless it is an initial value.
    pub fn intent(&self, event: EventId) -> Option<Intent> {
        let Event { kind, object, site, previous, version, is_attempt, .. } = self.event(event);
        let (thread, event) = (self.event(event).thread?, Some(event));
        Some(Intent { thread, previous, kind, is_attempt, site, object, version, event })
    }

    /// The races of `run`, in the order of their losers. They are found as they are asked for.
    pub fn races(&self, run: RunId) -> impl Iterator<Item = Race> + '_ {
        self.every_race(run).filter(|race| self.is_programs(race))
    }

    /// Whether `race` is between the program's own operations, and not an async runtime's.
    fn is_programs(&self, race: &Race) -> bool {
        let is_abort = [self.event(race.first).kind, race.second.kind].contains(&Kind::Abort);
        let is_inner = |object| {
            matches!(self.object(object).class, Class::Task | Class::Waker | Class::Runtime)
        };
        is_abort || !race.second.object.is_some_and(is_inner)
    }

    /// The same, with those inside an async runtime. A search that is to miss nothing needs them.
    pub fn every_race(&self, run: RunId) -> impl Iterator<Item = Race> + '_ {
        self.races_among(self.run(run).order.iter(), self.run(run).pending.iter().copied())
    }

    /// The races of `run` that are at `objects`, which are in order.
    pub fn races_at<'a>(
        &'a self,
        run: RunId,
        objects: &'a [ObjectId],
    ) -> impl Iterator<Item = Race> + 'a {
        let is_wanted =
            |it: Option<ObjectId>| it.is_some_and(|it| objects.binary_search(&it).is_ok());
        let (is_first, run) = (run.index() == 0, self.run(run));
        let events: Box<dyn Iterator<Item = EventId>> = match *objects {
            // The order of the first run is that of the ids.
            [object] if is_first => {
                let events = self.events_at(object).map(|event| event.id);
                Box::new(events.take_while(|event| event.steps_through() <= run.steps_after))
            }
            _ => Box::new(run.order.iter().filter(move |&it| is_wanted(self.event(it).object))),
        };
        self.races_among(events, run.pending.iter().copied().filter(move |it| is_wanted(it.object)))
            .filter(|race| self.is_programs(race))
    }

    fn races_among(
        &self,
        events: impl Iterator<Item = EventId>,
        pending: impl Iterator<Item = Intent>,
    ) -> impl Iterator<Item = Race> {
        let mut finder =
            Finder { history: self, recent: FxHashMap::default(), known: FxHashMap::default() };
        let done = events.filter_map(|event| self.intent(event));
        done.chain(pending).filter(|intent| intent.object.is_some()).flat_map(move |second| {
            finder.winners(second).into_iter().map(move |first| Race { first, second })
        })
    }

    /// `event`, or the start of its call if that has one event on either side of a system call.
    /// Only going before the start changes anything.
    fn start_of_call(&self, event: EventId) -> EventId {
        let Event { kind, object, previous, .. } = self.event(event);
        let start = match kind {
            Kind::EndEntry => Kind::BeginEntry,
            Kind::EndRename => Kind::BeginRename,
            _ => return event,
        };
        let is_start = |it: &Event| (it.kind, it.object) == (start, object);
        self.thread_from(previous).find(is_start).map_or(event, |it| it.id)
    }

    /// Whether the operation of `intent` would have had to wait just before `version` was made.
    fn would_block(&self, intent: &Intent, version: Event) -> bool {
        use Needs::*;
        let mut earlier = self.versions_from(version.id).skip(1).map(|it| it.kind);
        let shape = |event| Some(self.shapes[self.step(event)?.shape as usize]);
        match intent.kind.row().needs {
            _ if intent.is_attempt => false,
            needs @ (NoOwner | NoWriter | NoLoneWriter | NoWriteLock | NoInitialiser) => {
                match earlier.find(|it| !it.keeps_owner()).and_then(Kind::ownership) {
                    // Just before a write lock, no reader is in for a recursive one to follow.
                    Some(Hold::Claims) if needs == NoLoneWriter => version.kind == Kind::WriteLock,
                    Some(Hold::Claims) => needs != NoWriteLock,
                    Some(Hold::Upgradable) => needs == NoOwner,
                    owner => owner.is_some(),
                }
            }
            Token => match intent.kind {
                Kind::Resume => {
                    !matches!(earlier.next(), Some(Kind::WakeTask | Kind::Abort | Kind::Init))
                }
                Kind::Drive => earlier.next() != Some(Kind::Post),
                _ => earlier.next() != Some(Kind::Unpark),
            },
            Room => shape(version.id).is_some_and(|it| it.was_full),
            Message => shape(version.id).is_some_and(|it| it.was_empty),
            // A sender whose offer came back has waited ever since it made it.
            Closure => {
                let has_offered =
                    intent.previous.is_some_and(|it| self.event(it).kind == Kind::Offer);
                (version.kind == Kind::DropReceiver || has_offered)
                    && intent.event.and_then(shape).is_some_and(|it| it.was_full)
            }
            NoReaders | Completion | NoSenders | Selection => true,
            // The attempt before it has the races, and gives the same results where it goes later.
            Peer => true,
            // These wait for a link, if for anything, and not for a version.
            None | Time | Spawn | Finish | End | Notify | Partner | Handover | Wake => false,
        }
    }
}

fn takes_guard(kind: Kind) -> bool {
    matches!(kind.row().role, Role::Hold(Hold::Locks | Hold::Reads))
}

impl Finder<'_> {
    fn winners(&mut self, intent: Intent) -> Vec<EventId> {
        let (history, rule) = (self.history, intent.kind.rule());
        let Some(object) = intent.object else { return Vec::new() };
        let mut rivals = Vec::new();

        if let Some(version) = intent.version.filter(|_| rule.access != Access::None) {
            let mut others =
                history.versions_from(version).take_while(|it| it.thread != Some(intent.thread));
            let nearest = others.find(|&it| !history.would_block(&intent, it));
            rivals.extend(nearest.map(|it| it.id));
            // A future that comes just before a release only waits for it. To get the lock first, it
            // must come before the guard was taken.
            if intent.is_attempt
                && takes_guard(intent.kind)
                && nearest.is_some_and(|it| it.kind.drops_guard())
            {
                rivals.extend(
                    others
                        .find(|it| takes_guard(it.kind))
                        .filter(|it| it.is_attempt)
                        .map(|it| it.id),
                );
            }
        }
        // A blocking operation cannot overtake what it waited for; an attempt fails instead.
        if let Some(event) = intent.event.filter(|_| intent.is_attempt && !intent.kind.is_stale()) {
            rivals.extend(history.links(event));
        }
        if let Some(recent) = self.recent.get(&object) {
            rivals.extend(recent.readers.values().filter(|_| rule.access == Access::Replace));
            rivals.extend(recent.counters.values().filter(|_| rule.tally == Tally::Mark));
        }
        if let Some(event) = intent.event {
            self.remember(object, intent.thread, history.event(event));
        }

        rivals.iter_mut().for_each(|rival| *rival = history.start_of_call(*rival));
        rivals.sort_unstable();
        rivals.dedup();
        rivals.retain(|&rival| !self.precedes(rival, &intent));
        rivals
    }

    fn remember(&mut self, object: ObjectId, thread: ThreadId, event: Event) {
        let rule = event.kind.rule();
        if rule.access == Access::Replace
            && let Some(recent) = self.recent.get_mut(&object)
        {
            recent.readers.clear();
        }
        if rule.access == Access::Read {
            self.recent.entry(object).or_default().readers.insert(thread, event.id);
        }
        // No reader comes or goes while a write lock is held.
        if rule.tally == Tally::Count && event.kind != Kind::WriteLock {
            self.recent.entry(object).or_default().counters.insert(thread, event.id);
        }
    }

    /// Whether `event` is in the past of the thread of `intent`, before it.
    fn precedes(&mut self, event: EventId, intent: &Intent) -> bool {
        let Some(other) = self.history.event(event).thread.filter(|&it| it != intent.thread) else {
            return true;
        };
        let Some(since) = intent.previous else { return false };
        // An event of the other thread, `event` or later, that `cause` is known to be or follow.
        let witness = |cause: EventId| match self.history.event(cause).thread? {
            thread if thread == other => Some(cause),
            thread => (self.known.get(&(thread, other)))
                .filter(|known| known.since <= cause && known.latest >= event)
                .map(|known| known.latest),
        };
        let mut past = self.history.ancestry(since, |cause| cause >= event);
        let Some(latest) = witness(since).or_else(|| past.find_map(witness)) else { return false };
        let known = self.known.entry((intent.thread, other)).or_insert(Knowledge { since, latest });
        if known.latest < latest {
            *known = Knowledge { since, latest };
        }
        true
    }
}
