//! What the program printed and traced, as lines under the events that it follows.

use rdbg_debugger::history::{Annotation, EventId, Topic};
use rdbg_debugger::session::{Error, View};
use serde_json::json;

use super::{Recorded, show};
use crate::prompt::{Answer, Reply};
use crate::text::{FAINT, aside, inert, paint};

/// How many lines are shown under one event.
const MOST_LINES: usize = 8;

/// The annotations that follow `event`.
pub fn lines(view: &View<'_>, event: EventId) -> String {
    let lines = view.history.annotation_lines(event);
    let shown = lines.iter().take(MOST_LINES).map(|(topic, line)| {
        let topic = paint(FAINT, format_args!("{:>10} |", topic.name()));
        format!("{topic} {}\n", show::cut(inert(line)))
    });
    let more = lines.len().checked_sub(MOST_LINES).filter(|&more| more > 0);
    let more = more.map(|more| aside(format!("{:>10} | {more} more", "…")));
    shown.chain(more).collect()
}

/// What the program has printed in the present state, with any word that some of it is missing.
pub fn printed(view: &View<'_>) -> String {
    let piece = |annotation: &Annotation| match annotation.topic {
        Topic::Omission => format!("\n[rdbg: {}]\n", annotation.text()),
        _ => annotation.text().into(),
    };
    view.history.printed(view.state).into_iter().map(piece).collect()
}

pub fn output(this: &mut Recorded, which: &str) -> Answer {
    let view = this.session.view();
    let output = match which {
        "" => printed(&view),
        "live" => this.runner.as_ref().and_then(|runner| runner.output()).ok_or(
            Error::new("there has been no live run").hint("`check` runs the program to this state"),
        )?,
        other => return Err(Error::unknown("argument", other, ["live"])),
    };
    let text = if output.is_empty() {
        "Nothing has been printed.".into()
    } else {
        inert(output.trim_end())
    };
    Ok(Reply { text: text + "\n", json: json!({ "output": output }) })
}
