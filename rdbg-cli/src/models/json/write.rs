//! Writing an event structure as JSON, an event or a pair to a line.

use std::io::Write;

use anyhow::Result;
use rdbg::theory::{Event, Model};
use serde::{Serialize, Serializer};

/// Writes every key, and the relations just as `model` lists them.
pub fn write(model: &Model, out: &mut dyn Write) -> Result<()> {
    let id = |event: usize| &model.events[event].id;
    let pairs = |out: &mut dyn Write, key, pairs: &[(usize, usize)]| {
        list(out, key, pairs.iter().map(|&(a, b)| [id(a), id(b)]))?;
        anyhow::Ok(writeln!(out, ",")?)
    };
    writeln!(out, "{{")?;
    list(out, "events", model.events.iter().map(Entry))?;
    writeln!(out, ",")?;
    pairs(out, "causes", &model.causes)?;
    pairs(out, "conflicts", &model.conflicts)?;
    writeln!(out, "  \"hereditary\": {},", model.hereditary)?;
    pairs(out, "prevents", &model.prevents)?;
    list(out, "reversible", model.reversible.iter().map(|&event| id(event)))?;
    writeln!(out, ",")?;
    pairs(out, "undo_needs", &model.undo_needs)?;
    pairs(out, "prevents_undo", &model.prevents_undo)?;
    writeln!(out, "  \"causal_undo\": {}\n}}", model.causal_undo)?;
    Ok(())
}

/// Writes the member `key` of a top-level object, an item to a line.
pub fn list(out: &mut dyn Write, key: &str, items: impl Iterator<Item: Serialize>) -> Result<()> {
    write!(out, "  \"{key}\": [")?;
    let mut is_empty = true;
    for item in items {
        write!(out, "{}\n    ", if is_empty { "" } else { "," })?;
        serde_json::to_writer(&mut *out, &item)?;
        is_empty = false;
    }
    Ok(write!(out, "{}]", if is_empty { "" } else { "\n  " })?)
}

/// An event: its id alone, if that is all there is to say.
struct Entry<'a>(&'a Event);

impl Serialize for Entry<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Event { id, label, thread, kind, object, value, at } = self.0;
        let details = [
            ("label", label),
            ("thread", thread),
            ("kind", kind),
            ("object", object),
            ("value", value),
            ("at", at),
        ];
        let known = details.into_iter().filter_map(|(key, text)| Some((key, text.as_ref()?)));
        match known.clone().next() {
            None => serializer.serialize_str(id),
            Some(_) => serializer.collect_map([("id", id)].into_iter().chain(known)),
        }
    }
}
