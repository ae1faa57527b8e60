//! `rdbg explore`: searches the schedules of a program.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use serde_json::json;

use crate::build::Target;
use crate::explore::{Findings, HUNTING_TIME, Search};
use crate::prompt::recorded::show;
use crate::run::{self, signals};
use crate::text::{self, count};
use crate::{output, recordings};

/// Search a program's schedules for one that fails
#[derive(Args)]
pub struct Explore {
    /// Visit each distinct execution once, rather than stop at the first that fails
    #[arg(long)]
    all: bool,
    /// Save the run that failed here; with --all, every run
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// End the search after this long [default: 10, and no limit with --all]
    #[arg(long, value_name = "SECONDS", value_parser = run::seconds)]
    timeout: Option<Duration>,
    /// Fixes the random choices
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Explore {
    pub fn run(self) -> Result<ExitCode> {
        self.output.as_deref().map(recordings::check_destination).transpose()?;
        let launch = self.target.build()?.launch();
        signals::note_termination();
        let search = Search {
            is_exhaustive: self.all,
            keeps_all: self.all && self.output.is_some(),
            time: self.timeout.or((!self.all).then_some(HUNTING_TIME)),
            seed: self.seed,
        };
        let findings = search.run(&launch)?;
        if let Some(path) = self.output.as_deref().filter(|_| !findings.recording.runs.is_empty()) {
            recordings::save(&findings.recording, path)?;
        }
        let status = ExitCode::from(u8::from(findings.outcome.is_failure()));
        let report = if self.json { as_json(&findings) } else { self.as_text(findings)? };
        output::print(&report)?;
        Ok(status)
    }

    fn as_text(&self, findings: Findings) -> Result<String> {
        let Findings { runs, failures, .. } = findings;
        let mut report = match (failures, &findings.shortfall) {
            (0, None) if self.all => format!(
                "No failure in {}, which are all that there are.\n",
                count(runs, "execution")
            ),
            (0, None) => {
                format!("No failure in {}, which cover every execution.\n", count(runs, "run"))
            }
            (0, Some(_)) => format!("No failure in {}.\n", count(runs, "run")),
            _ if self.all => format!("{failures} of {} failed.\n", count(runs, "execution")),
            _ => format!("Run {runs} failed.\n"),
        };
        if let Some(reason) = findings.shortfall.filter(|_| self.all || failures == 0) {
            report += &format!("The search is not complete: {}.\n", text::inert(reason));
        }
        if failures > 0 {
            let session = recordings::open(findings.recording)?;
            report += &show::failure(&session.view(), session.view().guide);
        }
        match &self.output {
            Some(path) => {
                report +=
                    &format!("`rdbg debug --live {}` opens it.\n", text::inert(path.display()))
            }
            None if failures > 0 => {
                report += "`-o FILE` saves it, and `rdbg debug --explore` opens it at once.\n"
            }
            None => {}
        }
        Ok(report)
    }
}

fn as_json(findings: &Findings) -> String {
    let Findings { outcome, runs, failures, shortfall, .. } = findings;
    let mut report = json!({ "outcome": outcome.to_string(), "runs": runs, "complete": shortfall.is_none(), "failures": failures });
    if let Some(reason) = shortfall {
        report["reason"] = reason.as_str().into();
    }
    format!("{report}\n")
}
