//! An event structure as it is written down: the pairs that generate its relations.

/// An event, with what a recording knows of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Event {
    /// A short word, unique in its model.
    pub id: String,
    /// What the event does: `name=value` if it gives a variable a value.
    pub label: Option<String>,
    /// The thread whose step it is.
    pub thread: Option<String>,
    /// `init`, `read`, `write`, `update`, `assign` and so on.
    pub kind: Option<String>,
    /// The name of the object that it touches.
    pub object: Option<String>,
    /// What the variable holds afterwards.
    pub value: Option<String>,
    /// `file:line:column`.
    pub at: Option<String>,
    /// What its thread printed or traced before its next event: each a topic and a text.
    pub annotations: Vec<(String, String)>,
}

impl Event {
    /// An event with nothing but an id.
    pub fn new(id: impl Into<String>) -> Self {
        Event { id: id.into(), ..Event::default() }
    }
}

/// A reversible prime event structure before any of its relations is closed, so that its size is
/// linear in that of a run. Every number is an index into `events`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Model {
    /// The paper's `E`.
    pub events: Vec<Event>,
    /// `(a, b)`: `a < b`. The transitive closure is meant.
    pub causes: Vec<(usize, usize)>,
    /// `(a, b)`: `a # b`, both ways.
    pub conflicts: Vec<(usize, usize)>,
    /// `(a, b)`: `b` cannot happen while `a` is present.
    pub prevents: Vec<(usize, usize)>,
    /// The paper's `U`. Each `u ≺ undo u` is implied.
    pub reversible: Vec<usize>,
    /// `(e, u)`: `e ≺ undo u`.
    pub undo_needs: Vec<(usize, usize)>,
    /// `(e, u)`: `e ▷ undo u`.
    pub prevents_undo: Vec<(usize, usize)>,
    /// Whether consequences inherit the conflicts of their causes.
    pub hereditary: bool,
    /// Whether every consequence of an event prevents undoing it.
    pub causal_undo: bool,
}

/// One rule of undoing for every event of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undo {
    /// An event can be undone once none of its consequences is present.
    Causal,
    /// Any present event can be undone.
    OutOfOrder,
    /// No event can be undone.
    None,
}

impl Model {
    /// This model with `undo` in place of its own rules of undoing.
    #[must_use]
    pub fn with_undo(self, undo: Undo) -> Model {
        let reversible = if undo == Undo::None { 0 } else { self.events.len() };
        Model {
            reversible: (0..reversible).collect(),
            undo_needs: Vec::new(),
            prevents_undo: Vec::new(),
            causal_undo: undo == Undo::Causal,
            // Causal undo sustains every cause, and an rPES inherits conflicts along those.
            hereditary: self.hereditary || undo == Undo::Causal,
            ..self
        }
    }
}
