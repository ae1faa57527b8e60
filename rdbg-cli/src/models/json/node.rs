//! JSON values that know their place in the file.

use std::collections::HashMap;
use std::fmt::{self, Display};

use anyhow::{Error, Result};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::input::Source;
use crate::models::did_you_mean;

/// A value, still as a slice of its source.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    source: &'a Source<'a>,
    raw: &'a RawValue,
}

impl<'a> Node<'a> {
    pub fn root(source: &'a Source<'a>) -> Result<Self> {
        let raw = serde_json::from_str(&source.text).map_err(|error| {
            let lines = source.text.split_inclusive('\n').take(error.line().saturating_sub(1));
            let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
            let (before, after) = source.text.split_at(source.text.floor_char_boundary(offset));
            let is_trailing = before.trim_end().ends_with(',') && after.starts_with([']', '}']);
            let cause = if is_trailing { "a comma before a closing bracket" } else { cause };
            source.error(offset, format_args!("not valid JSON: {cause}"))
        })?;
        Ok(Node { source, raw })
    }

    pub fn error(self, message: impl Display) -> Error {
        let offset = self.raw.get().as_ptr().addr() - self.source.text.as_ptr().addr();
        self.source.error(offset, message)
    }

    pub fn is_object(self) -> bool {
        self.raw.get().starts_with('{')
    }

    /// The value as a `T`, which the error calls `expected`.
    pub fn parse<T: Deserialize<'a>>(self, expected: &str) -> Result<T> {
        serde_json::from_str(self.raw.get()).map_err(|_| self.error(format!("expected {expected}")))
    }

    pub fn list(self, expected: &str) -> Result<Vec<Node<'a>>> {
        let items: Vec<&RawValue> = self.parse(expected)?;
        Ok(items.into_iter().map(|raw| Node { raw, ..self }).collect())
    }

    /// The members of an object that may have these `keys`. A `null` counts as absent.
    pub fn object(self, keys: &[&'static str]) -> Result<HashMap<&'static str, Node<'a>>> {
        let Members(members) = self.parse("an object")?;
        let mut object = HashMap::new();
        for (key, value) in members {
            let (key, value) = (Node { raw: key, ..self }, Node { raw: value, ..self });
            let name: String = key.parse("a key")?;
            let Some(&known) = keys.iter().find(|&&known| known == name) else {
                let hint = did_you_mean(&name, keys.iter().copied());
                let hint = hint.unwrap_or_else(|| format!("the keys are `{}`", keys.join("`, `")));
                return Err(key.error(format!("unknown key `{name}`; {hint}")));
            };
            if object.insert(known, value).is_some() {
                return Err(key.error(format!("the key `{name}` is given twice")));
            }
        }
        object.retain(|_, value| value.raw.get() != "null");
        Ok(object)
    }
}

/// An object's keys and values, in order and with repeats.
struct Members<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
