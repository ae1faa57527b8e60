//! The prompt's commands for a recording. They parse, ask the session, and show what it says.

mod annotations;
pub mod cause;
mod commands;
mod dependencies;
mod explain;
pub mod failure;
mod frames;
pub mod locals;
mod look;
pub mod memory;
mod moves;
mod sentence;
pub mod show;
pub mod side;
mod stops;
mod timeline;
mod values;

use std::path::PathBuf;

use rdbg_debugger::history::ThreadId;
use rdbg_debugger::session::{Error, Result, Session};

use super::{Command, LongList, Subject, Takes};
use crate::gdb::Gdb;
use crate::run::Planned;
use crate::text::count;

/// A session at the prompt.
pub struct Recorded {
    pub session: Session,
    /// Where `save` writes unless it is told otherwise.
    file: Option<PathBuf>,
    /// How many of its runs are in that file.
    saved_runs: usize,
    runner: Option<Planned>,
    gdb: Option<Gdb>,
    pub speaks_json: bool,
    /// Whether standard input and output carry an editor's protocol.
    pub serves_editor: bool,
    /// Whether the last reply still lacks the long lists of `config`.
    owes_lists: bool,
}

impl Recorded {
    /// With a `runner`, the session is live.
    pub fn new(mut session: Session, file: Option<PathBuf>, runner: Option<Planned>) -> Recorded {
        if let Some(runner) = &runner {
            session.go_live(Box::new(runner.clone()));
        }
        Recorded {
            saved_runs: session.recording().runs.len(),
            session,
            file,
            gdb: runner.as_ref().map(|runner| Gdb::new(runner.time_limit())),
            runner,
            speaks_json: false,
            serves_editor: false,
            owes_lists: false,
        }
    }

    /// Whether it may run the program.
    pub fn is_live(&self) -> bool {
        self.runner.is_some()
    }

    /// The thread called `name`, or without a name the selected one.
    fn thread_or_selected(&self, name: &str) -> Result<ThreadId> {
        if name.is_empty() {
            Ok(self.session.selected())
        } else {
            self.session.view().find_thread(name)
        }
    }
}

impl Subject for Recorded {
    const COMMANDS: &'static [Command<Self>] = commands::COMMANDS;

    fn greeting(&self) -> String {
        let view = self.session.view();
        let failure = failure::text(&view, view.guide);
        let advice = match failure.is_empty() {
            true => {
                "`events` lists what happened, `back` and `undo` take it back, and `help` has the rest.\n"
            }
            false => "`explain`, `races` and `why` look for the cause, and `help` has the rest.\n",
        };
        show::summary(&view) + &failure + advice
    }

    fn words(&self, takes: Takes) -> Vec<String> {
        let view = self.session.view();
        match takes {
            Takes::Nothing => Vec::new(),
            Takes::Thread => view.history.threads().map(|thread| thread.to_string()).collect(),
            Takes::Variable => {
                view.names.all().chain(view.local_names()).map(str::to_owned).collect()
            }
            Takes::File => view
                .files()
                .iter()
                .map(|file| format!("{}:", file.rsplit('/').next().unwrap_or(file)))
                .collect(),
            Takes::Place => {
                [self.words(Takes::File), Vec::from_iter(view.function_names())].concat()
            }
            Takes::Event => {
                let events =
                    [view.state.enabled(view.history), view.state.undoable(view.history)].concat();
                events.iter().map(ToString::to_string).chain(["--out-of-order".into()]).collect()
            }
            Takes::Anything => {
                [Takes::Thread, Takes::Variable, Takes::Event].map(|it| self.words(it)).concat()
            }
        }
    }

    fn exhibit(&self, error: &Error) -> String {
        show::excerpts(&self.session.view(), error.events.iter().copied())
    }

    fn long_lists(&mut self) -> Vec<LongList<'_>> {
        if !std::mem::take(&mut self.owes_lists) {
            return Vec::new();
        }
        let state = self.session.view().state;
        vec![("done", Box::new(state.events())), ("orphans", Box::new(state.orphans()))]
    }

    fn farewell(&self) -> Option<String> {
        let unsaved = (self.session.recording().runs.len() - self.saved_runs) as u64;
        (unsaved > 0).then(|| format!("{} not saved", count(unsaved, "live run")))
    }
}

/// Splits a trailing count off `arguments`.
pub(super) fn with_count(arguments: &str) -> Result<(&str, Option<usize>)> {
    let (rest, last) = arguments.rsplit_once(char::is_whitespace).unwrap_or(("", arguments));
    if last.is_empty() || !last.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok((arguments, None));
    }
    Ok((rest.trim_end(), Some(positive(last)?)))
}

/// A count of moves or the number of a page, which is 1 unless it is given.
pub(super) fn times(argument: &str) -> Result<usize> {
    if argument.is_empty() { Ok(1) } else { positive(argument) }
}

/// The arguments of `undo` without its option, and whether that was there.
pub(super) fn without_out_of_order(arguments: &str) -> Result<(&str, bool)> {
    let without = |flag| {
        arguments
            .strip_prefix(flag)
            .or_else(|| arguments.strip_suffix(flag))
            .filter(|rest: &&str| rest.is_empty() || rest.trim() != *rest)
    };
    let flagged = ["--out-of-order", "-o"].into_iter().find_map(without);
    match flagged.unwrap_or(arguments).trim() {
        option if option.starts_with("--") => {
            let option = option.split(' ').next().unwrap_or(option);
            Err(Error::unknown("option", option, ["--out-of-order"]))
        }
        rest => Ok((rest, flagged.is_some())),
    }
}

fn positive(text: &str) -> Result<usize> {
    let number = text.parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| Error::new(format!("`{text}` is not a number from 1 up")))
}
