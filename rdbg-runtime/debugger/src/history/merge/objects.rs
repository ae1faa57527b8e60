//! Decides which object of the history an object of this run is.
//!
//! Addresses and serial numbers mean nothing in another run. Two things do: an *origin*, such as a
//! static's place in the executable, and a *tie*: a thread with the same past touches the same
//! object. A tie can come late, after the run has begun a new object for the same one; the two
//! are then made one. Failing both, a place in the source that has had only one object has it again.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Merge;
use super::rules::PrimitiveState;
use super::stream::Entry;
use crate::history::ids::Which;
use crate::history::tables::ValueId;
use crate::history::{EventId, History, Object, ObjectId, SiteId};
use rdbg_format::{Anchor, Class, NameFrom, ThreadKey};

/// Where an object stands in this run.
pub(super) struct Tracker {
    pub object: ObjectId,
    pub version: EventId,
    /// What a cell holds.
    pub value: ValueId,
    pub primitive: Option<Box<PrimitiveState>>,
}

impl Merge<'_> {
    /// The tracker for the object of `entry`, given what it is `expected` to be by a tie, and
    /// the `counterpart` of the entry in a run with other values.
    #[inline(always)]
    pub(super) fn track(
        &mut self,
        subject: usize,
        entry: &Entry,
        expected: Option<ObjectId>,
        counterpart: Option<EventId>,
    ) -> usize {
        let known = &self.directory.subjects[subject];
        let found = match known.class.is_cell() {
            true if entry.kind.overwrites() => entry.overwritten,
            true if entry.kind.is_stale() => ValueId::NONE,
            true => entry.value,
            // An object that starts with another value is another object.
            false if known.tracker().is_none() => entry.found,
            false => ValueId::NONE,
        };
        // A value that nobody wrote shows that the address has passed to another object.
        let current = known
            .tracker()
            .filter(|&it| !self.history.tables.differ(self.trackers[it].value, found));
        match current {
            Some(index) if expected.is_none_or(|it| it == self.trackers[index].object) => index,
            _ => {
                let guess = self
                    .object_like(subject, counterpart)
                    .or_else(|| self.only_candidate(subject, entry));
                let index = self.retrack(subject, current, found, expected.or(guess));
                self.directory.subjects[subject].set_tracker(index);
                index
            }
        }
    }

    #[cold]
    fn retrack(
        &mut self,
        subject: usize,
        current: Option<usize>,
        found: ValueId,
        expected: Option<ObjectId>,
    ) -> usize {
        let known = &self.directory.subjects[subject];
        let (class, origin) = (known.class, known.origin);
        let by_origin = self.history.by_origin.get(&(class, origin)).copied();
        let by_origin =
            by_origin.filter(|it| known.tracker().is_none() && !self.claims.contains_key(it));
        let Some(candidate) =
            expected.or(by_origin).filter(|&it| self.history.object(it).class == class)
        else {
            return current.unwrap_or_else(|| self.begin_object(subject, found));
        };

        let tables = &self.history.tables;
        let initial = self.history.object(candidate).initial;
        match (self.claims.get(&candidate).copied(), current) {
            // An earlier run had one address, and so one object, where this one has two.
            (Some(index), _)
                if class.is_cell() && !tables.disagree(self.trackers[index].value, found) =>
            {
                self.trackers[index].value = found;
                index
            }
            (None, Some(index))
                if self.history.may_be_one(self.trackers[index].object, candidate) =>
            {
                self.unite(index, candidate);
                index
            }
            (None, _)
                if (class.is_cell() || current.is_none()) && !tables.disagree(initial, found) =>
            {
                self.claim(candidate, found)
            }
            _ => current.unwrap_or_else(|| self.begin_object(subject, found)),
        }
    }

    /// For an object that nothing else identifies: that of `counterpart`, if this run has not met it.
    fn object_like(&self, subject: usize, counterpart: Option<EventId>) -> Option<ObjectId> {
        let known = &self.directory.subjects[subject];
        let object = self.history.event(counterpart?).object?;
        let is_identified = known.tracker().is_some()
            || known.origin != 0
                && (!known.class.has_given_name()
                    || self.history.by_origin.contains_key(&(known.class, known.origin)));
        (!is_identified && !self.claims.contains_key(&object)).then_some(object)
    }

    /// For an object that nothing else identifies: the one that earlier runs created at the same
    /// place, or for an atomic used there, if there is just one and this run has not met it.
    fn only_candidate(&mut self, subject: usize, entry: &Entry) -> Option<ObjectId> {
        let (history, known) = (&*self.history, &self.directory.subjects[subject]);
        if history.runs.is_empty() || known.origin != 0 || known.tracker().is_some() {
            return None;
        }
        let place = match known.class.row().anchor {
            Anchor::None => None,
            Anchor::Birth => known.birth,
            Anchor::Use => entry.site,
        }?;
        let candidates = self.candidates.get_or_insert_with(|| history.objects_by_place());
        (*candidates.get(&(known.class, place))?)
            .filter(|it| !self.claims.contains_key(it) && history.object(*it).absorbed_by.is_none())
    }

    fn begin_object(&mut self, subject: usize, initial: ValueId) -> usize {
        let (history, known) = (&mut *self.history, &self.directory.subjects[subject]);
        let is_of_thread = matches!(known.class.row().name, NameFrom::Thread(_));
        let thread = is_of_thread.then(|| history.thread_with_key(ThreadKey(known.origin)));
        let id = ObjectId::new(history.objects.len());
        history.objects.push(Object {
            class: known.class,
            birth: known.birth,
            uses: [None; 4],
            thread,
            stream: known.stream(),
            name: known.name,
            predecessor: known.tracker().map(|index| self.trackers[index].object),
            absorbed_by: None,
            seen_at: history.steps.len() as u32,
            initial,
            latest_user: None,
        });
        if known.origin != 0 {
            history.by_origin.entry((known.class, known.origin)).or_insert(id);
        }
        self.claim(id, initial)
    }

    fn claim(&mut self, object: ObjectId, value: ValueId) -> usize {
        // Nothing ties to an object of the first run while that run is being added.
        if !self.history.runs.is_empty() {
            self.claims.insert(object, self.trackers.len());
        }
        self.trackers.push(Tracker {
            object,
            version: EventId::init(object),
            value,
            primitive: None,
        });
        self.trackers.len() - 1
    }

    /// Makes the tracked object and `other` one, which keeps the older id.
    fn unite(&mut self, index: usize, other: ObjectId) {
        let tracker = &mut self.trackers[index];
        let (kept, absorbed) = (tracker.object.min(other), tracker.object.max(other));
        self.history.absorb(kept, absorbed);
        tracker.object = kept;
        if tracker.version.is_init() {
            tracker.version = EventId::init(kept);
        }
        self.claims.insert(kept, index);
    }
}

