//! The session's way to run the program.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rdbg::recording::{Launch, Recording};
use rdbg::scheduler::Plan;
use rdbg::session::{self, Runner};

use super::{ForkServer, signals};
use crate::build::Target;

/// A live run that takes longer than this is cut short, unless the user sets another limit.
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// Runs the program to a plan, and keeps what it printed. Clones share one waiting program, so a
/// rebuild in the middle of a session does not change it.
#[derive(Clone)]
pub struct Planned {
    timeout: Duration,
    server: Rc<RefCell<Option<ForkServer>>>,
}

impl Planned {
    pub fn new(timeout: Option<Duration>) -> Planned {
        Planned { timeout: timeout.unwrap_or(TIME_LIMIT), server: Rc::default() }
    }

    /// What the last run printed, if there was one.
    pub fn output(&self) -> Option<String> {
        self.server.borrow().as_ref().map(ForkServer::output)
    }

    fn try_run(&self, launch: &Launch, plan: &Plan) -> Result<Recording> {
        let mut server = match self.server.take() {
            Some(server) => server,
            None => {
                // The cache does not keep an executable for ever.
                let rebuilt = (!launch.executable.exists()).then(|| Target::rebuild(launch, false));
                ForkServer::start(rebuilt.flatten().transpose()?.as_ref().unwrap_or(launch), true)?
            }
        };
        let deadline = Instant::now() + self.timeout;
        let recording = server.run(plan, &|| Instant::now() >= deadline)?;
        self.server.replace(Some(server));
        ensure!(!signals::is_interrupted(), "the live run was interrupted");
        Ok(recording)
    }
}

impl Runner for Planned {
    fn run(&mut self, launch: &Launch, plan: &Plan) -> session::Result<Recording> {
        self.try_run(launch, plan).map_err(|error| session::Error::new(format!("{error:#}")))
    }
}
