//! Drives a search: runs the program under one schedule after another.

mod corpus;
mod novelty;
mod pool;
mod strategy;
mod survived;

use std::time::{Duration, Instant};

use anyhow::Result;
use rdbg::history::{History, Outcome, Shard};
use rdbg::recording::{Launch, Note, Recording};
use rdbg::session::diagnose;

use crate::progress::Progress;
use crate::run::{self, Planned, signals};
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

/// What a search found.
pub struct Findings {
    pub outcome: Outcome,
    /// How many runs went to their end, and how many of those failed.
    pub runs: u64,
    pub failures: u64,
    /// How many were given up, as repeats of others or of another shard's.
    pub abandoned: u64,
    /// How many went on until the step limit.
    pub endless: u64,
    /// How many passed in spite of a panic, and the first such panic.
    pub panicked: u64,
    pub first_panic: Option<SurvivedPanic>,
    /// Why the search may have missed an execution, if it may.
    pub shortfall: Option<String>,
    /// The first run that failed, or else that had a panic which was sought, or else that was
    /// endless, or else the first; or all of them.
    pub recording: Recording,
}

impl Findings {
    fn none() -> Findings {
        let (outcome, recording) = (Outcome::Incomplete, Recording::default());
        Findings {
            outcome,
            runs: 0,
            failures: 0,
            abandoned: 0,
            endless: 0,
            panicked: 0,
            first_panic: None,
            shortfall: None,
            recording,
        }
    }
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
        let mut findings = Findings::none();
        let (mut strategy, mut progress) = (Strategy::new(self), Progress::start());
        while let Some(plan) = strategy.next() {
            if let Some(reason) = self.reason_to_stop(&findings, deadline) {
                findings.shortfall = Some(reason.into());
                return Ok(findings);
            }
            let (recording, history) = pool.run(plan, strategy.later())?;
            run::require_a_test(launch, &recording)?;
            let Some((run, first)) = history.principal_run().zip(recording.runs.first()) else {
                continue;
            };
            if strategy.widen(&first.notes) {
                findings = Findings::none();
                continue;
            }
            let is_abandoned = matches!(first.ending(), Some(Note::Paused | Note::Strayed(_)));
            if strategy.learn(&history, run, first) && !is_abandoned {
                let panic = SurvivedPanic::first_in(&history, run, run::is_test(launch));
                self.count(&mut findings, history.run(run).outcome(), panic, recording);
            } else {
                findings.abandoned += 1;
            }
            let Findings { runs, failures, .. } = findings;
            progress.show(|time| {
                format!("   Exploring: {runs} runs, {failures} failed, {} s", time.as_secs())
            });
        }
        findings.shortfall = strategy.shortfall().map(str::to_owned);
        // A shard can be empty, and then none of its executions fails.
        if findings.runs == 0 && findings.shortfall.is_none() {
            findings.outcome = Outcome::Ok;
        }
        Ok(findings)
    }

    fn reason_to_stop(
        &self,
        findings: &Findings,
        deadline: Option<Instant>,
    ) -> Option<&'static str> {
        if findings.failures > 0 && !self.is_exhaustive {
            Some("it stops at the first failure")
        } else if self.has_found_a_panic(findings) && !self.is_exhaustive {
            Some("it stops at the first panic")
        } else if self.most_runs == Some(findings.runs) {
            Some("it reached its number of runs")
        } else if signals::is_interrupted() {
            Some("it was interrupted")
        } else {
            deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| "it ran out of time")
        }
    }

    /// Whether it seeks a run that passes in spite of a panic, and has one.
    pub fn has_found_a_panic(&self, findings: &Findings) -> bool {
        self.seeks_any_panic && findings.panicked > 0
    }

    fn count(
        &self,
        findings: &mut Findings,
        outcome: Outcome,
        panic: Option<SurvivedPanic>,
        recording: Recording,
    ) {
        let has_ended = outcome != Outcome::Incomplete;
        let is_endless = recording.runs.iter().any(|run| run.is_endless());
        let is_worse = match findings.endless {
            _ if self.has_found_a_panic(findings) => false,
            _ if self.seeks_any_panic && panic.is_some() => true,
            0 => findings.runs == 0 || is_endless && !self.keeps_all,
            _ => self.keeps_all && findings.runs == 0,
        };
        let stands_for_all = findings.failures == 0 && (outcome.is_failure() || is_worse);
        findings.endless += u64::from(is_endless);
        findings.runs += u64::from(has_ended);
        findings.failures += u64::from(outcome.is_failure());
        findings.panicked += u64::from(panic.is_some());
        findings.first_panic = findings.first_panic.take().or(panic);
        if stands_for_all {
            findings.outcome = outcome;
        }
        if self.keeps_all && findings.runs > 1 && has_ended {
            findings.recording.append(recording);
        } else if stands_for_all {
            findings.recording = recording;
        }
    }
}