/// The object of each class that belongs to each place, or `None` where there are several.
pub(super) type Candidates = FxHashMap<(Class, SiteId), Option<ObjectId>>;

impl History {
    /// Finds the candidates among the objects that have no origin.
    fn objects_by_place(&self) -> Candidates {
        let with_origin: FxHashSet<_> = self.by_origin.values().collect();
        let mut candidates = Candidates::default();
        for id in self.objects().filter(|id| !with_origin.contains(id)) {
            let object = self.object(id);
            let is_by_use = object.class.row().anchor == Anchor::Use;
            let places = if is_by_use { &object.uses[..] } else { &[object.birth] };
            for &place in places.iter().flatten().filter(|_| object.absorbed_by.is_none()) {
                let entry = candidates.entry((object.class, place));
                entry.and_modify(|it| *it = None).or_insert(Some(id));
            }
        }
        candidates
    }

    /// Whether two objects begin alike, and no run has shown them side by side.
    fn may_be_one(&self, first: ObjectId, second: ObjectId) -> bool {
        let youngest = self.object(first.max(second));
        let touches = |run: &crate::history::Run, object| {
            run.order.iter().any(|event| self.event(event).object == Some(object))
        };
        let is_new =
            self.runs.last().is_some_and(|run| youngest.seen_at as usize >= run.steps_after);
        !self.tables.disagree(self.object(first).initial, self.object(second).initial)
            && (is_new || !self.runs.iter().any(|run| touches(run, first) && touches(run, second)))
    }

    fn absorb(&mut self, kept: ObjectId, absorbed: ObjectId) {
        self.index.take();
        let users: Vec<_> = self.users(EventId::init(absorbed)).collect();
        let gone = &mut self.objects[absorbed.index()];
        (gone.absorbed_by, gone.latest_user) = (Some(kept), None);
        let (seen_at, initial) = (gone.seen_at, gone.initial);
        for index in seen_at as usize..self.steps.len() {
            if self.steps[index].object == Some(absorbed) {
                self.step_mut(index).object = Some(kept);
            }
        }
        let pending = self.runs.iter_mut().flat_map(|run| &mut run.pending);
        for intent in pending.filter(|intent| intent.object == Some(absorbed)) {
            intent.object = Some(kept);
            intent.version =
                intent.version.map(|it| if it.is_init() { EventId::init(kept) } else { it });
        }
        self.by_origin.values_mut().filter(|it| **it == absorbed).for_each(|it| *it = kept);
        self.fill_in(EventId::init(kept), initial);
        for user in users.into_iter().rev() {
            if let Which::Step(index) = user.which() {
                self.step_mut(index).version = Some(EventId::init(kept));
                self.link_to_version(index);
            }
        }
    }
}
