//! The commands that show a model's events, and what they say of threads and variables.

use std::collections::BTreeSet;

use rdbg_debugger::session::Error;
use rdbg_theory::{Event, Move};
use serde_json::{Value as Json, json};

use super::{Structure, assignment};
use crate::models;
use crate::prompt::recorded::show::{Page, cut, one_line};
use crate::prompt::recorded::with_count;
use crate::prompt::{Answer, Reply};
use crate::text::{EVENT, FAINT, STRONG, THREAD, WARNING, paint};

/// A set of more names than this is shown by its last ones.
const MOST_SHOWN: usize = 20;

pub fn config(this: &mut Structure, _: &str) -> Answer {
    let walk = &this.walk;
    let json = json!({
        "enabled": this.ids(walk.enabled()),
        "undoable": this.ids(walk.undoable()),
        "done": this.ids(walk.present().ones()),
        "orphans": this.ids(walk.orphans()),
        "holes": this.ids(walk.holes().ones()),
        "reachable": walk.rpes().forward.is_configuration(walk.present()),
    });
    Ok(Reply { text: this.position(), json })
}

pub fn enabled(this: &mut Structure, _: &str) -> Answer {
    let (mut text, mut json) = (String::new(), json!({}));
    let (enabled, undoable) = (this.walk.enabled().collect(), this.walk.undoable().collect());
    for (heading, events) in [("Enabled", enabled), ("Undoable", undoable)] {
        let events: Vec<usize> = events;
        text += &format!("{heading}:{}\n", if events.is_empty() { " none" } else { "" });
        text += &this.rows(events.iter().map(|&event| (' ', event)));
        json[heading.to_lowercase()] = this.ids(events);
    }
    Ok(Reply { text, json })
}

pub fn events(this: &mut Structure, arguments: &str) -> Answer {
    let (name, page) = with_count(arguments)?;
    let events = if name.is_empty() { this.all().collect() } else { this.thread(name)? };
    Ok(this.listing(Page::of(events, page.unwrap_or(1), &format!("events {name}")), "events"))
}

pub fn history(this: &mut Structure, arguments: &str) -> Answer {
    let (name, page) = with_count(arguments)?;
    let writes = this.writes(name)?;
    let concerns =
        |it: &usize| writes.contains(it) || this.events[*it].object.as_deref() == Some(name);
    let page = Page::of(this.all().filter(concerns), page.unwrap_or(1), &format!("history {name}"));
    Ok(this.listing(page, "events"))
}

pub fn why(this: &mut Structure, arguments: &str) -> Answer {
    let (name, page) = match this.event_or_last_write(arguments) {
        Ok(_) => (arguments, None),
        Err(_) => with_count(arguments)?,
    };
    let event = this.event_or_last_write(name)?;
    let causality = &this.walk.rpes().forward.causality;
    let mut chain: Vec<_> = causality.history(event).ones().collect();
    chain.sort_by_cached_key(|&it| std::cmp::Reverse(causality.sources(it).count_ones(..)));
    Ok(this.listing(Page::of(chain, page.unwrap_or(1), &format!("why {name}")), "chain"))
}

pub fn print(this: &mut Structure, name: &str) -> Answer {
    let event = &this.events[this.last_write(name)?];
    let value = assignment(event).map(|(_, value)| value);
    let origin = paint(FAINT, format_args!("(from {})", event.id));
    Ok(Reply {
        text: format!("{} = {}  {origin}\n", one_line(name), paint(STRONG, value.unwrap_or(""))),
        json: json!({ "value": value, "name": name, "event": event.id, "notes": [] }),
    })
}

pub fn objects(this: &mut Structure, _: &str) -> Answer {
    let names: BTreeSet<_> = this.events.iter().filter_map(assignment).map(|it| it.0).collect();
    let (mut text, mut listed) = (String::new(), Vec::new());
    for name in names {
        let write = this.last_write(name).ok().and_then(|event| assignment(&this.events[event]));
        let value = write.map_or("<no value yet>", |(_, value)| value);
        text += &format!("{} = {}\n", one_line(name), paint(STRONG, cut(one_line(value))));
        listed.push(json!({ "name": name, "value": value }));
    }
    if listed.is_empty() {
        text = "The events of this model name no variable.\n".into();
    }
    Ok(Reply { text, json: json!({ "objects": listed }) })
}

