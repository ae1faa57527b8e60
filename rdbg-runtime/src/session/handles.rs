//! The count of an `Arc`'s handles, which no event holds: clones and drops commute.

use super::View;
use super::variables::Reading;
use crate::history::{Event, EventId, Kind, ObjectId, Value};

impl View<'_> {
    /// The strong count of `object` in the present state.
    pub(super) fn read_handles(&self, object: ObjectId) -> Reading {
        let events = || self.history.events_at(object);
        let is_cyclic = events().any(|event| event.kind == Kind::Construct);
        let (mut count, mut set_by) = (i64::from(!is_cyclic), None);
        for event in events().filter(|it| change(it.kind) != 0 && self.state.contains(it.id)) {
            (count, set_by) = (count + change(event.kind), Some(event.id));
        }
        // Its creation is no event, so until its first one it may not exist.
        let value = match events().any(|event| self.state.contains(event.id)) {
            true => format!("strong count {count}"),
            false => "<no value yet>".into(),
        };
        Reading { name: self.name(object), value, set_by, caveats: Vec::new() }
    }

    /// The last change of the strong count among the causes of `event`, as far as they show it.
    pub(super) fn last_count_change(&self, event: Event) -> Option<EventId> {
        let past = self.history.past(event.id, |_| true);
        let is_change = |it: &Event| it.id != event.id && change(it.kind) != 0;
        let mut changes = self.history.events_at(event.object?).filter(is_change);
        changes.rfind(|it| past.contains(&it.id)).map(|it| it.id)
    }
}

/// What an event on the Arc called `name` does, if its value has a part in saying so.
pub(super) fn label(kind: Kind, value: &Value<'_>, name: &str) -> Option<String> {
    match (kind, value) {
        (Kind::CountStrong, count) => Some(format!("count the handles of {name}: {count}")),
        (Kind::CountWeak, count) => Some(format!("count the weak handles of {name}: {count}")),
        (Kind::DropInTurn, Value::Bool(true)) => Some(format!("drop the last handle of {name}")),
        _ => None,
    }
}

/// What an event of this kind adds to the strong count.
pub(super) fn change(kind: Kind) -> i64 {
    match kind {
        Kind::CloneArc | Kind::Upgrade | Kind::Construct => 1,
        Kind::DropArc | Kind::DropInTurn | Kind::Unwrap | Kind::Forgo => -1,
        _ => 0,
    }
}
