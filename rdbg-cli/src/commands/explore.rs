//! `rdbg explore`: searches the schedules of a program.

pub(super) mod report;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use rdbg_debugger::search::{Findings, Search, Shard};
use rdbg_debugger::session::Session;

use crate::build::Target;
use crate::run::{self, SearchFlags};
use crate::{output, recordings, signals, text};
use report::Report;

/// The exit status of a search that learned nothing, because no run finished.
pub(super) const INCONCLUSIVE: u8 = 3;

/// Search a program's schedules for one that fails
#[derive(Args)]
pub struct Explore {
    #[command(flatten)]
    flags: SearchFlags,
    /// Save the run that failed here; with --all, every run
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// End the search after this long [default: 10, and no limit with --all]
    #[arg(long, value_name = "SECONDS", value_parser = run::seconds)]
    timeout: Option<Duration>,
    /// Start near the run in this recording; without a TARGET, on its program
    #[arg(long, value_name = "FILE", conflicts_with = "all")]
    from: Option<PathBuf>,
    /// Run this many schedules at once; the result is the same
    #[arg(short, long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=256))]
    jobs: u16,
    /// Search only part I of N, counting from 1
    #[arg(long, value_name = "I/N", value_parser = run::shard)]
    shard: Option<Shard>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Explore {
    pub fn run(self) -> Result<ExitCode> {
        self.output.as_deref().map(recordings::check_destination).transpose()?;
        let from = self.from.as_deref().map(|file| recordings::open(recordings::load(file)?));
        let from = from.transpose()?;
        let launch = match &from {
            Some(session) => self.target.build_or_rebuild(session.launch()?, false)?,
            None => self.target.build()?,
        };
        signals::note_termination();
        let search = Search {
            keeps_all: self.flags.all && self.output.is_some(),
            jobs: self.jobs.into(),
            shard: self.shard.unwrap_or(Shard::WHOLE),
            from: from.map(|session| session.view().history.clone()),
            ..self.flags.search()
        };
        let keeps_all = search.keeps_all;
        let mut findings = run::search(search, &launch, self.timeout)?;

        let has_panic = findings.has_sought_panic();
        let is_saved = self.save(&findings, has_panic)?;
        let status = match findings.failures > 0 || has_panic {
            false if findings.is_inconclusive() => INCONCLUSIVE,
            has_find => has_find.into(),
        };
        let has_run_to_show = findings.failures > 0
            || findings.is_inconclusive() && !self.json && !findings.recording.runs.is_empty()
            || findings.endless > 0 && !self.json && !keeps_all && !has_panic;
        let session = has_run_to_show.then(|| open(&mut findings)).transpose()?;
        let report = Report {
            findings: &findings,
            view: session.as_ref().map(Session::view),
            is_exhaustive: self.flags.all,
            // With every run kept, none has been experimented on.
            is_explained: !keeps_all,
            seeks_any_panic: self.flags.any_panic,
        };
        let report = match self.json {
            true => report.json(is_saved),
            false => report.text() + &self.whereabouts(&findings, has_panic, is_saved),
        };
        output::conclude(&report, ExitCode::from(status))
    }

    /// Writes what `-o` asks for, and tells whether it did. The file may hold the one recording of
    /// a rare failure, so a hunt that comes back with nothing does not replace it.
    fn save(&self, findings: &Findings, has_panic: bool) -> Result<bool> {
        let has_find = findings.failures + findings.endless > 0 || has_panic;
        let path =
            self.output.as_deref().filter(|path| self.flags.all || has_find || !path.is_file());
        let path = path.filter(|_| !findings.recording.runs.is_empty());
        let Some(path) = path else { return Ok(false) };
        // A failure has its stacks from its diagnosis, and a run that never ended is long.
        let has_passed = findings.failures + findings.endless == 0 && findings.runs > 0;
        let unwound = has_passed.then(|| run::add_stacks(&findings.recording, self.timeout));
        recordings::save(unwound.flatten().as_ref().unwrap_or(&findings.recording), path)?;
        Ok(true)
    }

    /// Where the run is now, or how to keep it.
    fn whereabouts(&self, findings: &Findings, has_panic: bool, is_saved: bool) -> String {
        let Some(path) = &self.output else {
            return match findings.failures + findings.endless {
                0 if has_panic => "`-o FILE` saves it.\n".into(),
                0 => String::new(),
                _ => "`-o FILE` saves it, and `rdbg debug --explore` opens it at once.\n".into(),
            };
        };
        let file = text::inert(path.display());
        match is_saved {
            true => format!("`rdbg debug --live {file}` opens it.\n"),
            false if path.exists() => {
                format!("Nothing was found to save, so {file} is left as it was.\n")
            }
            false => format!("There is no run to save, so {file} was not written.\n"),
        }
    }
}

/// Takes the run that stands for the search, and opens it at its end.
fn open(findings: &mut Findings) -> Result<Session> {
    let recording = std::mem::take(&mut findings.recording);
    let history = findings.history.take().unwrap_or_else(|| recordings::history(&recording));
    recordings::open_with(recording, history)
}
