//! `rdbg info`: what a recording holds.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Args;
use rdbg_debugger::history::Outcome;
use rdbg_debugger::session::Session;
use serde_json::json;

use crate::prompt::recorded::{failure, show};
use crate::{output, recordings};

/// Say how a recorded run ended, and how large it is
#[derive(Args)]
pub struct Info {
    /// A recording
    file: PathBuf,
    /// Print it as JSON
    #[arg(long)]
    json: bool,
}

impl Info {
    pub fn run(self) -> Result<ExitCode> {
        let recording = recordings::load(&self.file)?;
        let history = recordings::history(&recording);
        let principal = history.principal_run().context("the recording holds no run")?;
        let report = if self.json {
            let (events, threads, runs) =
                (history.event_count(), history.threads().len(), history.runs().len());
            let outcome = history.run(principal).outcome_name();
            json!({ "outcome": outcome, "events": events, "threads": threads, "runs": runs })
                .to_string()
                + "\n"
        } else {
            let mut session = Session::at_start(recording, history)?;
            // Only who waits for what, and what was printed, depend on the state.
            let view = session.view();
            if view.history.run(principal).outcome() == Outcome::Incomplete
                || !view.unfinished(principal).is_empty()
                || failure::is_quiet(&view, principal)
            {
                session.end(None);
            }
            let view = session.view();
            show::summary(&view) + &failure::text(&view, principal)
        };
        output::print(&report)?;
        Ok(ExitCode::SUCCESS)
    }
}
