//! Variables by name: what a name stands for, and what that holds in the present state.

use std::collections::BTreeSet;

use crate::history::{Class, Event, EventId, ObjectId, ThreadId, Value};
use crate::session::{Error, Local, Result, View};
use rdbg_format::Contents;
use rdbg_format::columns::{Hold, Role};

/// How many of the variables with one name an error lists.
const MOST_LISTED: usize = 8;

/// What a name stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Variable {
    /// Shared objects: several if they have one name, and it came without a number.
    Shared(Vec<ObjectId>),
    /// The locals of this name, in one thread or in any.
    Local(String, Option<ThreadId>),
}

/// What a variable holds in the present state.
pub struct Reading {
    /// Its full name.
    pub name: String,
    /// The value, or in angle brackets why there is none.
    pub value: String,
    /// The event that gave it.
    pub set_by: Option<EventId>,
    /// Why the value may not be the whole truth.
    pub caveats: Vec<String>,
}

impl View<'_> {
    /// Resolves a name. A shared object's own name comes first; `THREAD:NAME` is always a local.
    pub fn variable(&self, name: &str) -> Result<Variable> {
        if let Some((thread, local)) = name.split_once(':').filter(|it| !it.1.starts_with(':'))
            && self.local_names().any(|known| known == local)
        {
            return Ok(Variable::Local(local.to_owned(), Some(self.find_thread(thread)?)));
        }
        let exact = self.names.find(name);
        if !exact.is_empty() {
            return Ok(Variable::Shared(exact.to_vec()));
        }
        // The macro records `let counter = Arc::new(..)` too, but that is only a handle.
        let spelt = self.names.find_spelling(name);
        if !spelt.is_empty() {
            return Ok(Variable::Shared(spelt));
        }
        if self.local_names().any(|known| known == name) {
            return Ok(Variable::Local(name.to_owned(), None));
        }
        let error =
            Error::unknown("recorded variable", name, self.names.all().chain(self.local_names()));
        Err(error.hint("`objects` and `locals` list them"))
    }

    /// The names of all the locals that some event gives a value. One may come many times.
    pub fn local_names(&self) -> impl Iterator<Item = &str> {
        self.history.exemplars().filter_map(|event| Some(self.local_given(event)?.name))
    }

    /// The value that `event` gives `variable`, if it gives it one.
    pub(crate) fn gives(&self, event: Event, variable: &Variable) -> Option<Value<'_>> {
        match variable {
            Variable::Shared(objects) => {
                event.object.filter(|object| objects.binary_search(object).is_ok())?;
                if event.kind.stock() != 0 && matches!(event.kind.row().role, Role::Handles(_)) {
                    return Some(Value::None);
                }
                let is_message = event.kind.sends();
                (is_message || self.changes_value(event)).then(|| self.value_after(event))
            }
            Variable::Local(name, thread) => {
                thread.is_none_or(|thread| event.thread == Some(thread)).then_some(())?;
                self.local_given(event).filter(|given| given.name == name).map(|given| given.value)
            }
        }
    }

    /// What `variable` holds, looking for a local in `thread` first.
    pub fn read(&self, variable: &Variable, thread: ThreadId) -> Result<Reading> {
        let mut reading = match variable {
            Variable::Shared(objects) => self.read_object(self.single(objects)?),
            Variable::Local(name, Some(owner)) => self.read_local(name, *owner, [])?,
            Variable::Local(name, None) => self.read_local(name, thread, self.history.threads())?,
        };
        if let Some((orphan, hole)) =
            reading.set_by.and_then(|it| Some((it, self.state.lost_cause(self.history, it)?)))
        {
            reading.caveats.push(format!("{orphan} is an orphan: it lost {}", self.mention(hole)));
        }
        // Runs share an event whatever addresses its value has, and the first one's are kept.
        if let Some(event) = reading.set_by.filter(|&it| self.history.value(it).has_address())
            && let Some(run) = self.history.run_with(event).filter(|&run| run != self.guide)
        {
            reading
                .caveats
                .push(format!("the addresses in it are those of run {}", run.index() + 1));
        }
        Ok(reading)
    }

    /// The one of `objects` that can be meant in this state.
    fn single(&self, objects: &[ObjectId]) -> Result<ObjectId> {
        let exists = |&object: &ObjectId| self.state.contains(EventId::init(object));
        let mut present: Vec<_> = objects.iter().copied().filter(exists).collect();
        let replaced: BTreeSet<_> =
            present.iter().filter_map(|&it| self.history.object(it).predecessor).collect();
        present.retain(|object| !replaced.contains(object));
        match (&present[..], objects) {
            ([object], _) | ([], [object, ..]) => Ok(*object),
            _ => {
                let value = |&object: &ObjectId| {
                    format!("{} = {}", self.name(object), self.read_object(object).value)
                };
                let mut listed: Vec<_> = present.iter().take(MOST_LISTED).map(value).collect();
                listed.extend((present.len() > MOST_LISTED).then(|| "…".into()));
                let message =
                    format!("{} objects have that name: {}", present.len(), listed.join(", "));
                Err(Error::new(message).hint("give the name with its number"))
            }
        }
    }

    /// What `object` holds: its latest write that is still present.
    pub fn read_object(&self, object: ObjectId) -> Reading {
        let versions = self.history.versions_from(self.state.version(object));
        let mut present = versions.filter(|it| self.state.contains(it.id));
        let (name, mut caveats) = (self.name(object), Vec::new());
        let summary = match self.history.object(object).class.row().contents {
            _ if self.history.object(object).stream.is_some()
                || self.history.object(object).class == Class::FileLock =>
            {
                let holder = self.holder(object).and_then(|it| self.history.event(it).thread);
                Some(holder.map_or("<unlocked>".into(), |it| format!("<locked by {it}>")))
            }
            Contents::Unseen => Some("<contents not recorded>".into()),
            Contents::Handles => return self.read_handles(object),
            Contents::Messages => Some(self.messages(object)),
            Contents::Waiters => Some(self.waiters(object)),
            Contents::Cell | Contents::Guarded | Contents::Nothing => None,
        };
        if let Some(value) = summary {
            return Reading { name, value, set_by: present.next().map(|it| it.id), caveats };
        }
        let latest = present.find(|event| event.kind.gives_value());
        // A busy site stops recording the type of a value without `Debug`.
        let is_untyped = |it: &Event| self.history.value(it.id) == Value::Opaque;
        let init = Some(EventId::init(object)).filter(|&it| self.history.value(it).is_opaque());
        let value = latest
            .and_then(|it| self.value_left_by(init.filter(|_| is_untyped(&it)).unwrap_or(it.id)))
            .unwrap_or_else(|| "<no value yet>".into());
        let holder = self.holder(object).map(|it| self.history.event(it));
        if let Some(holder) = holder.filter(|it| it.kind.ownership() != Some(Hold::Claims)) {
            let held =
                format!("has held it since {}, and its changes show when it lets go", holder.id);
            caveats.extend(holder.thread.map(|thread| format!("{thread} {held}")));
        }
        // Releases that left the value as it was did not set it.
        let mut changes = latest.into_iter().flat_map(|latest| self.changes_from(latest.id));
        let set_by = changes.find(|change| self.state.contains(change.id)).or(latest);
        Reading { name, value, set_by: set_by.map(|event| event.id), caveats }
    }

    /// What `local` holds.
    pub fn reading_of(&self, local: &Local<'_>) -> Reading {
        let changed = |it| format!("{} has changed a part of it since", self.mention(it));
        let (name, value) = (local.name.to_owned(), local.value.to_string());
        let caveats = Vec::from_iter(local.changed_by.map(changed));
        Reading { name, value, set_by: Some(local.set_by), caveats }
    }

    fn read_local(
        &self,
        name: &str,
        thread: ThreadId,
        others: impl IntoIterator<Item = ThreadId>,
    ) -> Result<Reading> {
        let frames = self.frames(thread);
        if let Some(local) =
            frames.iter().flat_map(|frame| &frame.locals).find(|it| it.name == name)
        {
            return Ok(self.reading_of(local));
        }
        let variable = Variable::Local(name.to_owned(), None);
        let givers = self.history.exemplars().filter(|&it| self.gives(it, &variable).is_some());
        let owners: BTreeSet<_> = givers.filter_map(|event| event.thread).collect();
        let last_in = |thread| {
            let event = (self.history.search().present_in(self.state))
                .like(|it| it.thread == Some(thread) && self.gives(it, &variable).is_some())
                .backward()
                .next()?;
            Some((thread, event.id, self.gives(event, &variable)?))
        };
        let found: Vec<_> = match last_in(thread) {
            Some(own) => vec![own],
            None => others
                .into_iter()
                .filter(|it| owners.contains(it))
                .filter_map(last_in)
                .take(MOST_LISTED)
                .collect(),
        };
        match &found[..] {
            [] => Err(Error::new(format!("`{name}` has no value in this state"))
                .hint(format!("`history {name}` shows where it gets one"))),
            [(owner, event, value)] => {
                let caveat = match *owner == thread {
                    true => "it is not in scope here; this is its last value".into(),
                    false => {
                        format!("{thread} has no `{name}`; this is the last value of {owner}'s")
                    }
                };
                let (name, value) = (name.to_owned(), value.to_string());
                Ok(Reading { name, value, set_by: Some(*event), caveats: vec![caveat] })
            }
            [(first, ..), ..] => {
                let values: Vec<_> = found
                    .iter()
                    .map(|(owner, _, value)| format!("{owner}:{name} = {value}"))
                    .collect();
                let message = format!(
                    "{thread} has no `{name}`, and several other threads have: {}",
                    values.join(", ")
                );
                Err(Error::new(message).hint(format!("name one, as in `{first}:{name}`")))
            }
        }
    }
}
