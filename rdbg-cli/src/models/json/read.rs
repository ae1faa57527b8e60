//! Reading an event structure from JSON.

use std::collections::{HashMap, HashSet};

use anyhow::{Error, Result};
use rdbg_theory::{Cycle, Event, Model};

use super::node::Node;
use crate::input::Source;
use crate::models::did_you_mean;

const MODEL_KEYS: &[&str] = &[
    "events",
    "causes",
    "conflicts",
    "hereditary",
    "prevents",
    "reversible",
    "undo_needs",
    "prevents_undo",
    "causal_undo",
];
const EVENT_KEYS: &[&str] =
    &["id", "label", "thread", "kind", "object", "value", "at", "annotations"];

pub fn read(source: &Source) -> Result<Model> {
    let root = Node::root(source)?;
    let members = root.object(MODEL_KEYS)?;
    if !members.contains_key("events") {
        return Err(root.error("the key `events` is missing"));
    }
    let list = |key| members.get(key).map_or(Ok(Vec::new()), |node| node.list("a list"));
    let flag = |key| members.get(key).map_or(Ok(false), |node| node.parse("`true` or `false`"));

    let mut known = Known::default();
    for node in list("events")? {
        known.add(node)?;
    }
    let pairs = |key| list(key)?.into_iter().map(|node| known.pair(node)).collect::<Result<_>>();
    let reversible: Vec<usize> =
        list("reversible")?.into_iter().map(|node| known.find(node)).collect::<Result<_>>()?;
    let undoable: HashSet<usize> = reversible.iter().copied().collect();
    let undo_rule = |node: Node| match known.pair(node)? {
        (_, u) if !undoable.contains(&u) => {
            let id = &known.events[u].id;
            Err(node
                .error(format!("this is a rule for undoing `{id}`, which is not in `reversible`")))
        }
        pair => Ok(pair),
    };
    let undo_rules = |key| list(key)?.into_iter().map(undo_rule).collect::<Result<_>>();

    let model = Model {
        causes: pairs("causes")?,
        conflicts: pairs("conflicts")?,
        prevents: pairs("prevents")?,
        undo_needs: undo_rules("undo_needs")?,
        prevents_undo: undo_rules("prevents_undo")?,
        hereditary: flag("hereditary")?,
        causal_undo: flag("causal_undo")?,
        reversible,
        events: known.events,
    };
    match model.causal_order() {
        Ok(_) => Ok(model),
        Err(cycle) => Err(cycle_error(&model, cycle, &list("causes")?)),
    }
}

/// Names the cycle at the last of its pairs in the file, which is the one that closes it.
fn cycle_error(model: &Model, Cycle(mut cycle): Cycle, causes: &[Node]) -> Error {
    const SHOWN: usize = 20;
    cycle.push(cycle[0]);
    let links: HashSet<_> = cycle.windows(2).map(|link| (link[0], link[1])).collect();
    let closing = model.causes.iter().rposition(|pair| links.contains(pair)).unwrap_or(0);
    let mut ids: Vec<&str> = cycle.iter().map(|&event| &*model.events[event].id).collect();
    if ids.len() > SHOWN {
        ids.splice(SHOWN / 2..ids.len() - SHOWN / 2, ["…"]);
    }
    causes[closing].error(format!("the causes form a cycle: `{}`", ids.join(" < ")))
}

/// The events so far.
#[derive(Default)]
struct Known {
    events: Vec<Event>,
    indices: HashMap<String, usize>,
}

impl Known {
    fn add(&mut self, node: Node) -> Result<()> {
        let event = event(node)?;
        let id = &event.id;
        let fault = if id.trim().is_empty() {
            "an id cannot be empty".to_owned()
        } else if id.trim() != id || id.contains(char::is_control) {
            format!("the id {id:?} has a control character, or a space at one end")
        } else if id.starts_with('~') {
            format!("the id `{id}` starts with `~`, which stands for undoing")
        } else if self.indices.insert(id.clone(), self.events.len()).is_some() {
            format!("the event `{id}` is listed twice")
        } else {
            self.events.push(event);
            return Ok(());
        };
        Err(node.error(fault))
    }

    fn find(&self, node: Node) -> Result<usize> {
        let id: String = node.parse("an event's id, in quotes")?;
        self.indices.get(&id).copied().ok_or_else(|| {
            let hint = did_you_mean(&id, self.events.iter().map(|event| &*event.id));
            let hint = hint.as_deref().unwrap_or("list it in `events`");
            node.error(format!("unknown event `{id}`; {hint}"))
        })
    }

    fn pair(&self, node: Node) -> Result<(usize, usize)> {
        const PAIR: &str = r#"a pair of events, such as ["a", "b"]"#;
        match node.list(PAIR)?[..] {
            [a, b] => Ok((self.find(a)?, self.find(b)?)),
            _ => Err(node.error(format!("expected {PAIR}"))),
        }
    }
}

fn event(node: Node) -> Result<Event> {
    if !node.is_object() {
        return node.parse::<String>("an id in quotes, or an object with an `id`").map(Event::new);
    }
    let members = node.object(EVENT_KEYS)?;
    let text = |key| members.get(key).map(|node| node.parse("text in quotes")).transpose();
    Ok(Event {
        id: text("id")?.ok_or_else(|| node.error("this event has no `id`"))?,
        label: text("label")?,
        thread: text("thread")?,
        kind: text("kind")?,
        object: text("object")?,
        value: text("value")?,
        at: text("at")?,
        annotations: (members.get("annotations"))
            .map_or(Ok(Vec::new()), |node| node.parse("a list of [topic, text] pairs"))?,
    })
}
