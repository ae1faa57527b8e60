//! Writing an event structure as JSON, an event or a pair to a line.

use std::io::Write;

use anyhow::Result;
use rdbg_theory::{Event, Model};
use serde::Serialize;
use serde_json::Value;

/// Writes every key, and the relations just as `model` lists them.
pub fn write(model: &Model, out: &mut dyn Write) -> Result<()> {
    let id = |event: usize| &model.events[event].id;
    let pairs = |out: &mut dyn Write, key, pairs: &[(usize, usize)]| {
        list(out, key, pairs.iter().map(|&(a, b)| [id(a), id(b)]))?;
        anyhow::Ok(writeln!(out, ",")?)
    };
    writeln!(out, "{{")?;
    list(out, "events", model.events.iter().map(entry))?;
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

/// What is known of `event`, as an object.
pub fn fields(event: &Event) -> Value {
    let Event { id, label, thread, kind, object, value, at, annotations } = event;
    let details = [
        ("label", label),
        ("thread", thread),
        ("kind", kind),
        ("object", object),
        ("value", value),
        ("at", at),
    ];
    let known = details.into_iter().filter_map(|(key, text)| Some((key, text.as_ref()?)));
    let mut fields: Value =
        [("id", id)].into_iter().chain(known).map(|(key, text)| (key, text.as_str())).collect();
    if !annotations.is_empty() {
        fields["annotations"] = serde_json::json!(annotations);
    }
    fields
}

/// An event: its id alone, if that is all there is to say.
fn entry(event: &Event) -> Value {
    if *event == Event::new(&event.id) { event.id.as_str().into() } else { fields(event) }
}
