//! The count of an `Arc`'s handles, which no event holds: clones and drops commute.

use super::variables::Reading;
use crate::history::{Event, EventId, Kind, ObjectId};
use crate::session::View;

impl View<'_> {
    /// The strong count of `object` in the present state.
    pub(crate) fn read_handles(&self, object: ObjectId) -> Reading {
        let events = || self.history.search().at(object);
        let is_cyclic = events().like(|it| it.kind == Kind::Construct).forward().next().is_some();
        let count = i64::from(!is_cyclic) + self.state.stock(self.history, object);
        let changes = events().like(|event| event.kind.stock() != 0).present_in(self.state);
        let set_by = changes.backward().next().map(|event| event.id);
        // Its creation is no event, so until its first one it may not exist.
        let value = match events().present_in(self.state).forward().next() {
            Some(_) => format!("strong count {count}"),
            None => "<no value yet>".into(),
        };
        Reading { name: self.name(object), value, set_by, caveats: Vec::new() }
    }

    /// The last change of the strong count among the causes of `event`, as far as they show it.
    pub(crate) fn last_count_change(&self, event: Event) -> Option<EventId> {
        let causes = self.history.ancestry(event.id, |_| true).skip(1);
        let is_change = |it: &Event| it.object == event.object && it.kind.stock() != 0;
        causes.map(|cause| self.history.event(cause)).find(is_change).map(|it| it.id)
    }
}
