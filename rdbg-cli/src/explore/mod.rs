//! Drives a search: runs the program under one schedule after another.

mod corpus;
mod findings;
mod novelty;
mod pool;
mod scouts;
mod strategy;
mod survived;

use std::time::{Duration, Instant};

use anyhow::Result;
use rdbg::history::{History, Shard};
use rdbg::recording::{Launch, Note};
use rdbg::session::diagnose;

use crate::progress::Progress;
use crate::run::{self, Planned, signals};
pub use findings::Findings;
use pool::Pool;
use strategy::Strategy;
pub use survived::SurvivedPanic;

/// How long a hunt goes on unless the user says otherwise.
pub const HUNTING_TIME: Duration = Duration::from_secs(10);

/// What to search for, and how.
pub struct Search {
    /// Every distinct execution, rather than the first that fails.
    pub is_exhaustive: bool,
    /// Whether to keep every run, rather than the one that stands for the search.
    pub keeps_all: bool,
    pub time: Option<Duration>,
    pub most_runs: Option<u64>,
    pub seed: u64,
    pub jobs: usize,
    pub shard: Shard,
    pub has_spurious: bool,
    /// Whether a run that passes in spite of a panic is a find too.
    pub seeks_any_panic: bool,
    /// A run to start near.
    pub from: Option<History>,
}

impl Search {
    /// A hunt with the usual settings.
    pub fn hunt(time: Option<Duration>) -> Search {
        Search {
            is_exhaustive: false,
            keeps_all: false,
            time: time.or(Some(HUNTING_TIME)),
            most_runs: None,
            seed: 0,
            jobs: 1,
            shard: Shard::WHOLE,
            has_spurious: false,
            seeks_any_panic: false,
            from: None,
        }
    }

    /// Searches; and unless every run is kept, shrinks and explains the failure that it finds.
    pub fn run(&self, launch: &Launch) -> Result<Findings> {
        let deadline = self.time.map(|time| Instant::now() + time);
        let mut findings = pool::with_pool(launch, self.jobs, deadline, |pool| {
            self.search(launch, pool, deadline)
        })?;
        let history =
            (findings.failures > 0 && !self.keeps_all).then(|| History::of(&findings.recording));
        if let Some((history, run)) =
            history.as_ref().and_then(|it| Some((it, it.principal_run()?)))
        {
            // A failure without its explanation is still worth having.
            let explained = diagnose(history, run, launch, &mut Planned::new(self.time));
            findings.recording = explained.ok().flatten().unwrap_or(findings.recording);
        }
        Ok(findings)
    }

    fn search(&self, launch: &Launch, pool: &Pool, deadline: Option<Instant>) -> Result<Findings> {
        let mut findings = Findings::default();
        let (mut strategy, mut progress) = (Strategy::new(self), Progress::start());
        while let Some(plan) = strategy.next() {
            if let Some(reason) = self.reason_to_stop(&findings, deadline) {
                findings.shortfall = Some(reason.into());
                return Ok(findings);
            }
            let (recording, history) = loop {
                if let Some(outcome) = pool.poll(&plan, strategy.later(&plan, pool)) {
                    break outcome?;
                }
            };
            run::require_a_test(launch, &recording)?;
            let Some((run, first)) = history.principal_run().zip(recording.runs.first()) else {
                continue;
            };
            if strategy.widen(&first.notes) {
                findings = Findings::default();
                continue;
            }
            let is_abandoned = matches!(first.ending(), Some(Note::Paused | Note::Strayed(_)));
            if strategy.learn(&history, run, first) && !is_abandoned {
                let panic = SurvivedPanic::first_in(&history, run, run::is_test(launch));
                findings.add(self, history.run(run).outcome(), panic, recording);
            } else {
                findings.abandoned += 1;
            }
            let Findings { runs, failures, .. } = findings;
            progress.show(|time| {
                format!("   Exploring: {runs} runs, {failures} failed, {} s", time.as_secs())
            });
        }
        findings.shortfall = strategy.shortfall().map(str::to_owned);
        Ok(findings)
    }

    fn reason_to_stop(
        &self,
        findings: &Findings,
        deadline: Option<Instant>,
    ) -> Option<&'static str> {
        if findings.failures > 0 && !self.is_exhaustive {
            Some("it stops at the first failure")
        } else if findings.has_sought_panic() && !self.is_exhaustive {
            Some("it stops at the first panic")
        } else if self.most_runs == Some(findings.runs) {
            Some("it reached its number of runs")
        } else if signals::is_interrupted() {
            Some("it was interrupted")
        } else {
            deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| "it ran out of time")
        }
    }
}