pub fn threads(this: &mut Structure, _: &str) -> Answer {
    let names: BTreeSet<_> = this.events.iter().filter_map(|it| it.thread.as_deref()).collect();
    if names.is_empty() {
        return Err(Error::new("the events of this model name no thread"));
    }
    let (mut text, mut listed) = (String::new(), Vec::new());
    for name in names {
        let events = this.thread(name)?;
        let next = events.iter().find(|&&event| this.walk.allows(&[Move::Do(event)]).is_ok());
        let situation = next.map_or("has no enabled event".into(), |&event| {
            format!("is about to do {}", this.id(event))
        });
        text += &format!("{} {}\n", paint(THREAD, one_line(name)), one_line(&situation));
        let at = next.and_then(|&event| this.events[event].at.as_deref());
        listed.push(json!({ "id": name, "situation": situation, "at": at }));
    }
    Ok(Reply { text, json: json!({ "threads": listed }) })
}

/// `{a, b}`, inert.
pub fn braces(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut names: Vec<_> = names.into_iter().map(|name| one_line(name.as_ref())).collect();
    if let Some(hidden) = names.len().checked_sub(MOST_SHOWN).filter(|&hidden| hidden > 1) {
        names.splice(..hidden, [format!("… {hidden} more")]);
    }
    format!("{{{}}}", names.join(", "))
}

impl Structure {
    pub(super) fn ids(&self, events: impl IntoIterator<Item = usize>) -> Json {
        events.into_iter().map(|event| self.id(event)).collect()
    }

    /// The configuration and its moves, with a warning if no forward run reaches it.
    pub(super) fn position(&self) -> String {
        let walk = &self.walk;
        let set = |events: &mut dyn Iterator<Item = usize>| braces(events.map(|it| self.id(it)));
        let position = format!(
            "At {}, enabled {}, undoable {}\n",
            set(&mut walk.present().ones()),
            set(&mut walk.enabled()),
            set(&mut walk.undoable())
        );
        let reason = match walk.holes() {
            _ if walk.rpes().forward.is_configuration(walk.present()) => return position,
            holes if holes.is_clear() => "its events prevent each other in every order".into(),
            holes => format!("{} without {}", set(&mut walk.orphans()), set(&mut holes.ones())),
        };
        format!("{} {reason}\n{position}", paint(WARNING, "No forward run reaches this state:"))
    }

    /// A table of events, each with a mark in the margin.
    pub(super) fn rows(&self, events: impl IntoIterator<Item = (char, usize)>) -> String {
        let row = |(mark, event): (char, usize)| {
            let Event { id, thread, label, at, .. } = &self.events[event];
            let fields = [(THREAD, thread), (STRONG, label), (FAINT, at)].map(|(style, field)| {
                field.as_deref().map(|field| format!("  {}", paint(style, cut(one_line(field)))))
            });
            let fields: String = fields.into_iter().flatten().collect();
            format!("{mark} {}{fields}\n", paint(EVENT, one_line(id)))
        };
        events.into_iter().map(row).collect()
    }

    /// A page of events, marked by whether they are done, under this `key` in JSON.
    fn listing(&self, page: Page<usize>, key: &str) -> Reply {
        let (present, holes) = (self.walk.present(), self.walk.holes());
        let marked = page.items.iter().map(|&event| match present.contains(event) {
            true => ('*', event),
            false => (if holes.contains(event) { 'o' } else { ' ' }, event),
        });
        let described = page.items.iter().map(|&event| {
            let mut fields = models::json::fields(&self.events[event]);
            fields["done"] = present.contains(event).into();
            fields
        });
        let json = json!({ key: described.collect::<Json>(), "whole": page.footer.is_empty() });
        Reply { text: self.rows(marked) + &page.footer, json }
    }
}
