//! The history's relations written out, as the theory takes them.

use rustc_hash::FxHashMap;

use super::{Access, EventId, History, ObjectId, Tally, reach};
use rdbg_theory::{self as theory, Model, Undo};

/// The most pairs of conflict and prevention that are written out.
const MOST_PAIRS: usize = 10_000_000;

/// The relations have too many pairs to write out.
#[derive(Debug, thiserror::Error)]
#[error("its conflicts and preventions are more than {MOST_PAIRS} pairs; record a shorter run")]
pub struct TooLarge;

impl History {
    /// The event structure, with the events in the order of [`events`](Self::events) and as
    /// `describe` gives them. It lists immediate causes and conflicts; preventions too, unless
    /// undoing out of order can take the immediate preventer away and leave a later one.
    pub fn model(
        &self,
        undo: Undo,
        describe: impl FnMut(EventId) -> theory::Event,
    ) -> Result<Model, TooLarge> {
        self.model_of(&Vec::from_iter(self.events()), undo, describe)
    }

    /// The pairs of [`model`](Self::model) that lie within `events`, which are in order.
    pub fn model_of(
        &self,
        events: &[EventId],
        undo: Undo,
        describe: impl FnMut(EventId) -> theory::Event,
    ) -> Result<Model, TooLarge> {
        let mut model = Model { hereditary: true, ..Model::default() };
        let mut marks = FxHashMap::<ObjectId, Vec<EventId>>::default();
        for event in events.iter().map(|&event| self.event(event)) {
            if let Some(object) = event.object.filter(|_| event.kind.rule().tally == Tally::Mark) {
                marks.entry(object).or_default().push(event.id);
            }
        }
        let mut next_write = FxHashMap::<EventId, Vec<EventId>>::default();

        for (index, event) in events.iter().map(|&event| self.event(event)).enumerate() {
            let (id, rule) = (event.id, event.kind.rule());
            let pairs = |others: Vec<EventId>| {
                let within = others.iter().filter_map(|other| events.binary_search(other).ok());
                let mut others: Vec<_> = within.map(|other| (other, index)).collect();
                others.sort_unstable();
                others.dedup();
                others
            };
            model.causes.extend(pairs(self.causes(id).collect()));

            let siblings =
                event.thread.into_iter().flat_map(|it| self.next_events(it, event.previous));
            let replaced = event.version.filter(|_| rule.access == Access::Replace);
            let rivals = siblings.chain(replaced.into_iter().flat_map(|it| self.replacements(it)));
            model.conflicts.extend(pairs(rivals.filter(|&rival| rival < id).collect()));

            let mut preventers = Vec::new();
            if let Some(version) = event.version.filter(|_| rule.access == Access::Read) {
                preventers.clone_from(next_write.entry(version).or_insert_with(|| match undo {
                    Undo::OutOfOrder => {
                        reach(version, |it| self.replacements(it)).skip(1).collect()
                    }
                    Undo::Causal | Undo::None => self.replacements(version).collect(),
                }));
            }
            if let Some(marks) =
                event.object.filter(|_| rule.tally == Tally::Count).and_then(|it| marks.get(&it))
            {
                preventers.extend(self.uncounted_marks(id, marks, undo));
            }
            model.prevents.extend(pairs(preventers));

            if model.conflicts.len() + model.prevents.len() > MOST_PAIRS {
                return Err(TooLarge);
            }
        }
        model.events = events.iter().copied().map(describe).collect();
        Ok(model.with_undo(undo))
    }

    /// Those of `marks`, all at the object of `event`, that prevent it.
    fn uncounted_marks(&self, event: EventId, marks: &[EventId], undo: Undo) -> Vec<EventId> {
        let counter = self.event(event);
        let mut uncounted = if self.runs.len() == 1 {
            // In one run, whatever marks a tally after a write lock is caused by it.
            if undo != Undo::OutOfOrder && counter.kind == super::Kind::WriteLock {
                return Vec::new();
            }
            marks[marks.partition_point(|&mark| mark < event)..].to_vec()
        } else {
            let counted = self.counted_marks(event);
            marks.iter().copied().filter(|mark| !counted.contains(mark)).collect()
        };
        if undo != Undo::OutOfOrder {
            // Its own thread's marks follow it or conflict with it; in one run, another thread's
            // first mark causes that thread's others.
            let mut threads = rustc_hash::FxHashSet::from_iter([counter.thread]);
            uncounted.retain(|&mark| match self.event(mark).thread {
                thread if self.runs.len() == 1 => threads.insert(thread),
                thread => thread != counter.thread,
            });
        }
        uncounted
    }

    /// The events that prevent `event`, less the later versions that follow from the next one.
    pub(super) fn first_preventers(&self, event: EventId) -> Vec<EventId> {
        let event = self.event(event);
        let read = event.version.filter(|_| event.kind.rule().access == Access::Read);
        let mut preventers: Vec<_> =
            read.into_iter().flat_map(|it| self.replacements(it)).collect();
        if let Some(object) = event.object.filter(|_| event.kind.rule().tally == Tally::Count) {
            let marks: Vec<_> = self.marks(object).forward().map(|mark| mark.id).collect();
            preventers.extend(self.uncounted_marks(event.id, &marks, Undo::OutOfOrder));
        }
        preventers
    }
}
