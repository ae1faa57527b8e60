//! Searches every test of a project, each apart from the others.
//!
//! The `listing` finds the tests, with their `settings` and `regressions`. The `queue` gives them
//! turns on all cores. A test's `turns` are runs under the scheduler, or `stress` runs if it is too
//! long for those. A failed run raises an alarm only after its `rerun` alone.

mod file_names;
mod listing;
mod plain;
mod queue;
pub mod regressions;
mod rerun;
mod settings;
mod stress;
mod turns;

use std::fmt::{self, Display};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rdbg_debugger::recording::Launch;
use rdbg_debugger::search::{Findings, Search};

pub use self::listing::{Listing, Skipped};
pub use self::queue::{OUT_OF_BUDGET, search};
pub use self::settings::{Configuration, Settings};
use crate::build::{TestExecutable, UnsafeCrate};

/// One test, and how to search it.
pub struct Test {
    executable: Arc<Executable>,
    /// Its name in the harness; or that of its target, if that has a `main` of its own.
    pub name: String,
    launch: Launch,
    settings: Settings,
    search: Search,
    /// The file of each of the search's regressions, or none for one that has not been kept.
    regression_files: Vec<Option<PathBuf>>,
}

/// What the tests of one executable share.
struct Executable {
    built: TestExecutable,
    /// Found when a test with threads first needs it.
    unsafe_crates: OnceLock<Option<Vec<UnsafeCrate>>>,
    /// The same tests without rdbg, built when one of them first seems to fail plainly.
    plain: OnceLock<Option<Launch>>,
}

/// A test whose search is over.
pub struct Searched {
    pub test: Test,
    pub verdict: Verdict,
    pub findings: Findings,
    pub time: Duration,
    /// How many of its runs were free ones.
    pub free_runs: u64,
    /// Whether it ran with no other test beside it.
    pub is_alone: bool,
    /// Whether its failure has been experimented on.
    pub is_explained: bool,
    /// The end of what a failed free run printed.
    pub output: String,
    /// What a reader must know besides, such as that a failure did not count.
    pub note: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Failed(FailureKind),
    /// It finished no run.
    Inconclusive,
    /// It passed in the runs that were tried.
    Passed,
    /// It passed under every schedule.
    Exhausted,
    /// It passed, and has nothing to interleave.
    Sequential,
}

/// What a failure takes, in the order in which a report has them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FailureKind {
    /// Nothing: the test fails when it is simply run.
    Plain,
    /// Only `--data-races`, since the test may pass in spite of the race.
    DataRace,
    /// Some order of its threads.
    Schedule,
    /// `--any-panic`, since the test passes in spite of the panic.
    SurvivedPanic,
    /// A thread that is late.
    Late,
    /// A read that is stale.
    Stale,
}

impl Test {
    /// The id of its executable.
    pub fn target(&self) -> &str {
        &self.executable.built.id
    }

    /// A relative path that no other test has, with this `extension`.
    pub fn file_name(&self, extension: &str) -> PathBuf {
        let file = format!("{}.{extension}", file_names::of(&self.name));
        PathBuf::from(file_names::of(self.target())).join(file)
    }
}

impl Searched {
    /// The file of the regression that led to its failure, if one did.
    pub fn regression_file(&self) -> Option<&PathBuf> {
        self.test.regression_files.get(self.findings.regression?)?.as_ref()
    }
}

impl Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Failed(_) => "failed",
            Verdict::Inconclusive => "inconclusive",
            Verdict::Passed => "passed",
            Verdict::Exhausted => "exhausted",
            Verdict::Sequential => "sequential",
        })
    }
}

impl Display for FailureKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            FailureKind::Plain => "plain",
            FailureKind::Schedule => "schedule",
            FailureKind::SurvivedPanic => "survived-panic",
            FailureKind::Late => "late",
            FailureKind::Stale => "stale",
            FailureKind::DataRace => "data-race",
        })
    }
}
