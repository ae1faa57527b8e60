//! The prompt: reads commands from a terminal, a pipe or a script, and prints their replies as
//! text or as JSON. What it debugs is a [`Subject`], which brings its own table of commands.

mod editor;
pub mod model;
pub mod recorded;
pub mod table;
mod verbs;

use std::io::{self, BufRead, IsTerminal, Read};
use std::iter;
use std::path::PathBuf;
use std::sync::atomic::Ordering::SeqCst;

use anyhow::{Context, Result};
use rdbg_debugger::history::EventId;
use rdbg_debugger::session::Error;
use serde_json::{Value as Json, json};

use crate::input::Source;
use crate::output;
use crate::signals;
use crate::text::{self, BAD, FAINT, inert, paint};

pub use table::{Command, Takes};

const PROMPT: &str = "(rdbg) ";
const LONGEST_ECHO: usize = 1000;

/// Where commands come from, and the form of the replies.
#[derive(clap::Args)]
pub struct Prompt {
    /// Run this command and leave; may be repeated
    #[arg(short, long, value_name = "COMMAND", allow_hyphen_values = true)]
    command: Vec<String>,
    /// Run the commands in this file, before any -c, and leave
    #[arg(short = 'x', long, value_name = "SCRIPT")]
    script: Option<PathBuf>,
    /// After -c and -x, stay at the prompt
    #[arg(short, long)]
    interactive: bool,
    /// Answer each command with one line of JSON
    #[arg(long)]
    pub json: bool,
}

/// Something to debug.
pub trait Subject: Sized + 'static {
    /// Its commands, in the order in which `help` lists them.
    const COMMANDS: &'static [Command<Self>];

    /// What to say on opening it.
    fn greeting(&self) -> String;

    /// The words that could be an argument of this sort.
    fn words(&self, takes: Takes) -> Vec<String>;

    /// The lines that show the events of a refusal.
    fn exhibit(&self, error: &Error) -> String;

    /// The refusal of `word`, if that is a command which has no meaning for this subject.
    fn lacks(_word: &str) -> Option<Error> {
        None
    }

    /// The fields that its last reply in JSON still lacks.
    fn long_lists(&mut self) -> Vec<LongList<'_>> {
        Vec::new()
    }

    /// What to say on leaving it, if anything.
    fn farewell(&self) -> Option<String> {
        None
    }
}

/// The answer to a command, for people and for programs.
pub struct Reply {
    /// Whole lines, inert and with colours.
    pub text: String,
    /// An object, whose fields follow `"ok": true`.
    pub json: Json,
}

/// A field whose list of events may be as long as the history, and so is written as it is made.
pub type LongList<'a> = (&'static str, Box<dyn Iterator<Item = EventId> + 'a>);

/// What a command gives.
pub type Answer = Result<Reply, Error>;

impl Prompt {
    /// The commands of `-x` and `-c`, if there are any.
    pub fn script(&self) -> Result<Option<Vec<String>>> {
        let Some(path) = &self.script else {
            return Ok((!self.command.is_empty()).then(|| self.command.clone()));
        };
        let source = Source::read(path)?;
        let lines = source.well_encoded()?.text.lines().map(str::to_owned);
        Ok(Some(lines.chain(self.command.iter().cloned()).collect()))
    }

    /// Runs `script`, and the commands from standard input unless that was all that was asked.
    pub fn run<S: Subject>(&self, mut subject: S, script: Option<Vec<String>>) -> Result<()> {
        if !self.json {
            output::print(&subject.greeting())?;
        }
        let goes_on = script.is_none() || self.interactive;
        if self.run_lines(&mut subject, script.into_iter().flatten().map(Ok))? && goes_on {
            if io::stdin().is_terminal() && !self.json {
                editor::converse(&mut subject, |subject, line| self.answer(subject, line))?;
            } else {
                self.run_lines(&mut subject, lines_of(io::stdin().lock()))?;
            }
        }
        Ok(())
    }

