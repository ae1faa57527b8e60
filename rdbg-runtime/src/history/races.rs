//! Races: pairs of events in a run that could have gone the other way.
//!
//! `first` and `second` race if they are in different threads and do not commute, `first` is not
//! a cause of what precedes `second` in its thread, and the operation of `second` would not have
//! blocked had it come just before `first`. Only the nearest such `first`s are given.

use rustc_hash::FxHashMap;

use super::ids::Which;
use super::{Access, Event, EventId, History, Kind, ObjectId, RunId, SiteId, Tally, ThreadId};

/// An operation that a thread set out to do, and did unless the run ended first.
#[derive(Clone, Copy, Debug)]
pub struct Intent {
    /// Whose it is.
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
    /// Its event.
    pub event: Option<EventId>,
}

/// Two operations that could have come in the other order.
#[derive(Clone, Copy, Debug)]
pub struct Race {
    /// The one that won.
    pub first: EventId,
    /// The one that lost, or was still waiting.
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
    /// This event of the thread, and so every later one, has the next in its past.
    since: EventId,
    latest: EventId,
}

impl History {
    /// The intent behind `event`, unless it is an initial value.
    pub fn intent(&self, event: EventId) -> Option<Intent> {
        let Event { id, kind, thread, object, site, previous, version, is_attempt, .. } =
            self.event(event);
        Some(Intent {
            thread: thread?,
            previous,
            kind,
            is_attempt,
            site,
            object,
            version,
            event: Some(id),
        })
    }

    /// The races of `run`, in the order of their losers. They are found as they are asked for.
    pub fn races(&self, run: RunId) -> impl Iterator<Item = Race> + '_ {
        self.races_among(self.run(run).order.iter(), self.run(run).pending.iter().copied())
    }

    /// Those of them that are at `objects`, which are in order.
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

    /// Whether the operation of `intent` would have had to wait just before `version` was made.
    fn would_block(&self, intent: &Intent, version: Event) -> bool {
        use Kind::*;
        // The latest version before it that is of one of these kinds.
        let last = |kinds: &[Kind]| {
            self.versions_from(version.id).skip(1).map(|it| it.kind).find(|it| kinds.contains(it))
        };
        let was_full = || match intent.event.map(EventId::which) {
            Some(Which::Step(index)) => self.shapes[self.steps[index].shape as usize].was_full,
            _ => false,
        };
        let shape = || match version.id.which() {
            Which::Step(index) => Some(self.shapes[self.steps[index].shape as usize]),
            _ => None,
        };
        match intent.kind {
            _ if intent.is_attempt => false,
            Lock | ReadLock | Overtake | Claim | UpgradableLock => {
                let mut earlier = self.versions_from(version.id).skip(1).map(|it| it.kind);
                match earlier.find(|it| !matches!(it, ClearPoison | Overtake)) {
                    Some(Claim) => intent.kind != Overtake,
                    Some(Lock | WriteLock) => true,
                    Some(UpgradableLock | WithdrawUpgrade | Relent) => {
                        matches!(intent.kind, Claim | UpgradableLock)
                    }
                    _ => false,
                }
            }
            WriteLock => true,
            Begin | Get => matches!(version.kind, Complete | Abandon),
            Park => last(&[Unpark, Park]) != Some(Unpark),
            Closed if version.kind == DropReceiver => was_full(),
            Closed | Offer => version.kind == Take || last(&[Offer, Take]) == Some(Offer),
            Take => !matches!(last(&[Offer, Send, Take]), Some(Offer | Send)),
            Enqueue | Refused => shape().is_some_and(|shape| shape.was_full),
            Dequeue | Drained => shape().is_some_and(|shape| shape.was_empty),
            Answer | Await | Disconnected => true,
            _ => false,
        }
    }
}

impl Finder<'_> {
    fn winners(&mut self, intent: Intent) -> Vec<EventId> {
        let (history, rule) = (self.history, intent.kind.rule());
        let Some(object) = intent.object else { return Vec::new() };
        let mut rivals = Vec::new();

        if let Some(version) = intent.version.filter(|_| rule.access != Access::None) {
            let mut others =
                history.versions_from(version).take_while(|it| it.thread != Some(intent.thread));
            rivals.extend(others.find(|&it| !history.would_block(&intent, it)).map(|it| it.id));
        }
        // A blocking operation cannot overtake what it waited for; an attempt fails instead.
        if let Some(event) = intent.event.filter(|_| intent.is_attempt) {
            rivals.extend(history.links(event));
        }
        if let Some(recent) = self.recent.get(&object) {
            rivals.extend(recent.readers.values().filter(|_| rule.access == Access::Replace));
            rivals.extend(recent.counters.values().filter(|_| rule.tally == Tally::Mark));
        }
        if let Some(event) = intent.event {
            self.remember(object, intent.thread, history.event(event));
        }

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
