//! Names the steps of a run by their place in the program, whichever thread takes them.
//!
//! A hundred threads that run the same code pass through the same few places. rdbg learns from a
//! run what each place saw, and asks the scheduler for something else. Both follow the run with a
//! [`Tracker`], so they agree on the names.

use std::collections::BTreeMap;

use crate::bytes::Cursor;
use crate::columns::{Needs, Role, Site};
use crate::{Access, Kind, Tally, mix};

/// A thread's first visits to a line are places of their own, since an accessor takes many locks on
/// one line. All later visits are one more place.
const DISTINCT_VISITS: u64 = 4;

/// A hash of a position in the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position(pub u64);

impl Position {
    /// Only the length of the file's name counts: that is quick, and a clash merely joins two places.
    pub fn new(file: &str, line: u32, column: u32) -> Position {
        Position(mix(file.len() as u64, u64::from(line) << 32 | u64::from(column)))
    }
}

/// A hash of where a thread was spawned, where it is, and how often it has been there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place(pub u64);

/// What a step saw: an edge of the reads-from relation, between places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sight {
    /// The place of the step. Any operation on an object counts as a read of it.
    pub reader: Place,
    /// The place that changed its object last, if any has since the first spawn.
    pub source: Option<Place>,
}

/// A sight that the scheduler is to bring about, if it can.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Wish {
    /// What some thread should see.
    pub sight: Sight,
    /// The other places that change what the reader reads.
    pub rivals: Vec<Place>,
}

impl Wish {
    pub(crate) fn encode(&self, put: &mut impl FnMut(&[u64])) {
        put(&[self.sight.reader.0]);
        for places in [self.sight.source.as_slice(), &self.rivals] {
            put(&[places.len() as u64]);
            places.iter().for_each(|place| put(&[place.0]));
        }
    }

    pub(crate) fn decode(bytes: &mut Cursor<'_>) -> Option<Wish> {
        let place = |bytes: &mut Cursor<'_>| bytes.varint().map(Place);
        let sight = Sight { reader: place(bytes)?, source: bytes.list(place)?.pop() };
        Some(Wish { sight, rivals: bytes.list(place)? })
    }
}

/// Follows a run. Threads and objects go by any numbers that tell them apart.
#[derive(Default)]
pub struct Tracker {
    /// Where each thread was spawned. It is empty until the first spawn.
    origins: BTreeMap<u64, Position>,
    visits: BTreeMap<(u64, Position), u64>,
    sources: BTreeMap<u64, Place>,
}

impl Tracker {
    /// Where `thread` was spawned. Threads with the same origin are taken to be alike.
    pub fn origin(&self, thread: u64) -> Position {
        self.origins.get(&thread).copied().unwrap_or_default()
    }

    /// How many steps `thread` has taken `at` this position.
    pub fn visits(&self, thread: u64, at: Position) -> u64 {
        self.visits.get(&(thread, at)).copied().unwrap_or(0)
    }

    /// What `thread` would see if it took a step `at` this position now.
    pub fn sight(&self, thread: u64, at: Position, object: u64) -> Sight {
        let visit = self.visits(thread, at).min(DISTINCT_VISITS);
        let reader = Place(mix(mix(self.origin(thread).0, at.0), visit));
        Sight { reader, source: self.sources.get(&object).copied() }
    }

    /// Follows one step, and tells what it saw. A set-up with one thread has no places.
    pub fn step(&mut self, thread: u64, kind: Kind, at: Position, object: u64) -> Option<Sight> {
        match kind {
            Kind::Spawn => _ = self.origins.entry(thread).or_default(),
            Kind::Start => _ = self.origins.insert(thread, at),
            _ => {}
        }
        if !has_place(kind) || self.origins.is_empty() {
            return None;
        }
        let sight = self.sight(thread, at, object);
        *self.visits.entry((thread, at)).or_default() += 1;
        if is_source(kind) {
            self.sources.insert(object, sight.reader);
        }
        Some(sight)
    }
}

/// Whether a step of this `kind` begins an operation on shared data. The others only finish one, as
/// an unlock does, or belong to the life of a thread or the workings of a runtime.
pub fn has_place(kind: Kind) -> bool {
    let (row, rule) = (kind.row(), kind.rule());
    row.site == Site::Own
        && row.needs != Needs::Wake
        && row.needs != Needs::NoReaders
        && !matches!(row.role, Role::Life(_))
        && (rule.access != Access::None || rule.tally != Tally::None)
}

/// Whether later steps at its object see a step of this `kind`.
pub fn is_source(kind: Kind) -> bool {
    let rule = kind.rule();
    matches!((rule.access, rule.tally), (Access::Replace, _) | (Access::None, Tally::Mark))
}
