//! A debugging session: a history, a state in it, and the commands that move and inspect them.
//!
//! The prompt, JSON mode and the exports are thin views of this. It does no I/O: to run the
//! program, it asks a [`Runner`].

mod failures;
mod inspecting;
mod live;
mod moving;
mod wording;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use crate::error::{Error, Result, nearest};
pub use crate::runner::Runner;
pub use crate::search::diagnose;
pub use failures::cause::Lateness;
pub use failures::ending::{Failure, Wait};
pub use failures::memory::{Change, Repair, StaleRead, Strength};
pub use failures::shape::{Cause, Shape};
pub use failures::sides::Side;
pub use inspecting::backtrace::CallFrame;
pub use inspecting::find::Among;
pub use inspecting::frames::{Frame, Local};
pub use inspecting::listing::Listing;
pub use inspecting::reasons::Reason;
pub use inspecting::threads::Standing;
pub use inspecting::variables::{Reading, Variable};
pub use live::compare::{Comparison, Divergence};
pub use live::visit::Visit;
pub use moving::breakpoints::{Breakpoint, Trigger};
pub use moving::condition::Condition;
pub use moving::motion::{Motion, Stop};

use crate::history::{Difference, EventId, History, RunId, State, ThreadId};
use crate::recording::Recording;
use crate::source::{Names, Sources};
use inspecting::shortcuts::Shortcuts;
use moving::guide::Guide;

/// A recording, opened.
pub struct Session {
    recording: Recording,
    history: History,
    sources: Sources,
    names: Names,
    shortcuts: Shortcuts,
    state: State,
    /// The last end of a run that it went to, which is then quick to go to again.
    last_end: Option<(RunId, State)>,
    /// The run that it opened on.
    principal: RunId,
    guide: Guide,
    selected: ThreadId,
    /// Whether the user chose that thread, which a plain step then prefers.
    is_pinned: bool,
    /// The frame of that thread that the last move ended in, or that the user chose since.
    chosen_frame: Option<usize>,
    hides_dependencies: bool,
    undone_out_of_order: Option<EventId>,
    /// Whether a move by lines keeps the other threads in the order of the run.
    moves_together: bool,
    breakpoints: Vec<Breakpoint>,
    breakpoints_made: usize,
    /// The function of each breakpoint that is on one, by its number. A `Trigger` cannot say it.
    broken_functions: BTreeMap<usize, String>,
    runner: Option<Box<dyn Runner>>,
    value_differences: Vec<(RunId, Difference)>,
    interrupt: Arc<AtomicBool>,
}

/// Everything that can be asked without moving.
#[derive(Clone, Copy)]
pub struct View<'a> {
    /// The events.
    pub history: &'a History,
    /// The events that are present.
    pub state: &'a State,
    /// The program's text.
    pub sources: &'a Sources,
    /// The objects' names.
    pub names: &'a Names,
    /// The run that the session follows.
    pub guide: RunId,
    /// Whether events inside dependencies are passed over.
    pub hides_dependencies: bool,
    /// What the session has worked out about the history.
    pub shortcuts: &'a Shortcuts,
}

impl Session {
    /// Opens `recording` at the end of its first failed run, or else of its first, on the thread
    /// that failed.
    pub fn open(recording: Recording) -> Result<Session> {
        let history = History::of(&recording);
        let mut session = Session::at_start(recording, history)?;
        session.end(None);
        Ok(session)
    }

    /// Opens `recording` in the empty state, with the `history` that was made of it.
    pub fn at_start(recording: Recording, history: History) -> Result<Session> {
        let principal = history.principal_run().ok_or(Error::new("the recording holds no run"))?;
        let mut sources = Sources::default();
        sources.add(&recording.sources);
        Ok(Session {
            names: Names::new(&history, &sources),
            shortcuts: Shortcuts::default(),
            state: State::start(&history),
            last_end: None,
            recording,
            history,
            sources,
            principal,
            guide: Guide::new(principal),
            selected: ThreadId::MAIN,
            is_pinned: false,
            chosen_frame: None,
            hides_dependencies: false,
            undone_out_of_order: None,
            moves_together: false,
            breakpoints: Vec::new(),
            breakpoints_made: 0,
            broken_functions: BTreeMap::new(),
            runner: None,
            value_differences: Vec::new(),
            interrupt: Arc::default(),
        })
    }

    /// Gives permission to run the program, and the means.
    pub fn go_live(&mut self, runner: Box<dyn Runner>) {
        self.runner = Some(runner);
    }

    /// Has long moves stop while `flag` is set.
    pub fn interrupt_on(&mut self, flag: Arc<AtomicBool>) {
        self.interrupt = flag;
    }

    /// Supplies the text of source files that the recording lacks.
    pub fn add_sources(&mut self, files: BTreeMap<String, String>) {
        self.sources.add(&files);
        self.recording.append(Recording { sources: files, ..Recording::default() });
        self.names = Names::new(&self.history, &self.sources);
        self.shortcuts = Shortcuts::default();
    }

    /// The recording, with every branch that was added since it was opened.
    pub fn recording(&self) -> &Recording {
        &self.recording
    }

    /// The history and the present state.
    pub fn view(&self) -> View<'_> {
        let Session { history, state, sources, names, shortcuts, guide, .. } = self;
        let hides_dependencies = self.hides_dependencies;
        View { history, state, sources, names, guide: guide.run, hides_dependencies, shortcuts }
    }

    /// The thread that commands apply to unless they name another.
    pub fn selected(&self) -> ThreadId {
        self.selected
    }

    /// Selects `thread`, and keeps plain steps in it while it can move.
    pub fn select(&mut self, thread: ThreadId) {
        (self.selected, self.is_pinned, self.chosen_frame) = (thread, true, None);
    }
}
