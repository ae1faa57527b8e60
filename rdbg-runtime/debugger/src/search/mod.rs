//! Searches a program's schedules, and explains the failure that it finds.
//!
//! A [`Searcher`] has the `planner` take turns among the strategies, and the `pool` run their
//! plans. [`Findings`] sums the runs up. [`diagnose`] then experiments on the one that failed. The caller
//! supplies the means to run the program.

mod deadline;
mod diagnosis;
mod exhaustive;
mod findings;
mod planner;
mod pool;
mod regression;
mod searcher;
mod strategy;
mod survived;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use deadline::Deadline;
pub use diagnosis::diagnose;
pub use exhaustive::{Exhaustive, Shard};
pub use findings::Findings;
use rdbg_format::plan::Circumstances;
pub use regression::{Regression, SyntaxError};
pub use searcher::Searcher;
pub use survived::SurvivedPanic;

use crate::error::Result;
use crate::history::History;
use crate::recording::{Launch, Note, Run};
use crate::runner::Runner;

/// Makes a runner for one job of a search. It is called on that job's own thread. The runner must
/// cut its runs short at the search's deadline, and at the one that it is given here.
pub type Runners<'a> = dyn Fn(Deadline) -> Box<dyn Runner> + Sync + 'a;

/// What to search for, and how.
#[derive(Clone)]
pub struct Search {
    /// Every distinct execution, rather than the first that fails.
    pub is_exhaustive: bool,
    /// Whether to keep every run, rather than the one that stands for the search.
    pub keeps_all: bool,
    /// The number of runs at which it stops.
    pub most_runs: Option<u64>,
    /// Until a run has ended, how many steps one may take. Without it, as many as can be looked at.
    pub most_steps: Option<u64>,
    /// Fixes the random choices.
    pub seed: u64,
    /// How many runs are made at once. That changes no result.
    pub jobs: usize,
    /// The part of the executions that it covers.
    pub shard: Shard,
    /// How late threads may be in one run, in all.
    pub slack: Duration,
    /// Whether a read may be stale, where the memory model allows that.
    pub has_weak_memory: bool,
    /// The circumstances of each run, unless the search starts `from` a recording.
    pub circumstances: Circumstances,
    /// Whether a run that passes in spite of a panic is a find too.
    pub seeks_any_panic: bool,
    /// A run to start near.
    pub from: Option<History>,
    /// Schedules that once failed. They come first, and on top of `most_runs`.
    pub regressions: Vec<Regression>,
}

impl Search {
    /// A hunt with one job and weak memory, whose threads are never late.
    pub fn hunt(seed: u64, circumstances: Circumstances) -> Search {
        Search {
            is_exhaustive: false,
            keeps_all: false,
            most_runs: None,
            most_steps: None,
            seed,
            jobs: 1,
            shard: Shard::WHOLE,
            slack: Duration::ZERO,
            has_weak_memory: true,
            circumstances,
            seeks_any_panic: false,
            from: None,
            regressions: Vec::new(),
        }
    }

    /// Searches until there is a result or the `deadline` comes. It keeps `findings` up to date, so
    /// that another thread can show them, or take them rather than wait any longer.
    pub fn run(
        &self,
        launch: &Launch,
        runners: &Runners<'_>,
        deadline: &Deadline,
        findings: &Mutex<Findings>,
    ) -> Result<()> {
        Searcher::new(self.clone()).run(launch, runners, deadline, findings, &|_| false)
    }
}

/// The reason for which the runner ended `run`, if that was a [`Deadline`].
fn reason_for_cut(run: &Run) -> Option<&str> {
    let Some(Note::Stopped(reason)) = run.ending() else { return None };
    [deadline::OUT_OF_TIME, deadline::INTERRUPTED].into_iter().find(|it| it == reason)
}

/// A panic in one job ends the search, so what it left behind a lock does no harm.
fn hold<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
