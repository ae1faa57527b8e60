//! Small changes to bytes, to JSON and to XML.

use fastrand::Rng;
use serde_json::{Value, json};

use super::pick;

/// Numbers at the edges of their types, and text that is awkward to split, measure or quote.
pub const AWKWARD: &[&str] = &[
    "",
    " ",
    "0",
    "1",
    "2",
    "-1",
    "65536",
    "2147483648",
    "4294967294",
    "4294967295",
    "4294967296",
    "18446744073709551615",
    "18446744073709551616",
    "1e9",
    "é",
    "漢字",
    "e\u{301}",
    "İ",
    "\u{a0}",
    "\u{1b}[2J",
    "\0",
    "~",
    "~~a",
    "#",
    "a#0",
    ":",
    "=",
    "a=",
    "=1",
    ",",
    "\"",
    "\\",
    "<",
    "&",
    "{",
    "--",
    "-o",
    "a b",
    "\u{feff}",
    "\u{2028}",
];

pub fn bytes(dice: &mut Rng, bytes: &mut Vec<u8>) {
    let start = dice.usize(..=bytes.len());
    let (one, some) = (bytes.len().min(start + 1), bytes.len().min(start + dice.usize(..24)));
    let from = dice.usize(..=bytes.len());
    let (end, replacement) = match dice.u8(..8) {
        0 => (bytes.len(), Vec::new()),
        1 => (some, Vec::new()),
        2 => (start, bytes[from..].iter().copied().take(dice.usize(..40)).collect()),
        3 => (start, pick(dice, AWKWARD).into()),
        // The largest number of this many LEB128 bytes.
        4 | 5 => (one, [vec![0xff; dice.usize(1..10)], vec![pick(dice, &[1, 0xf, 0x7f])]].concat()),
        _ => (one, vec![dice.u8(..)]),
    };
    bytes.splice(start..end, replacement);
}

/// Changes one value somewhere in `root`, mostly into another of its own.
pub fn json(dice: &mut Rng, root: &mut Value) {
    const RELATIONS: [&str; 5] = ["causes", "conflicts", "prevents", "undo_needs", "prevents_undo"];
    let donor = somewhere(dice, root).clone();
    if let Some(events) = root["events"].as_array().filter(|it| !it.is_empty() && dice.u8(..3) > 0)
    {
        let mut id = || {
            let event = &events[dice.usize(..events.len())];
            event.get("id").unwrap_or(event).clone()
        };
        let (pair, relation) = (json!([id(), id()]), pick(dice, &RELATIONS));
        if let Some(reversible) = root["reversible"].as_array_mut() {
            reversible.push(pair[1].clone());
        }
        match &mut root[relation] {
            Value::Array(pairs) => pairs.push(pair),
            other => *other = json!([pair]),
        }
        root[pick(dice, &["hereditary", "causal_undo"])] = dice.bool().into();
        return;
    }
    match (somewhere(dice, root), dice.u8(..4)) {
        (Value::Array(items), 0) => items.push(donor),
        (Value::Array(items), _) if !items.is_empty() => {
            drop(items.remove(dice.usize(..items.len())))
        }
        (Value::Object(members), _) => members.retain(|_, _| dice.u8(..4) > 0),
        (value, 0) => *value = donor,
        (value @ Value::Number(_), _) => {
            *value = serde_json::from_str(pick(dice, &AWKWARD[2..14])).unwrap()
        }
        (value, _) => *value = pick(dice, AWKWARD).into(),
    }
}

fn somewhere<'a>(dice: &mut Rng, value: &'a mut Value) -> &'a mut Value {
    let size = value.as_array().map(Vec::len).or(value.as_object().map(|it| it.len()));
    let Some(size) = size.filter(|&size| size > 0 && dice.u8(..6) > 0) else { return value };
    let index = dice.usize(..size);
    let child = match value {
        Value::Object(members) => members.values_mut().nth(index),
        items => items.get_mut(index),
    };
    somewhere(dice, child.unwrap())
}

/// Drops or repeats a line, or changes the value of an attribute or a `<text>`.
pub fn xml(dice: &mut Rng, text: &str) -> String {
    let separator = pick(dice, &["\n", "\n", "\"", "text>"]);
    let mut parts: Vec<_> = text.split(separator).map(str::to_owned).collect();
    let [one, other] = [(); 2].map(|()| (dice.usize(..parts.len()) | 1).min(parts.len() - 1));
    match (separator, dice.bool()) {
        ("\n", true) => drop(parts.remove(dice.usize(..parts.len()))),
        ("\n", false) => parts.insert(one, parts[other].clone()),
        (_, true) => parts[one] = parts[other].clone(),
        ("\"", false) => parts[one] = pick(dice, AWKWARD).into(),
        _ => parts[one] = format!("{}</", pick(dice, AWKWARD)),
    }
    parts.join(separator)
}
