//! `rdbg test`: searches each test of a project.

mod entry;
mod github;
mod junit;
mod summary;

use std::ffi::OsString;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::Args;
use rdbg_debugger::search::{Regression, Shard};

use self::entry::{Entry, Keeping};
use self::summary::Summary;
use super::explore::INCONCLUSIVE;
use crate::build::Selection;
use crate::run::{self, SearchFlags, harness};
use crate::suite::{self, Configuration, Listing, Settings, Verdict, regressions};
use crate::{output, progress, recordings, signals, text};

/// The exit status of a search that a signal has cut short, as a shell has it after Ctrl-C.
const INTERRUPTED: u8 = 130;

/// Search the schedules of each test of a Cargo project
#[derive(Args)]
pub struct Test {
    /// Search only the tests whose names contain one of these
    #[arg(value_name = "FILTER")]
    filters: Vec<OsString>,
    /// Match the filters with whole names
    #[arg(long)]
    exact: bool,
    /// How long each test may be searched [default: 10, or until it shows nothing new]
    #[arg(long, value_name = "SECONDS", value_parser = run::seconds)]
    timeout: Option<Duration>,
    /// How long all the tests may be searched [default: 120, once each has had a run]
    #[arg(long, value_name = "SECONDS", value_parser = run::seconds)]
    budget: Option<Duration>,
    #[command(flatten)]
    flags: SearchFlags,
    /// Search this many tests at once [default: one for each processor]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    jobs: Option<u16>,
    /// Search only part I of N of the tests, counting from 1
    #[arg(long, value_name = "I/N", value_parser = run::shard)]
    shard: Option<Shard>,
    /// Keep each failing schedule in its package's rdbg-regressions, to be tried first from now on
    #[arg(long)]
    keep: bool,
    /// Search only the test that failed in this recording, and start near that run
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Save the recordings of failures here [default: target/rdbg-recordings]
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    /// Write a JUnit report
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// The test harness's own arguments, such as --ignored or --skip NAME
    #[arg(last = true, value_name = "ARGUMENTS")]
    arguments: Vec<OsString>,
    #[command(flatten)]
    selection: Selection,
}

impl Test {
    pub fn run(self) -> Result<ExitCode> {
        self.check()?;
        let from = self.from.as_deref().map(start_of).transpose()?;
        let metadata = self.selection.metadata()?;
        let configuration = Configuration::read(&metadata)?;
        let suite = self.selection.build(metadata)?;
        let packages = suite.executables.iter().map(|executable| executable.package.as_str());
        let budget = self.budget.or(configuration.budget(packages));

        signals::note_termination();
        let (arguments, flags) = (self.harness_arguments(), &self.flags);
        let settings = Settings {
            timeout: self.timeout,
            runs: flags.runs,
            slack: flags.slack,
            ..Settings::default()
        };
        let mut listing = Listing::of(
            suite.executables,
            &arguments,
            (&flags.search(), settings),
            &configuration,
        )?;
        if arguments.is_empty() && self.selection.has_every_test() {
            listing.warn_of_unused(&configuration);
        }
        from.inspect(|regression| listing.narrow_to(regression));
        let has_tests = !listing.tests.is_empty();
        listing.keep_shard(self.shard.unwrap_or(Shard::WHOLE));

        let usual_folder = || suite.metadata.target_directory.join("rdbg-recordings").into();
        let keeping = Keeping {
            folder: self.output.clone().unwrap_or_else(usual_folder),
            keeps_regressions: self.keep,
        };
        let annotations = github::Annotations::begin(suite.metadata.workspace_root.as_ref());
        annotations.iter().for_each(|it| self.print(&it.opening()));
        let (start, mut entries) = (Instant::now(), Vec::new());
        suite::search(listing.tests, self.jobs(), budget, |searched| {
            let entry = Entry::of(searched, &keeping);
            progress::suspend(|| self.print(&entry.line()));
            entries.push(entry);
        });
        entries.sort_by(|one, other| (&one.target, &one.name).cmp(&(&other.target, &other.name)));
        let (skipped, left_out) = (listing.skipped, suite.left_out);
        let summary = Summary { entries, skipped, left_out, time: start.elapsed() };
        self.print(&summary.text());
        annotations.iter().for_each(|it| self.print(&it.closing(&summary)));
        if signals::is_interrupted() {
            text::warn("the search was interrupted, so tests have had less than their time");
        } else if !has_tests {
            text::warn(
                "there is no test to search; `cargo test -- --list` names those that there are",
            );
        }
        if let Some(path) = &self.junit {
            output::write(Some(path), |out| Ok(junit::write(&summary, out)?))?;
        }
        let json = if self.json { summary.json() } else { String::new() };
        output::conclude(&json, status(&summary, has_tests).into())
    }

    /// Fails now for what would otherwise fail only after the build, or after the search.
    fn check(&self) -> Result<()> {
        ensure!(
            !harness::only_prints(&self.arguments),
            "with these arguments the harness only prints; `cargo test -- --list` names the tests"
        );
        if let Some(file) = self.filters.iter().map(Path::new).find(|it| is_source_file(it)) {
            let file = file.display();
            anyhow::bail!(
                "`rdbg test` takes names of tests; `rdbg explore {file}` searches a file"
            );
        }
        if let Some(folder) = self.output.as_deref().filter(|it| it.exists()) {
            ensure!(
                folder.is_dir(),
                "{} is a file; name a folder for the recordings",
                folder.display()
            );
        }
        if let Some(path) = &self.junit {
            ensure!(!path.is_dir(), "{} is a folder; name a file for the report", path.display());
            output::make_folder_of(path)?;
            (!path.exists()).then(|| output::draft_of(path)).transpose()?;
        }
        Ok(())
    }

    fn harness_arguments(&self) -> Vec<OsString> {
        let exact = OsString::from("--exact");
        let exact = (self.exact && !self.arguments.contains(&exact)).then_some(exact);
        self.filters.iter().cloned().chain(exact).chain(self.arguments.iter().cloned()).collect()
    }

    fn jobs(&self) -> usize {
        let processors = || std::thread::available_parallelism().map_or(1, NonZero::get);
        self.jobs.map_or_else(processors, usize::from)
    }

    /// Prints `text` for a person, on standard error if standard output is for JSON.
    fn print(&self, text: &str) {
        match self.json {
            true if !text.is_empty() => text::note(text.strip_suffix('\n').unwrap_or(text)),
            true => {}
            // The search goes on for its status and its files, even if nobody reads.
            false => drop(output::print(text)),
        }
    }
}

fn is_source_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "rs") && path.is_file()
}

/// The schedule of the failed test in the recording `file`.
fn start_of(file: &Path) -> Result<Regression> {
    let session = recordings::open(recordings::load(file)?)?;
    let view = session.view();
    let test = view.failure(view.guide).and_then(|failure| failure.test);
    let failed = || format!("cannot start from {}", file.display());
    let test = test.context("no test failed in it; `rdbg explore --from` takes any run");
    regressions::of(["", test.with_context(failed)?], &session).with_context(failed)
}

/// A shard that has none of the tests, where the suite `has_tests`, has done its part.
fn status(summary: &Summary, has_tests: bool) -> u8 {
    let verdicts = || summary.entries.iter().map(|entry| entry.verdict);
    if verdicts().any(|verdict| matches!(verdict, Verdict::Failed(_))) {
        1
    } else if signals::is_interrupted() {
        INTERRUPTED
    } else if verdicts().all(|it| it == Verdict::Inconclusive)
        && (verdicts().count() > 0 || !has_tests)
    {
        INCONCLUSIVE
    } else {
        0
    }
}
