//! The outcomes that RC11 allows, by trying every execution against its axioms (Lahav, Vafeiadis,
//! Kang, Hur and Dreyer, PLDI 2017). Release sequences are those of C++20, which Rust follows.

use std::collections::BTreeSet;
use std::ops::{BitAnd, BitOr, Mul};
use std::sync::atomic::Ordering::SeqCst;

use super::{Kind, LOCATIONS, Operation, Outcome, Program, acquires, releases};

const MOST_EVENTS: usize = 16;

/// For each event, those that it is related to. `*` composes.
#[derive(Clone, Copy, PartialEq)]
struct Relation([u16; MOST_EVENTS]);

impl Relation {
    fn of(events: usize, holds: impl Fn(usize, usize) -> bool) -> Relation {
        let row = |from| {
            (0..events).filter(|&to| from < events && holds(from, to)).map(|to| 1 << to).sum()
        };
        Relation(std::array::from_fn(row))
    }

    fn closure(self) -> Relation {
        let wider = self | (self * self);
        if wider == self { self } else { wider.closure() }
    }

    fn is_irreflexive(self) -> bool {
        (0..MOST_EVENTS).all(|event| self.0[event] >> event & 1 == 0)
    }
}

impl BitOr for Relation {
    type Output = Relation;

    fn bitor(self, other: Relation) -> Relation {
        Relation(std::array::from_fn(|event| self.0[event] | other.0[event]))
    }
}

impl BitAnd for Relation {
    type Output = Relation;

    fn bitand(self, other: Relation) -> Relation {
        Relation(std::array::from_fn(|event| self.0[event] & other.0[event]))
    }
}

impl Mul for Relation {
    type Output = Relation;

    fn mul(self, other: Relation) -> Relation {
        let onward = |row: u16| (0..MOST_EVENTS).filter(move |via| row >> via & 1 == 1);
        Relation(self.0.map(|row| onward(row).fold(0, |all, via| all | other.0[via])))
    }
}

#[derive(Clone, Copy)]
struct Event {
    thread: usize,
    operation: Operation,
    /// The position of the version that it reads or replaces, and the value of that.
    version: usize,
    found: u32,
}

/// The events so far, in an order that program order and reads-from agree with; so nothing comes out
/// of thin air. Each location has the values of its versions, some of which are still to be written.
#[derive(Clone)]
struct Execution {
    events: Vec<Event>,
    versions: [Vec<Option<u32>>; LOCATIONS],
}

pub fn outcomes(program: &Program) -> BTreeSet<Outcome> {
    let may_write = |it: &&Operation| !matches!(it.kind, Kind::Load | Kind::Fence);
    let versions = std::array::from_fn(|location| {
        let writes =
            program.iter().flatten().filter(may_write).filter(|it| it.location == location);
        [Some(0)].into_iter().chain(writes.map(|_| None)).collect()
    });
    let (mut open, mut seen) = (vec![Execution { events: Vec::new(), versions }], BTreeSet::new());
    let mut outcomes = BTreeSet::new();
    while let Some(execution) = open.pop() {
        if execution.events.len() == program.iter().map(Vec::len).sum::<usize>() {
            let outcome = execution.outcome().filter(|it| !outcomes.contains(it));
            outcomes.extend(outcome.filter(|_| execution.is_consistent()));
        }
        for (thread, code) in program.iter().enumerate() {
            let done = execution.events.iter().filter(|event| event.thread == thread).count();
            let next = code.get(done).into_iter().flat_map(|&it| execution.after(thread, it));
            open.extend(next.filter(|next| {
                seen.insert(Vec::from_iter(
                    next.by_thread().iter().map(|it| (it.thread, it.version)),
                ))
            }));
        }
    }
    outcomes
}

impl Execution {
    fn after(&self, thread: usize, operation: Operation) -> Vec<Execution> {
        let versions = &self.versions[operation.location];
        let count = if operation.kind == Kind::Fence { 1 } else { versions.len() };
        let with = |version: usize| {
            let found = if operation.reads() { versions[version]? } else { 0 };
            let mut next = self.clone();
            next.events.push(Event { thread, operation, version, found });
            if operation.writes(found) {
                let written = next.versions[operation.location].get_mut(version + 1)?;
                written.replace(operation.value).is_none().then_some(())?;
            }
            Some(next)
        };
        (0..count).filter_map(with).collect()
    }

    fn by_thread(&self) -> Vec<Event> {
        let mut events = self.events.clone();
        events.sort_by_key(|event| event.thread);
        events
    }

    /// Its outcome, unless the versions of a location have a gap.
    fn outcome(&self) -> Option<Outcome> {
        let read =
            self.by_thread().into_iter().filter(|it| it.operation.reads()).map(|it| Some(it.found));
        let last = self.versions.iter().map(|versions| {
            let written = versions.iter().flatten().count();
            versions[..written].iter().try_fold(0, |_, &value| value)
        });
        read.chain(last).collect()
    }

    fn is_consistent(&self) -> bool {
        let events = self.by_thread();
        let pairs = |holds: &dyn Fn(&Event, &Event) -> bool| {
            Relation::of(events.len(), |from, to| from != to && holds(&events[from], &events[to]))
        };
        let only = |holds: &dyn Fn(&Event) -> bool| {
            Relation::of(events.len(), |a, b| a == b && holds(&events[a]))
        };
        let writes = |it: &Event| it.operation.writes(it.found);
        let ordering = |it: &Event| it.operation.ordering(writes(it));
        let is_fence = |it: &Event| it.operation.kind == Kind::Fence;
        let is_local = |a: &Event, b: &Event| {
            !is_fence(a) && !is_fence(b) && a.operation.location == b.operation.location
        };

        let (same, fences, local) = (only(&|_| true), only(&is_fence), pairs(&is_local));
        let sb = Relation::of(events.len(), |a, b| a < b && events[a].thread == events[b].thread);
        let rf =
            local & pairs(&|a, b| writes(a) && b.operation.reads() && b.version == a.version + 1);
        let mo = local & pairs(&|a, b| writes(a) && writes(b) && a.version < b.version);
        let rb = local & pairs(&|a, b| a.operation.reads() && writes(b) && a.version <= b.version);
        let release = only(&|it| releases(ordering(it))) * (same | (fences * sb));
        let acquire = (same | (sb * fences)) * only(&|it| acquires(ordering(it)));
        let hb = (sb | (release * rf.closure() * acquire)).closure();
        let eco = (rf | mo | rb).closure();

        let (sc, elsewhere) =
            (only(&|it| ordering(it) == SeqCst), sb & pairs(&|a, b| !is_local(a, b)));
        let scb = sb | (elsewhere * hb * elsewhere) | (hb & local) | mo | rb;
        let base = (sc | ((sc & fences) * hb)) * scb * (sc | (hb * (sc & fences)));
        let fenced = (sc & fences) * (hb | (hb * eco * hb)) * (sc & fences);
        (hb * (same | eco)).is_irreflexive() && (base | fenced).closure().is_irreflexive()
    }
}
