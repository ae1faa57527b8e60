//! The order that a run fixes: an event precedes its consequences, and the events that prevent it.
//!
//! Undoing an event leaves those that prevent it. So doing it later may change more than one race,
//! unless they wait with it.

use rustc_hash::FxHashSet;

use super::{Access, Event, EventId, History, ObjectId, RunId, Tally};

/// The part of an object that an event looks at or changes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Version(ObjectId),
    Tally(ObjectId),
}

/// The parts that `event` looks at, or else those that it changes.
fn parts(event: Event, are_changed: bool) -> impl Iterator<Item = Part> {
    let (access, tally) =
        if are_changed { (Access::Replace, Tally::Mark) } else { (Access::Read, Tally::Count) };
    let rule = event.kind.rule();
    let version = event.object.filter(|_| rule.access == access).map(Part::Version);
    version.into_iter().chain(event.object.filter(|_| rule.tally == tally).map(Part::Tally))
}

impl History {
    /// `start`, and the steps of `run` that it precedes.
    pub(crate) fn preceded_by(&self, run: RunId, start: EventId) -> FxHashSet<EventId> {
        let (mut later, mut looked_at) = (FxHashSet::default(), FxHashSet::default());
        for id in self.run(run).order.iter().skip_while(|&event| event != start) {
            let event = self.event(id);
            if id == start
                || self.causes(id).any(|cause| later.contains(&cause))
                || parts(event, true).any(|part| looked_at.contains(&part))
            {
                later.insert(id);
                looked_at.extend(parts(event, false));
            }
        }
        later
    }

    /// `end`, and the steps of `run` that precede it.
    pub(crate) fn preceding(&self, run: RunId, end: EventId) -> FxHashSet<EventId> {
        let (mut earlier, mut changed) = (FxHashSet::from_iter([end]), FxHashSet::default());
        for id in self.run(run).order.iter().rev() {
            let event = self.event(id);
            if earlier.contains(&id) || parts(event, false).any(|part| changed.contains(&part)) {
                earlier.extend(self.causes(id).chain([id]));
                changed.extend(parts(event, true));
            }
        }
        earlier
    }
}
