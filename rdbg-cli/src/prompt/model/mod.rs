//! The prompt's commands for a model. They parse, ask the theory, and show what it says.

mod commands;
mod look;
mod moves;
mod refusal;
mod stops;
mod tokens;

use std::collections::HashSet;

use rdbg_debugger::session::{Error, Result};
use rdbg_theory::{Event, Model, ModelError, Move, Walk};

use super::recorded::Recorded;
use super::{Command, Subject, Takes};
use crate::text::count;
pub use tokens::TokenGame;

/// An event structure at the prompt.
pub struct Structure {
    events: Vec<Event>,
    walk: Walk,
    stops: stops::Stops,
}

impl Subject for Structure {
    const COMMANDS: &'static [Command<Self>] = commands::COMMANDS;

    fn greeting(&self) -> String {
        format!(
            "A model of {}, {} of them reversible, at its start.\n{}\
             `do` and `undo` move, `events` lists them all, and `help` has the rest.\n",
            count(self.events.len() as u64, "event"),
            self.walk.rpes().reversible.count_ones(..),
            self.position()
        )
    }

    fn words(&self, takes: Takes) -> Vec<String> {
        let of_events = |word: fn(&Event) -> Option<&str>| {
            self.events.iter().filter_map(word).map(str::to_owned).collect()
        };
        match takes {
            Takes::Nothing | Takes::File | Takes::Place => Vec::new(),
            Takes::Thread => of_events(|event| event.thread.as_deref()),
            Takes::Variable => of_events(|event| Some(assignment(event)?.0)),
            Takes::Event => of_events(|event| Some(&event.id)),
            Takes::Anything => {
                [Takes::Thread, Takes::Variable, Takes::Event].map(|it| self.words(it)).concat()
            }
        }
    }

    fn exhibit(&self, error: &Error) -> String {
        // A bare id has nothing to add to the message.
        let is_shown = |&event: &usize| {
            error.names.contains(&self.events[event].id) && self.events[event].label.is_some()
        };
        self.rows(self.all().filter(is_shown).map(|event| (' ', event)))
    }

    fn lacks(word: &str) -> Option<Error> {
        for_recordings(word, "a model, which has no program behind it")
    }
}

/// The refusal of `word`, if that is a command for recordings.
fn for_recordings(word: &str, subject: &str) -> Option<Error> {
    let name = Recorded::COMMANDS.iter().find(|it| it.verb.names.contains(&word))?.verb.names[0];
    let error = Error::new(format!("`{name}` has no meaning for {subject}"));
    Some(error.hint("`help` lists the commands that have one"))
}

/// The variable that `event` gives a value, and that value.
fn assignment(event: &Event) -> Option<(&str, &str)> {
    let labelled = event.label.as_deref().and_then(|label| label.split_once('='));
    match labelled.filter(|(name, _)| !name.contains(char::is_whitespace)) {
        Some((name, value)) if event.object.as_deref() != Some(name) => Some((name, value)),
        labelled => {
            let writes = matches!(event.kind.as_deref(), Some("init" | "write" | "update"));
            let fields = event.object.as_deref().zip(event.value.as_deref());
            fields.filter(|_| writes || labelled.is_some()).or(labelled)
        }
    }
}

/// The names in `text`, each as `find` resolves it. One of those that are `known` may itself have
/// spaces in it, so the longest run of words that is one comes first.
fn names_in<'a, T>(
    text: &str,
    known: impl Iterator<Item = &'a String>,
    find: impl Fn(&str) -> Result<T>,
) -> Result<Vec<T>> {
    let known: HashSet<&str> = known.map(|name| name.trim_start_matches('~')).collect();
    let (mut found, mut rest) = (Vec::new(), text.trim());
    while !rest.is_empty() {
        let ends = rest.match_indices(SEPARATORS).map(|it| it.0).chain([rest.len()]);
        let mut runs = ends.take(MOST_WORDS).map(|end| &rest[..end]);
        let word = runs.next().unwrap_or(rest);
        let name = runs.filter(|run| known.contains(run.trim_start_matches('~'))).last();
        let name = name.unwrap_or(word);
        found.push(find(name)?);
        rest = rest[name.len()..].trim_start_matches(SEPARATORS);
    }
    Ok(found)
}

