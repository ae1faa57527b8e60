//! The label of an event, and the events of a label.
//!
//! A label is a *wording* with its gaps filled: `_` by a name, and `$` by a value. So a label can
//! be read back into the kinds, the name and the value that the history's index is asked for.

use std::collections::{BTreeMap, BTreeSet};

use super::describe::sets_local;
use crate::history::{Class, Event, EventId, Kind, ObjectId, Search, Value};
use crate::session::View;
use rdbg_format::NameFrom;
use rdbg_format::columns::{Data, Role, When};

const ASSIGNMENT: &str = "_=$";

/// What is in the gaps of a wording.
#[derive(Clone, Copy, Default)]
struct Filling<'a> {
    name: Option<&'a str>,
    value: Option<&'a str>,
}

impl<'a> View<'a> {
    /// What `event` does, in a few words: `name=value` if it gives a variable a value.
    pub fn label(&self, id: EventId) -> String {
        let event = self.history.event(id);
        let value = self.value_after(event);
        let (wording, name) = match (self.assignee(event), event.object) {
            (Some(name), _) => (ASSIGNMENT, name),
            (None, Some(object)) => (wording(event.kind, &value), self.name(object)),
            (None, None) => (wording(event.kind, &value), self.function(event).to_owned()),
        };
        let mut label = String::new();
        for character in wording.chars() {
            match character {
                '_' => label += &name,
                '$' if event.kind == Kind::Panic => label.extend(value.to_string().lines().next()),
                '$' => label += &value.to_string(),
                _ => label.push(character),
            }
        }
        label
    }

    fn function(&self, event: Event) -> &'a str {
        self.site(event.id).map_or("", |site| &site.name)
    }

    /// Whether `event` has `label`, spaces around `=` apart.
    pub(crate) fn is_labelled(&self, event: EventId, label: &str) -> bool {
        squeezed(&self.label(event)) == squeezed(label)
    }

    /// Initial values and searches that between them have every event with `label`, and few others.
    pub(crate) fn candidates(&self, label: &str) -> (BTreeSet<EventId>, Vec<Search<'a>>) {
        let (label, mut inits, mut searches) = (squeezed(label), BTreeSet::new(), Vec::new());
        for (wording, kinds) in wordings() {
            for Filling { name, value } in fillings(wording, &label) {
                let object = name.and_then(|name| self.names.find(name).first().copied());
                let init = object.map(EventId::init).filter(|_| kinds.contains(&Kind::Init));
                inits.extend(init.filter(|&init| self.history.contains(init)));

                // The value that a `Get` or a `Panic` shows is not the one that it was recorded with.
                let values = value.and_then(values_shown_as);
                let is_derived = |kind: Kind| {
                    kind == Kind::Panic
                        || matches!((kind.row().data, kind.row().role), (Data::Sees, Role::Hold(_)))
                };
                for derived in [false, true] {
                    let is_kind =
                        |it: Event| is_derived(it.kind) == derived && kinds.contains(&it.kind);
                    let search = match values.as_ref().filter(|_| !derived) {
                        Some(values) => self.history.search().valued(values),
                        None => self.history.search(),
                    };
                    searches.extend(object.map(|object| search.clone().at(object).like(is_kind)));
                    let is_named = |it| name.is_none_or(|name| self.may_be_called(it, name));
                    searches.push(search.like(|it| is_kind(it) && is_named(it)));
                }
            }
        }
        // A thread's life and token are not found by their names.
        let nameless = label.strip_prefix("new ").and_then(|name| self.nameless(name));
        let nameless = nameless.into_iter().flatten().map(EventId::init);
        inits.extend(nameless.filter(|&it| self.history.contains(it)));
        (inits, searches)
    }

    /// Whether the events like `exemplar` may have `name` in their labels, other than as the name
    /// that the source gives their object.
    fn may_be_called(&self, exemplar: Event, name: &str) -> bool {
        let class = exemplar.object.map(|object| self.history.object(object).class);
        match class {
            _ if sets_local(exemplar.kind) => {
                self.local_given(exemplar).is_some_and(|given| squeezed(given.name) == name)
            }
            Some(class) => may_name(class, name),
            None => squeezed(self.function(exemplar)) == name,
        }
    }

    /// The objects called `name`, if that is not a name from the source.
    fn nameless(&self, name: &str) -> Option<Vec<ObjectId>> {
        let class = Class::EVERY.into_iter().find(|&class| may_name(class, name))?;
        let is_it =
            |&it: &ObjectId| self.history.object(it).class == class && self.name(it) == name;
        Some(self.history.objects().filter(is_it).collect())
    }
}

