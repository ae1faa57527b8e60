//! Breakpoints and watchpoints in a model: each is a set of events.

use std::collections::BTreeMap;

use rdbg_debugger::session::{Error, Result};
use rdbg_theory::Move;
use serde_json::{Value as Json, json};

use super::Structure;
use crate::prompt::recorded::{show::one_line, times};
use crate::prompt::{Answer, Reply};

#[derive(Default)]
pub struct Stops {
    by_number: BTreeMap<usize, Stop>,
    made: usize,
}

struct Stop {
    /// What to stop at, as the user named it.
    subject: String,
    events: Vec<usize>,
    is_watch: bool,
}

impl Stops {
    /// A breakpoint that stops before `event` is done.
    pub fn before(&self, event: usize) -> Option<usize> {
        self.find(event, false)
    }

    /// A watchpoint that stops after it.
    pub fn after(&self, event: usize) -> Option<usize> {
        self.find(event, true)
    }

    fn find(&self, event: usize, is_watch: bool) -> Option<usize> {
        let is_hit = |stop: &Stop| stop.is_watch == is_watch && stop.events.contains(&event);
        self.by_number.iter().find(|(_, stop)| is_hit(stop)).map(|(&number, _)| number)
    }

    pub fn describe(&self, number: usize) -> String {
        match &self.by_number[&number] {
            Stop { subject, is_watch: true, .. } => format!("Watchpoint {number} on {subject}"),
            Stop { subject, .. } => format!("Breakpoint {number} at {subject}"),
        }
    }

    fn add(&mut self, subject: &str, events: Result<Vec<usize>>, is_watch: bool) -> Answer {
        if events.is_err() && subject.contains(" if ") {
            let error = Error::new("a stop in a model takes no condition");
            return Err(error.hint("an event has one value, so `break EVENT` says the same"));
        }
        let stop = Stop { subject: subject.to_owned(), events: events?, is_watch };
        self.made += 1;
        self.by_number.insert(self.made, stop);
        Ok(Reply { text: self.line(self.made), json: self.json(self.made) })
    }

    fn line(&self, number: usize) -> String {
        one_line(&self.describe(number)) + "\n"
    }

    fn json(&self, number: usize) -> Json {
        json!({ "number": number, "description": self.describe(number) })
    }
}

pub fn set_break(this: &mut Structure, place: &str) -> Answer {
    let is_there = |&event: &usize| {
        let line = this.events[event].at.as_deref().and_then(|at| at.rsplit_once(':'));
        line.is_some_and(|(line, _)| line == place || line.ends_with(&format!("/{place}")))
    };
    let events = match this.all().filter(is_there).collect::<Vec<_>>() {
        none if none.is_empty() => this.find(place, Move::Do).map(|event| vec![event]),
        events => Ok(events),
    };
    this.stops.add(place, events, false)
}

pub fn watch(this: &mut Structure, name: &str) -> Answer {
    let writes = this.writes(name).map(|mut writes| {
        writes.retain(|&event| this.events[event].kind.as_deref() != Some("init"));
        writes
    });
    this.stops.add(name, writes, true)
}

pub fn list(this: &mut Structure, _: &str) -> Answer {
    let numbers = || this.stops.by_number.keys().copied();
    let text: String = numbers().map(|number| this.stops.line(number)).collect();
    Ok(Reply {
        text: if text.is_empty() { "There are no breakpoints.\n".into() } else { text },
        json: json!({ "breakpoints": numbers().map(|it| this.stops.json(it)).collect::<Json>() }),
    })
}

pub fn delete(this: &mut Structure, number: &str) -> Answer {
    let stops = &mut this.stops;
    let numbers: Vec<_> = match number {
        "" => stops.by_number.keys().copied().collect(),
        number if stops.by_number.contains_key(&times(number)?) => vec![times(number)?],
        _ => {
            let error = Error::new(format!("there is no breakpoint {number}"));
            return Err(error.hint("`breakpoints` lists them"));
        }
    };
    let text = numbers.iter().map(|&number| format!("Deleted: {}", stops.line(number))).collect();
    stops.by_number.retain(|number, _| !numbers.contains(number));
    Ok(Reply { text, json: json!({ "deleted": numbers }) })
}
