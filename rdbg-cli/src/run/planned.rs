//! The session's way to run the program.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rdbg::recording::{Launch, Recording};
use rdbg::scheduler::Plan;
use rdbg::session::{self, Runner};

use super::{ForkServer, signals};

/// A live run that takes longer than this is cut short, unless the user sets another limit.
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// Runs the program to a plan, and keeps what it printed.
#[derive(Clone)]
pub struct Planned {
    timeout: Duration,
    output: Arc<Mutex<Option<String>>>,
}

impl Planned {
    pub fn new(timeout: Option<Duration>) -> Planned {
        Planned { timeout: timeout.unwrap_or(TIME_LIMIT), output: Arc::default() }
    }

    /// What the last run printed, if there was one.
    pub fn output(&self) -> Option<String> {
        self.output.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Runner for Planned {
    fn run(&mut self, launch: &Launch, plan: &Plan) -> session::Result<Recording> {
        let run = || {
            let mut server = ForkServer::start(launch, true)?;
            let recording = server.run(plan, Some(Instant::now() + self.timeout))?;
            *self.output.lock().unwrap_or_else(PoisonError::into_inner) = Some(server.output());
            anyhow::ensure!(!signals::is_interrupted(), "the live run was interrupted");
            Ok(recording)
        };
        run().map_err(|error: anyhow::Error| session::Error::new(format!("{error:#}")))
    }
}
