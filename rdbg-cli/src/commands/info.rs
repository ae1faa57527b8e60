//! `rdbg info`: what a recording holds.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use serde_json::json;

use crate::prompt::recorded::show;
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
        let session = recordings::open(recordings::load(&self.file)?)?;
        let view = session.view();
        let history = view.history;
        let report = match self.json {
            true => {
                let outcome = history.run(view.guide).outcome().to_string();
                let (events, threads, runs) =
                    (history.event_count(), history.threads().len(), history.runs().len());
                format!(
                    "{}\n",
                    json!({ "outcome": outcome, "events": events, "threads": threads, "runs": runs })
                )
            }
            false => show::summary(&view) + &show::failure(&view, view.guide),
        };
        output::print(&report)?;
        Ok(ExitCode::SUCCESS)
    }
}
