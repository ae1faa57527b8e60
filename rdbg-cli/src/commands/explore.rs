//! `rdbg explore`: searches the schedules of a program.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use rdbg::history::Shard;
use rdbg::session::{Session, View};
use serde_json::json;

use crate::build::Target;
use crate::explore::{Findings, HUNTING_TIME, Search, SurvivedPanic};
use crate::prompt::recorded::{explain, show};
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
    /// End the search after this many runs
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    runs: Option<u64>,
    /// Fixes the random choices
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Start near the run in this recording; without a TARGET, on its program
    #[arg(long, value_name = "FILE", conflicts_with = "all")]
    from: Option<PathBuf>,
    /// Let each thread wake once without cause, and fail one compare_exchange_weak
    #[arg(long)]
    spurious: bool,
    /// Also stop, with status 1, at a run that passes although a thread panicked
    #[arg(long)]
    any_panic: bool,
    /// Run this many schedules at once; the result is the same
    #[arg(short, long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=256))]
    jobs: u16,
    /// Search only part I of N, counting from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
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
        let from = self
            .from
            .as_deref()
            .map(|file| recordings::open(recordings::load(file)?))
            .transpose()?;
        let launch = match &from {
            Some(session) => self.target.build_or_rebuild(session.launch()?, false)?,
            None => self.target.build()?,
        };
        signals::note_termination();
        let search = Search {
            is_exhaustive: self.all,
            keeps_all: self.all && self.output.is_some(),
            time: self.timeout.or((!self.all).then_some(HUNTING_TIME)),
            most_runs: self.runs,
            seed: self.seed,
            jobs: self.jobs.into(),
            shard: self.shard.unwrap_or(Shard::WHOLE),
            has_spurious: self.spurious,
            seeks_any_panic: self.any_panic,
            from: from.map(|session| session.view().history.clone()),
        };
        let mut findings = search.run(&launch)?;
        let has_panic = findings.has_sought_panic();
        let is_saved = self.save(&findings, has_panic)?;
        let status = ExitCode::from(u8::from(findings.outcome().is_failure() || has_panic));
        let failed = (findings.failures > 0
            || findings.endless > 0 && !search.keeps_all && !has_panic)
            .then(|| recordings::open(std::mem::take(&mut findings.recording)))
            .transpose()?;
        let view = failed.as_ref().map(Session::view);
        let report = match self.json {
            true => as_json(&findings, view, is_saved),
            false => {
                self.as_text(&findings, view, has_panic)
                    + &self.whereabouts(&findings, has_panic, is_saved)
            }
        };
        output::conclude(&report, status)
    }

    /// Writes what `-o` asks for, and tells whether it did. The file may hold the one recording of
    /// a rare failure, so a hunt that comes back with nothing does not replace it.
    fn save(&self, findings: &Findings, has_panic: bool) -> Result<bool> {
        let has_find = findings.failures + findings.endless > 0 || has_panic;
        let path = self.output.as_deref().filter(|path| self.all || has_find || !path.is_file());
        let path = path.filter(|_| !findings.recording.runs.is_empty());
        Ok(path.map(|path| recordings::save(&findings.recording, path)).transpose()?.is_some())
    }

    fn as_text(&self, findings: &Findings, failed: Option<View<'_>>, has_panic: bool) -> String {
        let &Findings { runs, failures, endless, panicked, .. } = findings;
        let mut report = match (failures, &findings.shortfall) {
            (0, _) if has_panic && self.all => {
                format!("{panicked} of {} had a panic.\n", count(runs, "execution"))
            }
            (0, _) if has_panic => format!("Run {runs} had a panic.\n"),
            (0, None) if self.all => format!(
                "No failure in {}, which are all that there are.\n",
                count(runs, "execution")
            ),
            (0, None) => {
                format!("No failure in {}, which cover every execution.\n", count(runs, "run"))
            }
            (0, Some(_)) if endless > 0 => format!(
                "{endless} of {} reached the step limit, and may never end. None failed otherwise.\n",
                count(runs + endless, "run")
            ),
            (0, Some(_)) => format!("No failure in {}.\n", count(runs, "run")),
            _ if self.all => format!("{failures} of {} failed.\n", count(runs, "execution")),
            _ => format!("Run {runs} failed.\n"),
        };
        let is_empty_handed = failures + endless == 0 && !has_panic;
        if let Some(reason) = findings.shortfall.as_ref().filter(|_| self.all || is_empty_handed) {
            report += &format!("The search is not complete: {}.\n", text::inert(reason));
        }
        if let Some(view) = failed {
            if show::fails_quietly(&view, view.guide) {
                report += &format!("The program {}.\n", text::inert(view.ending(view.guide)));
            }
            report += &show::failure(&view, view.guide);
            // With every run kept, none has been experimented on.
            if failures > 0 && (!self.all || self.output.is_none()) {
                report += &explain::diagnostic(&view);
            }
        }
        if let Some(SurvivedPanic { site, message }) = &findings.first_panic {
            let place = site.as_ref().map(|site| format!(" at {site}")).unwrap_or_default();
            report += &text::inert(format_args!(
                "In {} the process exited with status 0 although a thread panicked, first{place}:\n  {}\n",
                count(panicked, "run"),
                message.replace('\n', "\n  ")
            ));
            if !self.any_panic {
                report += "`--any-panic` stops at such a run.\n";
            }
        }
        report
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

fn as_json(findings: &Findings, failed: Option<View<'_>>, is_saved: bool) -> String {
    let Findings { runs, failures, abandoned, endless, shortfall, .. } = findings;
    let mut report = json!({
        "outcome": findings.outcome().to_string(),
        "runs": runs,
        "complete": shortfall.is_none(),
        "failures": failures,
        "abandoned": abandoned,
        "endless": endless,
        "panicked": findings.panicked,
        "saved": is_saved,
    });
    if let Some(SurvivedPanic { site, message }) = &findings.first_panic {
        let at = site.as_ref().map(|site| format!("{site:#}"));
        report["first_panic"] = json!({ "at": at, "message": message });
    }
    if let Some(view) = failed.filter(|_| *failures > 0) {
        report["race"] = explain::race_json(&view);
    }
    if let Some(reason) = shortfall {
        report["reason"] = reason.as_str().into();
    }
    format!("{report}\n")
}

fn shard(text: &str) -> Result<Shard, String> {
    let numbers = text
        .split_once('/')
        .and_then(|(part, count)| Some((part.parse::<u32>().ok()?, count.parse().ok()?)));
    let shard =
        numbers.filter(|&(part, count)| (1..=count).contains(&part) && count <= Shard::MOST);
    let shard = shard.map(|(part, count)| Shard { index: part - 1, count });
    shard.ok_or_else(|| format!("give I/N, with I from 1 to N and N up to {}", Shard::MOST))
}
