//! The chain by which one event of a run comes before another.
//!
//! For a stale read and the write that it misses, that chain and the prevention between the two are a
//! cycle. No order of the threads has such a cycle, so it is what a report shows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::{Access, EventId, History, Kind, RunId};

/// How an event comes after one of another thread. Later releases may add more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Relation {
    /// It reads what that wrote, or has waited for that.
    Sees,
    /// It replaces what that wrote, unseen.
    Overwrites,
    /// It replaces what that read, and so prevents it.
    Prevents,
}

/// A link of a chain, from one thread to another.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the earlier event, the later, and how they are related")]
pub struct Hop {
    pub from: EventId,
    pub to: EventId,
    pub relation: Relation,
}

impl History {
    /// The stale reads of `run`, in order.
    pub fn stale_reads(&self, run: RunId) -> Vec<EventId> {
        let has_any = self.exemplars().any(|event| event.kind.is_stale());
        let order = self.run(run).order.iter().take_while(|_| has_any);
        order.filter(|&event| self.event(event).kind.is_stale()).collect()
    }

    /// The write that has replaced what `event` reads, if that is a stale read.
    pub fn missed_write(&self, event: EventId) -> Option<EventId> {
        self.links(event).next().filter(|_| self.event(event).kind.is_stale())
    }

    /// The simplest chain by which `start` precedes what comes before `end` in its thread, in `run`.
    /// Plain memory orders nothing, and is no part of it.
    pub fn chain(&self, run: RunId, start: EventId, end: EventId) -> Option<Vec<Hop>> {
        let order = &self.run(run).order;
        let (first, last) = (order.position(start)?, self.event(end).previous?);
        let mut queue = BinaryHeap::from([(Reverse(0), last, None)]);
        // For each event that is reached, the next one on its way to `last`.
        let mut next = FxHashMap::<EventId, Option<(EventId, Relation)>>::default();
        while !next.contains_key(&start) {
            let (Reverse(cost), event, onward) = queue.pop()?;
            if next.contains_key(&event) || order.position(event).is_none_or(|it| it < first) {
                continue;
            }
            next.insert(event, onward);
            for (earlier, relation) in self.predecessors(event) {
                let further = match relation {
                    _ if self.event(earlier).thread == self.event(event).thread => 0,
                    Relation::Sees => 1,
                    Relation::Overwrites | Relation::Prevents => 3,
                };
                queue.push((Reverse(cost + further), earlier, Some((event, relation))));
            }
        }
        let (mut hops, mut from) = (Vec::new(), start);
        while let Some((to, relation)) = next[&from] {
            let is_hop = self.event(from).thread != self.event(to).thread;
            hops.extend(is_hop.then_some(Hop { from, to, relation }));
            from = to;
        }
        Some(hops)
    }

    fn predecessors(&self, id: EventId) -> impl Iterator<Item = (EventId, Relation)> + '_ {
        let event = self.event(id);
        let version = event.version.filter(|_| !event.kind.is_plain());
        let relation =
            if event.kind == Kind::Write { Relation::Overwrites } else { Relation::Sees };
        let replaced = version.filter(|_| event.kind.rule().access == Access::Replace);
        let readers = replaced.into_iter().flat_map(|version| self.users(version));
        let readers = readers.filter(|&it| self.event(it).kind.rule().access == Access::Read);
        let links = self.links(id).filter(move |_| !event.kind.is_stale());
        (event.previous.into_iter().chain(links).map(|cause| (cause, Relation::Sees)))
            .chain(version.map(|version| (version, relation)))
            .chain(readers.map(|reader| (reader, Relation::Prevents)))
    }
}
