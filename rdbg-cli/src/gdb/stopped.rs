//! The real process, stopped at a visit's place, and what gdb finds in its frames.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rdbg_debugger::history::Site;
use rdbg_debugger::recording::{Launch, Recording};
use rdbg_debugger::session::Visit;
use serde_json::Value as Json;
use tempfile::TempDir;

use super::process::Process;
use super::{command, mi, wording};

/// Where a run stops that has come to the end of its plan.
pub const AT_EXIT: &str = "_exit";

/// What gdb answers after an error of its own.
const INTERNAL_ERROR: &str = "Command aborted.";

/// How many pointers in a row are followed to a value.
const MOST_REFERENCES: usize = 3;

/// How deep the value of an expression is shown, and that of each of a frame's variables.
pub const DEEP: u32 = 12;
const SHALLOW: u32 = 4;

pub struct Stopped {
    pub process: Process,
    folder: TempDir,
    /// gdb's number for the thread.
    thread: u32,
    /// That thread's frames, the innermost first.
    pub frames: Vec<Frame>,
}

/// A frame, as gdb sees it.
pub struct Frame {
    pub function: String,
    /// Empty if it has no debug information.
    pub file: String,
    pub line: u32,
}

impl Frame {
    /// Whether it is in `file`, which either of us may know by a longer path.
    pub fn is_in(&self, file: &str) -> bool {
        let [ours, theirs] = [file, &self.file].map(|it| Path::new(it.trim_start_matches("./")));
        !self.file.is_empty() && (ours.ends_with(theirs) || theirs.ends_with(ours))
    }

    pub fn is_at(&self, site: &Site) -> bool {
        self.line == site.line && self.is_in(&site.file)
    }
}

impl Stopped {
    /// Runs the program of `launch` on this `visit`.
    pub fn reach(launch: &Launch, visit: &Visit, patience: Duration) -> Result<Stopped> {
        let folder = TempDir::with_prefix("rdbg-").context("cannot make a temporary folder")?;
        let mut process =
            Process::start(command::prepare(launch, visit, folder.path())?, patience)?;
        let stop = process.run("-exec-run").context("gdb cannot run the program")?;
        ensure!(
            stop["signal-name"] == "SIGTRAP",
            "under gdb, the program does not reach this state"
        );
        let thread = number(&stop["thread-id"]).context("gdb names no thread")?;
        if visit.stops_at_exit {
            process.ask(&format!("-break-insert {AT_EXIT}"))?;
            let stop = process.run("-exec-continue")?;
            ensure!(stop.get("thread-id").is_some(), "under gdb, the program ends too soon");
        }
        process.ask("-gdb-set may-call-functions off")?;
        let listed = process.ask(&format!("-stack-list-frames --thread {thread}"))?;
        let frames = listed["stack"].as_array().into_iter().flatten().map(|frame| Frame {
            function: text(&frame["func"]),
            file: text(&frame["file"]),
            line: number(&frame["line"]).unwrap_or(0),
        });
        Ok(Stopped { frames: frames.collect(), process, folder, thread })
    }

    /// What the process has recorded on its way.
    pub fn recording(&self) -> Result<Recording> {
        let file = File::open(self.folder.path().join(command::RECORDING));
        let file = BufReader::new(file.context("under gdb, the program recorded nothing")?);
        Recording::read(file).context("cannot read what the program recorded under gdb")
    }

    /// The names and values of the variables of the frame at `level`, less those that are shadowed.
    pub fn locals(&mut self, level: usize) -> Result<Vec<(String, String)>> {
        let listed = self.ask_in(level, "-stack-list-variables", "--no-values")?;
        let mut locals = Vec::<(String, String)>::new();
        for variable in listed["variables"].as_array().into_iter().flatten() {
            let name = text(&variable["name"]);
            // The compiler and macros have variables of their own.
            if name.starts_with("__")
                || name == "_task_context"
                || locals.iter().any(|local| local.0 == name)
            {
                continue;
            }
            let value = match self.evaluate(level, &name, SHALLOW) {
                Err(error) if !self.process.is_broken => format!("<{error}>"),
                value => value?,
            };
            locals.push((name, value));
        }
        Ok(locals)
    }

    /// The variables of the frame at `level` that are references or pointers, which no use moves.
    pub fn references(&mut self, level: usize) -> Result<Vec<String>> {
        let listed = self.ask_in(level, "-stack-list-variables", "--simple-values")?;
        let variables = listed["variables"].as_array().into_iter().flatten();
        let references =
            variables.filter(|variable| text(&variable["type"]).starts_with(['&', '*']));
        Ok(references.map(|variable| text(&variable["name"])).collect())
    }

    /// The value of `expression` in the frame at `level`. A place that holds a pointer is shown as
    /// `&` and its target: gdb does not tell references from other pointers.
    pub fn evaluate(&mut self, level: usize, expression: &str, depth: u32) -> Result<String> {
        wording::require_reading(expression)?;
        let Some(through_pointers) = wording::through_pointers(expression) else {
            return self.value_of(level, expression, depth);
        };
        let (mut place, mut value) = match self.value_of(level, expression, depth) {
            Err(error) if !self.process.is_broken => {
                // Without Python there is no `$inside`, and the first refusal says more.
                let reason = |it: anyhow::Error| {
                    if it.to_string().contains("function") { error } else { it }
                };
                let value = self.value_of(level, &through_pointers, depth).map_err(reason)?;
                (through_pointers, value)
            }
            value => (expression.to_owned(), value?),
        };
        let (mut references, mut owner) = (String::new(), String::new());
        while let Some(name) =
            wording::pointer_to(&value).filter(|_| references.len() < MOST_REFERENCES)
        {
            let name = name.to_owned();
            place.insert(0, '*');
            match self.value_of(level, &place, depth) {
                Err(_) if !self.process.is_broken => break,
                target => value = target?,
            }
            references.push('&');
            owner = if name.is_empty() { name } else { name + ": " };
        }
        Ok(references + &owner + &value)
    }

    /// The value down to `depth`, or less deep if gdb fails on something in there.
    fn value_of(&mut self, level: usize, expression: &str, depth: u32) -> Result<String> {
        self.process.ask(&format!("-gdb-set print max-depth {depth}"))?;
        match self.ask_in(level, "-data-evaluate-expression", &mi::quoted(expression)) {
            Err(error) if error.to_string() == INTERNAL_ERROR => {
                ensure!(depth > 0, "gdb fails on this value");
                self.value_of(level, expression, depth / 2)
            }
            // That is all that comes of a printer which fails.
            Ok(answer) if answer["value"] == "" => Ok("<gdb cannot read it>".into()),
            answer => Ok(wording::plain(&text(&answer?["value"]))),
        }
    }

    fn ask_in(&mut self, level: usize, command: &str, argument: &str) -> Result<Json> {
        self.process.ask(&format!("{command} --thread {} --frame {level} {argument}", self.thread))
    }
}

fn text(value: &Json) -> String {
    value.as_str().unwrap_or("").to_owned()
}

fn number(value: &Json) -> Option<u32> {
    value.as_str()?.parse().ok()
}
