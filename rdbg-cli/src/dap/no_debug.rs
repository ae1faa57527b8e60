//! A launch with `noDebug`, which an editor calls "Run Without Debugging". Nothing stops it.

use anyhow::Result;
use rdbg_debugger::recording::{Launch, Note};
use serde_json::json;

use super::Adapter;
use super::launch::relaying_errors;
use crate::opening::{Opened, Opening};
use crate::prompt::recorded::show::one_line;

/// What is left to do once the editor has sent its configuration.
pub enum NoDebug {
    /// Run this program, which is built.
    Program(Box<Opening>, Launch),
    /// A recording or a model has nothing to run, so only tell how it ended.
    File(Opened),
}

impl NoDebug {
    /// Builds the program or opens the file, so that a fault in either fails the `launch`.
    pub fn prepare(opening: Opening) -> Result<NoDebug> {
        Ok(match opening.names_a_file() {
            true => NoDebug::File(opening.open(true)?),
            false => {
                let launch = opening.build()?;
                NoDebug::Program(Box::new(opening), launch)
            }
        })
    }
}

impl Adapter {
    pub(super) fn run_without_debugging(&mut self, no_debug: NoDebug) {
        let status = match no_debug {
            NoDebug::Program(opening, launch) => {
                relaying_errors(&self.editor, || opening.free.run_unrecorded(&launch))
                    .map(i32::from)
                    .inspect_err(|it| self.tell("important", &format!("{it:#}")))
                    .ok()
            }
            NoDebug::File(Opened::Recorded(recorded)) => {
                let view = recorded.session.view();
                self.tell("console", &format!("The recorded run {}.", view.ending(view.guide)));
                match view.history.run(view.guide).ending {
                    Some(Note::Exited(code)) => Some(code),
                    Some(Note::Signalled(signal)) => Some(signal.saturating_add(128)),
                    _ => None,
                }
            }
            NoDebug::File(_) => {
                self.tell("console", "A model has no program to run.");
                None
            }
        };
        if let Some(status) = status {
            self.editor.event("exited", json!({ "exitCode": status }));
        }
        self.terminate();
    }

    fn tell(&self, category: &str, line: &str) {
        self.editor.output(category, &(one_line(line) + "\n"));
    }
}
