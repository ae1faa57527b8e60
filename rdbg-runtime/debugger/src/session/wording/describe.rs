//! Events in words. Every view takes its labels from here, so that they agree.

use crate::history::{Event, EventId, Intent, Kind, ObjectId, Site, Value};
use crate::session::View;
use rdbg_format::Contents;
use rdbg_format::columns::{Data, Local, Role};
use rdbg_theory::{self as theory, Model, Undo};

/// A local that an event gives a value.
pub(crate) struct Given<'a> {
    pub name: &'a str,
    pub value: Value<'a>,
    /// Where the local is declared, if this event declares it.
    pub declaration: Option<Site>,
}

impl<'a> View<'a> {
    /// The name of `object`.
    pub fn name(&self, object: ObjectId) -> String {
        self.names.of(self.history, object)
    }

    /// Where in the source `event` is.
    pub fn site(&self, event: EventId) -> Option<&'a Site> {
        self.history.place(event)
    }

    /// What the label of `event` leaves out, if it is an assignment that is more than that.
    pub fn remark(&self, event: EventId) -> Option<String> {
        let event = self.history.event(event);
        self.assignee(event)?;
        Some(match event.kind.row().data {
            _ if event.kind == Kind::Init => "initial value".into(),
            Data::Loads => format!("reads {}", self.name(event.object?)),
            Data::Leaves => event.kind.wording().0.replace('_', "it"),
            _ => return None,
        })
    }

    /// `old -> new`, if `event` gives a shared object a value.
    pub fn change(&self, event: EventId) -> Option<String> {
        let event = Some(self.history.event(event)).filter(|&event| self.changes_value(event))?;
        Some(format!("{} -> {}", self.value_before(event)?, self.value_after(event)))
    }

    /// The events of the run being followed, each initial value before its first use.
    pub fn timeline(&self) -> impl Iterator<Item = EventId> + use<'a> {
        let (history, mut seen) = (self.history, rustc_hash::FxHashSet::default());
        history.run(self.guide).order.iter().flat_map(move |event| {
            let init = history.event(event).version.filter(|&it| it.is_init() && seen.insert(it));
            init.into_iter().chain([event])
        })
    }

    /// What `intent` would do.
    pub fn aim(&self, intent: &Intent) -> String {
        intent
            .kind
            .wording()
            .0
            .replace('_', &intent.object.map_or("an atomic".into(), |it| self.name(it)))
    }

    /// `e4 (a=0)`: an event, for use in a sentence.
    pub fn mention(&self, event: EventId) -> String {
        const LONGEST_LABEL: usize = 60;
        let mut label = self.label(event);
        if let Some((cut, _)) = label.char_indices().nth(LONGEST_LABEL) {
            label.replace_range(cut.., "…");
        }
        format!("{event} ({label})")
    }

    /// The variable, shared or local, after which `event` is labelled.
    pub(crate) fn assignee(&self, event: Event) -> Option<String> {
        // Its own label says that it is stale, wherever it is shown.
        if sets_local(event.kind) && !event.kind.is_stale() {
            return Some(self.local_given(event)?.name.to_owned());
        }
        event.object.filter(|_| self.changes_value(event)).map(|object| self.name(object))
    }

    /// Whether `event` gives its object a value. A release that leaves the value alone does not.
    pub(crate) fn changes_value(&self, event: Event) -> bool {
        let value = self.history.value(event.id);
        let is_stream = || event.object.is_some_and(|it| self.history.object(it).stream.is_some());
        match event.kind.row().data {
            Data::Stores | Data::Updates | Data::Lends => true,
            Data::Creates => value != Value::None,
            Data::Leaves => {
                !is_stream() && (!value.is_known() || Some(value) != self.value_before(event))
            }
            Data::None | Data::Internal | Data::Loads | Data::Sees => false,
        }
    }

    /// What the object of `event` held before it.
    pub(crate) fn value_before(&self, event: Event) -> Option<Value<'a>> {
        Some(self.history.value(self.history.giver(event.version?).id))
    }

    /// What the variable holds after `event`; for a send or a receive, the message.
    pub(crate) fn value_after(&self, event: Event) -> Value<'a> {
        let contents = event.object.map(|object| self.history.object(object).class.row().contents);
        if event.kind.receives() {
            self.history.links(event.id).next().map(|it| self.history.value(it)).unwrap_or_default()
        } else if event.kind.row().data == Data::Internal {
            Value::None
        } else if contents == Some(Contents::Guarded) && !event.kind.gives_value() {
            self.value_before(event).unwrap_or_default()
        } else {
            self.history.value(event.id)
        }
    }

    /// The local that `event` gives a value: one that the macro saw, or one that the source shows
    /// to be initialised by this very operation.
    pub(crate) fn local_given(&self, event: Event) -> Option<Given<'a>> {
        let site = self.history.site(event.local.or(event.site)?);
        let (name, line) = match event.kind {
            Kind::Assign => (&*site.name, None),
            Kind::Bind => (&*site.name, Some(site.line)),
            _ if event.local.is_some() => (&*site.name, Some(site.line)),
            kind if kind.receives() || matches!(kind.row().data, Data::Loads | Data::Updates) => {
                let binding = self.sources.binding(site).filter(|_| site.name.is_empty())?;
                (binding.name.as_str(), binding.declared_on)
            }
            _ => return None,
        };
        let value = if event.kind.row().data == Data::Updates {
            self.value_before(event)?
        } else {
            self.value_after(event)
        };
        Some(Given { name, value, declaration: line.map(|line| Site { line, ..site.clone() }) })
    }

    /// `event`, as exports have it.
    pub fn export(&self, id: EventId) -> theory::Event {
        let event = self.history.event(id);
        let local =
            (event.kind.row().role == Role::Local(Local::Sets)).then(|| self.assignee(event));
        let value = self.value_after(event);
        theory::Event {
            id: id.to_string(),
            label: Some(self.label(id)),
            thread: event.thread.map(|thread| thread.to_string()),
            kind: Some(event.kind.name().into()),
            object: event.object.map(|object| self.name(object)).or(local.flatten()),
            value: (value != Value::None).then(|| value.to_string()),
            at: self.site(id).map(|site| format!("{site:#}")),
            annotations: (self.history.annotations(id).iter())
                .map(|it| (it.topic.name().into(), it.text().into()))
                .collect(),
        }
    }

    /// The whole history as an event structure, with its events in the history's order.
    pub fn model(&self, undo: Undo) -> Result<Model, crate::history::TooLarge> {
        self.history.model(undo, |event| self.export(event))
    }
}

/// Whether an event of this kind is labelled after the local that it gives a value, if it has one.
pub(crate) fn sets_local(kind: Kind) -> bool {
    kind.row().role == Role::Local(Local::Sets) || kind.row().data == Data::Loads
}
