//! The commands for breakpoints and watchpoints.

use rdbg_debugger::session::{Breakpoint, Condition, Error, Result, Trigger};
use serde_json::json;

use super::{Recorded, positive, show};
use crate::prompt::{Answer, Reply};
use crate::text::aside;

pub fn set_break(this: &mut Recorded, arguments: &str) -> Answer {
    let (place, condition) = with_condition(arguments)?;
    let trigger = match place {
        "panic" => Trigger::Panic,
        function if is_function(function) => return break_in(this, function, condition),
        place => {
            let (file, line) = this.find_line(place)?;
            this.session.line_trigger(&file, line)?
        }
    };
    add(this, trigger, condition)
}

/// Whether `place` is a path such as `Store::get`, rather than a line or a file.
fn is_function(place: &str) -> bool {
    let is_in_word = |it: char| it.is_alphanumeric() || "_{}".contains(it);
    !place.starts_with(|it: char| it.is_ascii_digit())
        && place.split("::").all(|word| !word.is_empty() && word.chars().all(is_in_word))
}

fn break_in(this: &mut Recorded, function: &str, condition: Option<Condition>) -> Answer {
    let (view, thread) = (this.session.view(), this.session.selected());
    let advice = (!view.has_stacks(thread)).then(|| this.way_to_stacks());
    let added = this.session.add_function_breakpoint(function, condition);
    let mut reply =
        this.announce(&added.map_err(|error| advice.into_iter().fold(error, Error::hint))?);
    let is_traced = this.session.view().is_traced_function(function);
    if let Some(advice) = advice.filter(|_| !is_traced) {
        reply.text += &aside(format!("It stops only at events with a stack: {advice}."));
    }
    Ok(reply)
}

pub fn watch(this: &mut Recorded, arguments: &str) -> Answer {
    // `watch X > 3` is short for `watch X if > 3`.
    let (name, condition) = match arguments.find(['<', '>', '=', '!']) {
        Some(at) if !arguments.contains(" if ") => {
            (arguments[..at].trim_end(), Some(arguments[at..].parse()?))
        }
        _ => with_condition(arguments)?,
    };
    let variable = this.session.view().variable(name)?;
    add(this, Trigger::Watch(name.to_owned(), variable), condition)
}

pub fn list(this: &mut Recorded, _: &str) -> Answer {
    let all = this.session.breakpoints();
    let text: String = all.iter().map(|it| this.announce(it).text).collect();
    let listed = Vec::from_iter(all.iter().map(|it| this.announce(it).json));
    let text = if all.is_empty() { "There are no breakpoints.\n".into() } else { text };
    Ok(Reply { text, json: json!({ "breakpoints": listed }) })
}

pub fn delete(this: &mut Recorded, number: &str) -> Answer {
    let numbers = match number {
        "" => this.session.breakpoints().iter().map(|it| it.number).collect(),
        number => vec![positive(number)?],
    };
    let mut text = String::new();
    for &number in &numbers {
        let deleted = this.session.breakpoints().iter().filter(|it| it.number == number);
        text.extend(deleted.map(|it| format!("Deleted: {}", this.announce(it).text)));
        this.session.delete_breakpoint(number)?;
    }
    Ok(Reply { text, json: json!({ "deleted": numbers }) })
}

fn add(this: &mut Recorded, trigger: Trigger, condition: Option<Condition>) -> Answer {
    let breakpoint = this.session.add_breakpoint(trigger, condition)?;
    Ok(this.announce(&breakpoint))
}

fn with_condition(arguments: &str) -> Result<(&str, Option<Condition>)> {
    match arguments.split_once(" if ") {
        Some((subject, condition)) => Ok((subject.trim_end(), Some(condition.parse()?))),
        None => Ok((arguments, None)),
    }
}

impl Recorded {
    fn announce(&self, breakpoint: &Breakpoint) -> Reply {
        let description = self.session.describe(breakpoint);
        let json = json!({ "number": breakpoint.number, "description": description });
        Reply { text: show::one_line(&description) + "\n", json }
    }

    /// The file and line that `FILE:LINE` or `LINE` means.
    pub(super) fn find_line(&self, place: &str) -> Result<(String, u32)> {
        let view = self.session.view();
        let (file, line) = place.rsplit_once(':').unwrap_or(("", place));
        let line = line.parse().ok().filter(|&line| line > 0);
        let line = line.ok_or_else(|| {
            Error::new(format!("`{place}` is not a place")).hint("give FILE:LINE, as in main.rs:12")
        })?;
        let file = match file {
            "" => self
                .current_site()
                .map(|site| site.file.clone())
                .ok_or(Error::new("no event has a place in the source"))?,
            file => view.find_file(file)?,
        };
        Ok((file.to_string(), line))
    }
}
