//! Says the shape of a cause in one sentence, with all its lines.

use std::cell::Cell;

use rdbg_debugger::history::Site;
use rdbg_debugger::session::{Cause, Shape, Side, View};
use rdbg_format::columns::Hold;

use super::show::one_line;
use super::side;

/// How wide the sentence is set.
const WIDTH: usize = 96;
/// How many steps of a cycle it names.
const MOST_STEPS: usize = 12;

/// Names the objects and the lines of one sentence, from left to right.
struct Words<'a> {
    view: &'a View<'a>,
    /// Whether the cause lies within one call of the user's, so that the lines inside say more.
    is_inside: bool,
    last_file: Cell<Option<&'a str>>,
}

pub fn of(view: &View<'_>, Cause { shape, sides, .. }: &Cause<'_>) -> String {
    let is_inside =
        sides.first().zip(sides.last()).is_some_and(|(one, other)| one.site == other.site);
    let words = Words { view, is_inside, last_file: Cell::new(None) };
    let who = |side: &Side<'_>| side.operation.thread;
    wrapped(&match (shape, &sides[..]) {
        (Shape::LockOrder, _) => format!("Locks in opposite orders: {}.", words.waits(sides)),
        (Shape::Cycle, _) => format!("Each waits for the next: {}.", words.waits(sides)),
        (Shape::HeldWhileWaiting, _) => {
            format!("A lock held while waiting: {}.", words.waits(sides))
        }
        (Shape::UsedBeforeSet, [read, write, ..]) => format!(
            "Used before it was set: {} read {} before {} wrote it{}.",
            who(read),
            words.object_at(read),
            who(write),
            words.lines([write])
        ),
        (Shape::EarlyNotify, [notify, wait]) => format!(
            "A lost wake-up: {} notified {} before {} began to wait{}.",
            who(notify),
            words.object_at(notify),
            who(wait),
            words.lines([wait])
        ),
        (_, [first, second]) => format!(
            "The wrong order: {} got to {} before {} did{}.",
            who(first),
            words.object_at(first),
            who(second),
            words.lines([second])
        ),
        (_, [opening, intrusion @ .., closing]) if let Some(intruder) = intrusion.first() => {
            let (heading, first, second, preposition) = match shape {
                Shape::ReadThenWrite => ("Read, then write", "read of", "write", "to"),
                Shape::CheckThenAct => ("Check, then act", "check of", "act", "on"),
                Shape::TwoReads => ("Reads that do not fit", "read of", "next read", "of"),
                Shape::LostWakeUp => ("A lost wake-up", "check of", "wait", "on"),
                _ => ("Caught half done", "change to", "next step", "on"),
            };
            let (intruder, opened) =
                (who(intruder).to_string() + &words.lines(intrusion), words.object_at(opening));
            let closed = match closing.operation.object == opening.operation.object {
                true => words.lines([closing]),
                false => format!(" {preposition} {}", words.object_at(closing)),
            };
            format!(
                "{heading}: {intruder} got between {}'s {first} {opened} and its {second}{closed}.",
                who(opening)
            )
        }
        _ => return String::new(),
    })
}

/// `t1 at main.rs:9`; or, for a step that goes wrong inside a dependency, at the line there.
pub fn who_where(side: &Side<'_>) -> String {
    let inside = side.culprit.filter(|it| !it.is_own()).and_then(|it| it.site.as_ref());
    let place = inside.or(side.site).map(|site| format!(" at {}", side::place(site)));
    format!("{}{}", side.operation.thread, place.unwrap_or_default())
}

impl<'a> Words<'a> {
    fn object(&self, side: &Side<'a>) -> String {
        side.operation.object.map_or("an atomic".into(), |it| one_line(&self.view.name(it)))
    }

    fn object_at(&self, side: &Side<'a>) -> String {
        self.object(side) + &self.lines([side])
    }

    /// ` (main.rs:9, line 12)`. A file is named only where it changes.
    fn lines<'s>(&self, sides: impl IntoIterator<Item = &'s Side<'a>>) -> String
    where
        'a: 's,
    {
        let site = |side: &Side<'a>| {
            side.culprit.filter(|_| self.is_inside).and_then(|it| it.site.as_ref()).or(side.site)
        };
        let mut sites = Vec::from_iter(sides.into_iter().filter_map(site));
        sites.dedup_by_key(|site| (site.file.clone(), site.line));
        let name = |site: &'a Site| match self.last_file.replace(Some(&site.file)) {
            Some(file) if *file == *site.file => format!("line {}", site.line),
            _ => side::place(site),
        };
        match Vec::from_iter(sites.into_iter().map(name)).join(", ") {
            names if names.is_empty() => names,
            names => format!(" ({names})"),
        }
    }

    /// What each thread holds, and what it waits for.
    fn waits(&self, sides: &[Side<'a>]) -> String {
        let step = |side: &Side<'a>| match (side.operation.event, side.operation.kind.ownership()) {
            _ if side.is_spin => format!("spins on {}", self.object_at(side)),
            (None, _) => one_line(&side::waits(self.view, side)) + &self.lines([side]),
            (_, Some(Hold::Claims)) => format!("has queued to write {}", self.object_at(side)),
            (_, Some(Hold::Initialises)) => format!("is initialising {}", self.object_at(side)),
            _ => format!("holds {}", self.object_at(side)),
        };
        let named = &sides[..sides.len().min(MOST_STEPS)];
        let clauses =
            named.chunk_by(|a, b| a.operation.thread == b.operation.thread).map(|steps| {
                format!(
                    "{} {}",
                    steps[0].operation.thread,
                    Vec::from_iter(steps.iter().map(step)).join(" and ")
                )
            });
        let more = (sides.len() > MOST_STEPS).then(|| "and so on".to_owned());
        Vec::from_iter(clauses.chain(more)).join("; ")
    }
}

/// `sentence` as indented lines. `line 9` stays together.
fn wrapped(sentence: &str) -> String {
    let mut words: Vec<String> = Vec::new();
    for word in sentence.split(' ') {
        match words.last_mut().filter(|last| last.trim_start_matches('(') == "line") {
            Some(last) => *last += &format!(" {word}"),
            None => words.push(word.into()),
        }
    }
    let (mut text, mut width) = (String::from(" "), 0);
    for word in words {
        let length = word.chars().count() + 1;
        if width > 0 && width + length > WIDTH {
            (text, width) = (text + "\n ", 0);
        }
        (text, width) = (text + " " + &word, width + length);
    }
    text + "\n"
}
