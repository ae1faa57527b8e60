//! Showing and hiding the events inside dependencies.

use rdbg_debugger::session::{Error, View};
use serde_json::json;

use super::Recorded;
use crate::prompt::{Answer, Reply};
use crate::text::aside;

pub fn set(this: &mut Recorded, setting: &str) -> Answer {
    match setting {
        "" => {}
        "show" => this.session.hide_dependencies(false),
        "hide" if this.speaks_json => {
            return Err(Error::new("with --json, steps and listings have every event"));
        }
        "hide" => this.session.hide_dependencies(true),
        other => return Err(Error::unknown("setting", other, ["show", "hide"])),
    }
    let are_hidden = this.session.view().hides_dependencies;
    let text = match are_hidden {
        true => "Steps and listings pass over the events inside dependencies.\n",
        false => "Steps and listings include the events inside dependencies.\n",
    };
    Ok(Reply { text: text.into(), json: json!({ "hidden": are_hidden }) })
}

/// A line for the end of a listing that leaves dependencies out, if the history has any.
pub fn reminder(view: &View<'_>) -> String {
    if view.history.exemplars().all(|event| view.shows(event.id)) {
        return String::new();
    }
    aside("Dependencies are left out; `dependencies show` includes them.")
}
