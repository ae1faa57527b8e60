//! The way in which a session or a search runs the program.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rdbg_debugger::recording::{Launch, Recording};
use rdbg_debugger::search::Deadline;
use rdbg_debugger::session::{self, Runner};
use rdbg_format::plan::Plan;

use super::forks::ForkServer;
use crate::build::Target;
use crate::signals;

/// A live run that takes longer than this is cut short, unless the user sets another limit.
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// Reading a run takes up to this part of the time that it ran for, and may go on for this long
/// after a deadline.
const READING_RATIO: u32 = 4;
const READING_OVERTIME: Duration = Duration::from_millis(400);

/// Runs the program to a plan, and keeps what it printed. Clones share one waiting program, so a
/// rebuild in the middle of a session does not change it.
#[derive(Clone)]
pub struct Planned {
    purpose: Purpose,
    /// Whether every run gets its call stacks, whatever its plan says.
    has_stacks: bool,
    server: Rc<RefCell<Option<ForkServer>>>,
}

#[derive(Clone)]
enum Purpose {
    /// The user's own runs, each of which has this long.
    Live(Duration),
    /// The runs of a search, until either deadline.
    Searching([Deadline; 2]),
    Explaining(Deadline),
}

impl Planned {
    /// A runner for the live runs of a session.
    pub fn new(timeout: Option<Duration>) -> Planned {
        Planned::with_purpose(Purpose::Live(timeout.unwrap_or(TIME_LIMIT)))
    }

    pub(super) fn searching(deadlines: [Deadline; 2]) -> Planned {
        Planned::with_purpose(Purpose::Searching(deadlines))
    }

    pub(super) fn explaining(deadline: Deadline) -> Planned {
        Planned::with_purpose(Purpose::Explaining(deadline))
    }

    /// How long one run may take.
    pub fn time_limit(&self) -> Duration {
        if let Purpose::Live(timeout) = self.purpose { timeout } else { TIME_LIMIT }
    }

    fn with_purpose(purpose: Purpose) -> Planned {
        Planned { purpose, has_stacks: false, server: Rc::default() }
    }

    /// This runner, for a search whose runs `are_all_kept`.
    pub(super) fn keeping(self, are_all_kept: bool) -> Planned {
        Planned { has_stacks: are_all_kept, ..self }
    }

    /// What the last run printed, if there was one.
    pub fn output(&self) -> Option<String> {
        self.server.borrow().as_ref().map(ForkServer::output)
    }

    fn try_run(&self, launch: &Launch, plan: &Plan) -> Result<Recording> {
        let is_searching = matches!(self.purpose, Purpose::Searching(_));
        let mut server = match self.server.take() {
            Some(server) => server,
            None => {
                // The cache does not keep an executable for ever.
                let rebuilt = (!launch.executable.exists()).then(|| Target::rebuild(launch, false));
                let rebuilt = rebuilt.flatten().transpose()?;
                ForkServer::start(rebuilt.as_ref().unwrap_or(launch), !is_searching)?
            }
        };
        let (start, limit) = (Instant::now(), self.limit());
        let reason_to_stop = || {
            // The longer a run has gone on, the longer it will take to read.
            let reading = (start.elapsed() / READING_RATIO).saturating_sub(READING_OVERTIME);
            if signals::is_interrupted() {
                limit.cancel();
            }
            limit
                .reason()
                .or_else(|| self.deadlines().iter().find_map(|it| it.reason_within(reading)))
        };
        let unwinding = self.has_stacks.then(|| plan.clone().with_stacks());
        let recording = server.run(unwinding.as_ref().unwrap_or(plan), &reason_to_stop)?;
        self.server.replace(Some(server));
        match self.purpose {
            Purpose::Live(_) => ensure!(!signals::is_interrupted(), "the live run was interrupted"),
            Purpose::Searching(_) => super::require_a_test(launch, &recording)?,
            Purpose::Explaining(_) => {}
        }
        Ok(recording)
    }

    /// The deadline of one run that starts now.
    fn limit(&self) -> Deadline {
        Deadline::after(match self.purpose {
            Purpose::Live(timeout) => Some(timeout),
            Purpose::Explaining(_) => Some(TIME_LIMIT),
            Purpose::Searching(_) => None,
        })
    }

    fn deadlines(&self) -> &[Deadline] {
        match &self.purpose {
            Purpose::Live(_) => &[],
            Purpose::Searching(deadlines) => deadlines,
            Purpose::Explaining(deadline) => std::slice::from_ref(deadline),
        }
    }
}

impl Runner for Planned {
    fn run(&mut self, launch: &Launch, plan: &Plan) -> session::Result<Recording> {
        self.try_run(launch, plan).map_err(|error| session::Error::new(format!("{error:#}")))
    }
}