/// Whether objects of `class` have names of rdbg's making, of which `name` could be one.
fn may_name(class: Class, name: &str) -> bool {
    let is_thread = |name: &str| {
        name == "main" || name.strip_prefix('t').is_some_and(|it| it.parse::<u32>().is_ok())
    };
    match class.row().name {
        NameFrom::Thread(suffix) => name.strip_suffix(suffix).is_some_and(is_thread),
        NameFrom::Noun => name == class.row().noun,
        NameFrom::Source(_) | NameFrom::Given(_) => false,
    }
}

/// The wording of an event that gives no variable a value.
fn wording(kind: Kind, value: &Value<'_>) -> &'static str {
    let (phrase, labels) = kind.wording();
    let fits = |when| match when {
        When::Always => true,
        When::Any => *value != Value::None,
        When::NotUnit => value.is_known() && *value != Value::Text("()".into()),
        When::True => *value == Value::Bool(true),
    };
    match labels.iter().find(|label| fits(label.0)) {
        Some(label) => label.1,
        None if kind.sends() && value.is_known() => "send $ to _",
        None if kind.receives() && value.is_known() => "receive $ from _",
        None => phrase,
    }
}

/// Every wording, with the kinds that may have it.
fn wordings() -> BTreeMap<&'static str, Vec<Kind>> {
    let mut wordings = BTreeMap::<_, Vec<_>>::new();
    for &kind in Kind::ALL {
        let assigns = kind.gives_value() || sets_local(kind);
        let own = [Value::None, Value::Bool(true)].map(|value| wording(kind, &value));
        for wording in own.into_iter().chain(assigns.then_some(ASSIGNMENT)) {
            wordings.entry(wording).or_default().push(kind);
        }
    }
    wordings
}

/// The ways to fill the gaps of `wording` that give `label`.
fn fillings<'a>(wording: &str, label: &'a str) -> Vec<Filling<'a>> {
    let Some((words, rest)) = wording.split_once(['_', '$']) else {
        return Vec::from_iter((wording == label).then(Filling::default));
    };
    let (gap, Some(label)) = (&wording[words.len()..], label.strip_prefix(words)) else {
        return Vec::new();
    };
    let ends = label.char_indices().map(|(at, _)| at).chain([label.len()]);
    let filled = |end: usize| {
        let text = Some(&label[..end]);
        fillings(rest, &label[end..]).into_iter().map(move |others| match gap.starts_with('_') {
            true => Filling { name: text, ..others },
            false => Filling { value: text, ..others },
        })
    };
    ends.flat_map(filled).collect()
}

/// The values that are written as `text`, unless there is no telling.
fn values_shown_as(text: &str) -> Option<Vec<Value<'_>>> {
    if text.starts_with('<') || text.contains('=') {
        return None;
    }
    let address = text.strip_prefix("0x").and_then(|digits| u64::from_str_radix(digits, 16).ok());
    let values = [
        Some(Value::Text(text.into())),
        text.parse().ok().map(Value::Bool),
        text.parse().ok().map(Value::Int),
        text.parse().ok().map(Value::Large),
        address.map(Value::Pointer),
    ];
    Some(values.into_iter().flatten().collect())
}

fn squeezed(label: &str) -> String {
    label.replace(" = ", "=")
}
