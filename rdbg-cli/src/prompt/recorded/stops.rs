//! The commands for breakpoints and watchpoints.

use rdbg::session::{Condition, Error, Result, Trigger};
use serde_json::json;

use super::{Recorded, positive, show};
use crate::prompt::{Answer, Reply};

pub fn set_break(this: &mut Recorded, arguments: &str) -> Answer {
    let (place, condition) = with_condition(arguments)?;
    let trigger = match place {
        "panic" => Trigger::Panic,
        place => {
            let (file, line) = this.find_line(place)?;
            this.session.line_trigger(&file, line)?
        }
    };
    add(this, trigger, condition)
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
    let text: String = all.iter().map(|it| show::one_line(&it.to_string()) + "\n").collect();
    let listed: Vec<_> = all
        .iter()
        .map(|it| json!({ "number": it.number, "description": it.to_string() }))
        .collect();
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
        text += &format!(
            "Deleted: {}\n",
            show::one_line(&this.session.delete_breakpoint(number)?.to_string())
        );
    }
    Ok(Reply { text, json: json!({ "deleted": numbers }) })
}

fn add(this: &mut Recorded, trigger: Trigger, condition: Option<Condition>) -> Answer {
    let breakpoint = this.session.add_breakpoint(trigger, condition)?;
    let description = breakpoint.to_string();
    Ok(Reply {
        text: show::one_line(&description) + "\n",
        json: json!({ "number": breakpoint.number, "description": description }),
    })
}

fn with_condition(arguments: &str) -> Result<(&str, Option<Condition>)> {
    match arguments.split_once(" if ") {
        Some((subject, condition)) => Ok((subject.trim_end(), Some(condition.parse()?))),
        None => Ok((arguments, None)),
    }
}

impl Recorded {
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