const SEPARATORS: [char; 3] = [' ', '\t', ','];
/// How many words one name may have.
const MOST_WORDS: usize = 64;

impl Structure {
    /// At the start of `model`.
    pub fn new(model: Model) -> Result<Structure, ModelError> {
        let walk = Walk::new(&model)?;
        Ok(Structure { events: model.events, walk, stops: stops::Stops::default() })
    }

    fn all(&self) -> std::ops::Range<usize> {
        0..self.events.len()
    }

    fn id(&self, event: usize) -> &str {
        &self.events[event].id
    }

    fn ids_and_labels(&self) -> impl Iterator<Item = &String> {
        self.events.iter().flat_map(|it| it.label.iter().chain([&it.id]))
    }

    /// The event with this id or this label. Of several, the one that `way` can move.
    fn find(&self, name: &str, way: fn(usize) -> Move) -> Result<usize> {
        if let Some(event) = self.all().find(|&event| self.id(event) == name) {
            return Ok(event);
        }
        let mut found: Vec<_> =
            self.all().filter(|&it| self.events[it].label.as_deref() == Some(name)).collect();
        let narrowings: [&dyn Fn(usize) -> bool; 2] =
            [&|it| self.walk.present().contains(it) == (way(it) == Move::Undo(it)), &|it| {
                self.walk.allows(&[way(it)]).is_ok()
            }];
        for fits in narrowings {
            if found.iter().any(|&event| fits(event)) {
                found.retain(|&event| fits(event));
            }
        }
        match found[..] {
            [event] => Ok(event),
            [] => {
                Err(Error::unknown("event", name, self.ids_and_labels())
                    .hint("`events` lists them"))
            }
            [first, ..] => {
                let error = Error::new(format!("{} events are labelled `{name}`", found.len()));
                Err(error.hint(format!("use an id, such as `{}`", self.id(first))))
            }
        }
    }

    /// The events of the thread called `name`.
    fn thread(&self, name: &str) -> Result<Vec<usize>> {
        self.having("thread", name, |event| event.thread.as_deref())
    }

    /// The events that give the variable `name` a value.
    fn writes(&self, name: &str) -> Result<Vec<usize>> {
        self.having("variable", name, |event| Some(assignment(event)?.0))
    }

    fn having(
        &self,
        what: &str,
        name: &str,
        field: fn(&Event) -> Option<&str>,
    ) -> Result<Vec<usize>> {
        let found: Vec<_> =
            self.all().filter(|&it| field(&self.events[it]) == Some(name)).collect();
        let mut known = self.events.iter().filter_map(field).peekable();
        match (found.is_empty(), known.peek()) {
            (false, _) => Ok(found),
            (true, Some(_)) => Err(Error::unknown(what, name, known)),
            (true, None) => Err(Error::new(format!("the events of this model name no {what}"))),
        }
    }

    /// The present write of the variable `name` that comes last.
    fn last_write(&self, name: &str) -> Result<usize> {
        let writes = self.writes(name)?;
        let mut present = self.walk.in_order();
        present.retain(|event| writes.contains(event));
        // A refilled hole was done last, and is still older than its consequences.
        let causality = &self.walk.rpes().forward.causality;
        let is_last = |&&it: &&usize| !present.iter().any(|&other| causality.holds(it, other));
        let last = present.iter().rfind(is_last).copied();
        last.ok_or_else(|| Error::new(format!("`{name}` has no value in this state")))
    }

    /// The event called `name`, or the last write of the variable of that name.
    fn event_or_last_write(&self, name: &str) -> Result<usize> {
        match self.find(name, Move::Undo) {
            Err(_) if self.writes(name).is_ok() => self.last_write(name),
            found => found,
        }
    }
}
