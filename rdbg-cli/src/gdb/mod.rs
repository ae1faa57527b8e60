//! Reads the variables of untouched code: gdb runs the real program to the present state, and
//! finds them by its debug information.

mod command;
mod mi;
mod process;
mod stopped;
mod wording;

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rdbg_debugger::history::{EventId, ThreadId};
use rdbg_debugger::recording::Launch;
use rdbg_debugger::session::{Reading, Session, View, Visit};
use tempfile::TempDir;

use crate::build::Target;
use crate::signals;
use stopped::Stopped;

/// The permission to run the program under gdb, and the process that was last stopped there.
pub struct Gdb {
    patience: Duration,
    /// The program with full debug information, once it has been built.
    program: Option<Launch>,
    last: Option<Visited>,
}

struct Visited {
    visit: Visit,
    stopped: Stopped,
    first_other_value: Option<EventId>,
}

/// A frame of the stopped process.
pub struct Scope<'a> {
    program: &'a Launch,
    visited: &'a mut Visited,
    /// gdb's number for it.
    level: usize,
    /// The variables that the source shows to be used by value before here, with those lines.
    moves: BTreeMap<String, u32>,
}

impl Gdb {
    /// Each answer of gdb may take this long.
    pub fn new(patience: Duration) -> Gdb {
        Gdb { patience, program: None, last: None }
    }

    /// The frame with this `number` in the backtrace of `thread`, in the real process.
    pub fn scope(
        &mut self,
        session: &Session,
        thread: ThreadId,
        number: usize,
    ) -> Result<Scope<'_>> {
        command::find()?;
        let (visit, recorded) = (session.visit(thread)?, session.launch()?);
        let frame = session.view().backtrace(thread).into_iter().nth(number);
        let unplaced =
            || format!("no stack says where {thread} is in that function, if it still is");
        let site = frame.filter(|frame| !frame.is_past_site).with_context(unplaced)?.site;
        let program = match &mut self.program {
            Some(program) => program,
            none => none.insert(Target::for_gdb(recorded)?),
        };
        self.last.take_if(|last| last.visit != visit || last.stopped.process.is_broken);
        let visited = match &mut self.last {
            Some(visited) => visited,
            none => {
                let stopped = Stopped::reach(program, &visit, self.patience)?;
                let first_other_value = session.check_visit(&visit, &stopped.recording()?)?;
                none.insert(Visited { visit, stopped, first_other_value })
            }
        };
        let level = level_of(&session.view(), thread, number, &visited.stopped.frames);
        let level = level.with_context(|| format!("gdb does not find that frame of {thread}"))?;
        let mut moves =
            site.map(|it| session.view().sources.possible_moves(it)).unwrap_or_default();
        if !moves.is_empty() {
            let references = visited.stopped.references(level)?;
            moves.retain(|variable, _| !references.contains(variable));
        }
        Ok(Scope { program, visited, level, moves })
    }
}

/// The position among gdb's `frames` of the frame with this `number` in the backtrace of `thread`.
fn level_of(
    view: &View<'_>,
    thread: ThreadId,
    number: usize,
    frames: &[stopped::Frame],
) -> Option<usize> {
    let backtrace = view.backtrace(thread);
    if backtrace.get(number)?.native.is_none() {
        // Without a stack, all that is known is that the thread is in the source of the recording.
        let files = view.files();
        let is_recorded = |frame: &stopped::Frame| files.iter().any(|file| frame.is_in(file));
        let site = backtrace[0].site;
        let at_site = frames.iter().position(|frame| site.is_some_and(|site| frame.is_at(site)));
        return at_site.or_else(|| frames.iter().position(is_recorded)).filter(|_| number == 0);
    }
    // gdb also has the frames of std and of rdbg, and an optimised build may lack some of ours.
    let (mut next, mut found) = (0, None);
    for frame in &backtrace[..=number] {
        let site = frame.native.and_then(|native| native.site.as_ref());
        found = site.and_then(|site| (next..frames.len()).find(|&it| frames[it].is_at(site)));
        next = found.map_or(next, |level| level + 1);
    }
    found
}

impl Scope<'_> {
    /// The function, the file and the line, as gdb has them.
    pub fn describe(&self) -> String {
        let stopped::Frame { function, file, line } = &self.visited.stopped.frames[self.level];
        format!("{function} at {file}:{line}")
    }

    /// The first event that had another value in this process than in the recording.
    pub fn first_other_value(&self) -> Option<EventId> {
        self.visited.first_other_value
    }

    pub fn locals(&mut self) -> Result<Vec<Reading>> {
        let locals = self.visited.stopped.locals(self.level)?;
        Ok(locals.into_iter().map(|(name, value)| self.reading(name, value)).collect())
    }

    pub fn evaluate(&mut self, expression: &str) -> Result<Reading> {
        let value = self.visited.stopped.evaluate(self.level, expression, stopped::DEEP)?;
        Ok(self.reading(expression.to_owned(), value))
    }

    /// The `value` that gdb found for `expression`, with a caveat if its variable may be gone.
    fn reading(&self, expression: String, value: String) -> Reading {
        let variable = expression.trim_start_matches('*').split(['.', '[']).next().unwrap_or("");
        // A number or a plain variant keeps its meaning wherever it is passed.
        let is_copy = variable == expression
            && (value.starts_with('<') || !value.contains(['{', '(', '"', '&']));
        let line = self.moves.get(variable).filter(|_| !is_copy);
        let caveats = Vec::from_iter(line.map(|line| format!("stale if line {line} moved it")));
        Reading { name: expression, value, set_by: None, caveats }
    }

    /// Gives the terminal to another gdb, which stands in the same frame, until the user leaves it.
    pub fn open(&self) -> Result<()> {
        let Visited { visit, stopped, .. } = &*self.visited;
        let folder = TempDir::with_prefix("rdbg-").context("cannot make a temporary folder")?;
        let mut commands = vec!["set suppress-cli-notifications on".to_owned(), "run".to_owned()];
        if visit.stops_at_exit {
            let stop = format!("tbreak {}", stopped::AT_EXIT);
            let way = ["set $visited = $_thread", &stop, "continue", "thread $visited"];
            commands.extend(way.map(str::to_owned));
        }
        // How deep a thread is in its wait varies, so the frame is counted from the outermost.
        let callers = stopped.frames.len() - 1 - self.level;
        let way = [format!("up-silently {}", i32::MAX), format!("down-silently {callers}")];
        commands.extend(
            way.into_iter()
                .chain(["set suppress-cli-notifications off", "frame"].map(str::to_owned)),
        );
        let mut gdb = command::prepare(self.program, visit, folder.path())?;
        let status = gdb.args(commands.iter().flat_map(|command| ["-ex", command])).status();
        // A Ctrl-C was meant for gdb.
        signals::interrupt_flag().store(false, SeqCst);
        let status = status.context("cannot run gdb")?;
        ensure!(status.code().is_some(), "gdb was ended by {status}");
        Ok(())
    }
}
