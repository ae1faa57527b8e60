//! What single events do to variables, for views that move without the session.

use crate::history::{Class, EventId, Kind, Value};
use crate::session::View;

impl<'a> View<'a> {
    /// What the object of `event` holds from then on, if the event says.
    pub fn value_left_by(&self, event: EventId) -> Option<String> {
        let event = Some(self.history.event(event)).filter(|event| event.kind.gives_value())?;
        let class = self.history.object(event.object?).class;
        Some(match (event.kind, self.history.value(event.id)) {
            (Kind::Init, Value::None) if class == Class::Once => "<unset>".into(),
            (Kind::Complete, Value::None) => "<complete>".into(),
            (_, value) => value.to_string(),
        })
    }

    /// The local that `event` gives a value, with that value.
    pub fn local_set_by(&self, event: EventId) -> Option<(&'a str, Value<'a>)> {
        self.local_given(self.history.event(event)).map(|given| (given.name, given.value))
    }

    /// Whether `event` is labelled `name=value`.
    pub fn is_assignment(&self, event: EventId) -> bool {
        self.assignee(self.history.event(event)).is_some()
    }
}
