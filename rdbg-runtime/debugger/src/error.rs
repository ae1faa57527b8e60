//! Why a command was refused.

use std::fmt;

use crate::history::EventId;

/// A refusal. The session is as it was before the command.
#[derive(Clone, Debug, Default)]
pub struct Error {
    /// What is wrong, in one sentence.
    pub message: String,
    /// The events that it speaks of, to be shown with their threads and source lines.
    pub events: Vec<EventId>,
    /// The events that it speaks of in a model, where they have names and no ids.
    pub names: Vec<String>,
    /// What would get past it.
    pub hints: Vec<String>,
}

/// What a command gives.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// A refusal that says `message`.
    pub fn new(message: impl Into<String>) -> Error {
        Error { message: message.into(), ..Error::default() }
    }

    /// Says that there is no such `what` as `wanted`, and suggests the nearest of `known`.
    pub fn unknown<T: AsRef<str>>(
        what: &str,
        wanted: &str,
        known: impl IntoIterator<Item = T>,
    ) -> Error {
        Error::new(match nearest(wanted, known) {
            Some(near) => {
                format!("there is no {what} `{wanted}`; did you mean `{}`?", near.as_ref())
            }
            None => format!("there is no {what} `{wanted}`"),
        })
    }

    /// Adds events to show.
    #[must_use]
    pub fn about(mut self, events: impl IntoIterator<Item = EventId>) -> Error {
        self.events.extend(events);
        self
    }

    /// Adds a way out.
    #[must_use]
    pub fn hint(mut self, hint: impl Into<String>) -> Error {
        self.hints.push(hint.into());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.hints.iter().try_for_each(|hint| write!(f, "; {hint}"))
    }
}

impl std::error::Error for Error {}

/// The one of `known` that `wanted` is most likely a slip for.
pub fn nearest<T: AsRef<str>>(wanted: &str, known: impl IntoIterator<Item = T>) -> Option<T> {
    // A distance costs the product of two lengths, and nobody types a name longer than this.
    const LONGEST: usize = 100;
    let wanted = wanted.to_lowercase();
    let length = Some(wanted.chars().count()).filter(|&length| length <= LONGEST)?;
    let limit = length.div_ceil(4).min(3).min(length.saturating_sub(1));
    let distance = |name: &T| strsim::damerau_levenshtein(&wanted, &name.as_ref().to_lowercase());
    let may_be_near = |name: &T| name.as_ref().chars().count().abs_diff(length) <= limit;
    known.into_iter().filter(may_be_near).min_by_key(distance).filter(|it| distance(it) <= limit)
}