    /// Echoes each command before its reply, and tells whether to go on.
    fn run_lines<S: Subject>(
        &self,
        subject: &mut S,
        lines: impl Iterator<Item = io::Result<String>>,
    ) -> Result<bool> {
        for line in lines {
            let line = line.context("cannot read the commands")?;
            let line = match line.len() > table::LONGEST_COMMAND {
                // What was kept of it must not pass for the whole.
                true => &line,
                false => line.trim_start_matches('\u{feff}').trim(),
            };
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            if !self.json {
                let echo = inert(text::cut(line.to_owned(), LONGEST_ECHO));
                output::print(&format!("{}{echo}\n", paint(FAINT, PROMPT)))?;
            }
            // Nobody is there to type what should follow an interrupted command.
            if !self.answer(subject, line)? || signals::is_interrupted() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Runs one command and prints its reply. Tells whether to go on.
    fn answer<S: Subject>(&self, subject: &mut S, line: &str) -> Result<bool> {
        signals::interrupt_flag().store(false, SeqCst);
        let answer = table::execute(subject, line);
        let goes_on = answer.is_some();
        let answer = answer.unwrap_or_else(|| Ok(Reply { text: String::new(), json: json!({}) }));
        match self.json {
            true => print_json(subject, answer)?,
            false => output::print(&as_text(subject, answer))?,
        }
        Ok(goes_on)
    }
}

/// The lines of `input`. Of one that is too long for a command, only enough to show that is kept.
fn lines_of(mut input: impl BufRead) -> impl Iterator<Item = io::Result<String>> {
    let mut is_mid_line = false;
    let mut next = move || {
        if is_mid_line {
            input.skip_until(b'\n')?;
        }
        let mut line = Vec::new();
        let size =
            (&mut input).take(table::LONGEST_COMMAND as u64 + 1).read_until(b'\n', &mut line)?;
        is_mid_line = line.pop_if(|last| *last == b'\n').is_none();
        Ok((size > 0).then(|| String::from_utf8_lossy(&line).into_owned()))
    };
    iter::from_fn(move || next().transpose())
}

/// `answer` as a person reads it.
pub fn as_text(subject: &impl Subject, answer: Answer) -> String {
    answer.map_or_else(|error| refusal(subject, "error:", &error), |reply| reply.text)
}

/// A refusal in full: what is wrong, the events involved, and the ways out.
pub fn refusal(subject: &impl Subject, heading: &str, error: &Error) -> String {
    let hints =
        error.hints.iter().map(|hint| format!("{} {}\n", paint(text::GOOD, "help:"), inert(hint)));
    let headline = format!("{} {}\n", paint(BAD, heading), inert(&error.message));
    headline + &subject.exhibit(error) + &hints.collect::<String>()
}

fn print_json(subject: &mut impl Subject, answer: Answer) -> Result<()> {
    let object = as_json(answer);
    output::write(None, |out| {
        write!(out, "{}", object.strip_suffix("}\n").unwrap_or(&object))?;
        for (key, events) in subject.long_lists() {
            write!(out, ",\"{key}\":[")?;
            for (position, event) in events.enumerate() {
                write!(out, "{}\"{event}\"", if position == 0 { "" } else { "," })?;
            }
            write!(out, "]")?;
        }
        Ok(writeln!(out, "}}")?)
    })
}

fn as_json(answer: Answer) -> String {
    let mut object = json!({ "ok": answer.is_ok() });
    match answer {
        Ok(Reply { json: Json::Object(fields), .. }) => {
            fields.into_iter().for_each(|(key, it)| object[key] = it)
        }
        Ok(_) => {}
        Err(error) => {
            object["error"] = error.to_string().into();
            let events = error.events.iter().map(ToString::to_string);
            object["events"] = events.chain(error.names).collect();
        }
    }
    format!("{object}\n")
}
