//! Drives a search: runs the program under one schedule after another.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use anyhow::Result;
use rdbg::history::{Exhaustive, History, Outcome};
use rdbg::recording::{Launch, Note, Recording};
use rdbg::scheduler::{Plan, Policy, Step};

use crate::run::{ForkServer, signals};

/// How long a hunt goes on unless the user says otherwise.
pub const HUNTING_TIME: Duration = Duration::from_secs(10);
/// A run that takes this many steps is given up as endless.
const STEP_LIMIT: u64 = 1_000_000;

/// What to search for, and for how long.
pub struct Search {
    /// Every distinct execution, rather than the first that fails.
    pub is_exhaustive: bool,
    /// Whether to keep every run, rather than the one that stands for the search.
    pub keeps_all: bool,
    pub time: Option<Duration>,
    pub seed: u64,
}

/// What a search found.
pub struct Findings {
    pub outcome: Outcome,
    /// How many runs went to their end, and how many of those failed.
    pub runs: u64,
    pub failures: u64,
    /// Why the search may have missed an execution, if it may.
    pub shortfall: Option<String>,
    /// The first run that failed, or else the first; or all of them.
    pub recording: Recording,
}

impl Search {
    pub fn run(&self, launch: &Launch) -> Result<Findings> {
        let deadline = self.time.map(|time| Instant::now() + time);
        let mut server = ForkServer::start(launch, false)?;
        let mut findings = Findings {
            outcome: Outcome::Incomplete,
            runs: 0,
            failures: 0,
            shortfall: None,
            recording: Recording::default(),
        };
        let (mut exhaustive, mut progress, mut length) =
            (Exhaustive::default(), Progress::new(), 0);
        for attempt in 0_u64.. {
            // A hunt spends every third run on reversing races, and is over if that leaves none.
            let systematic =
                (self.is_exhaustive || attempt % 3 == 0).then(|| exhaustive.next_run());
            if matches!(systematic, Some(None))
                && (self.is_exhaustive || exhaustive.shortfall().is_none())
            {
                break;
            }
            if let Some(reason) = self.reason_to_stop(&findings, deadline) {
                findings.shortfall = Some(reason.into());
                break;
            }
            let is_systematic = matches!(systematic, Some(Some(_)));
            let (steps, then) =
                systematic.flatten().unwrap_or_else(|| self.gamble(attempt, length));
            let recording = server.run(
                &Plan { hash_seed: self.seed, steps, then, step_limit: STEP_LIMIT },
                deadline,
            )?;

            let history = History::of(&recording);
            let Some((run, notes)) =
                history.principal_run().zip(recording.runs.first().map(|it| &it.notes))
            else {
                continue;
            };
            if is_systematic {
                exhaustive.learn(&history, run, notes);
            }
            let is_shared = |&event: &_| !history.event(event).kind.is_local();
            length = length.max(history.run(run).order.iter().filter(is_shared).count() as u64);
            if !matches!(history.run(run).ending, Some(Note::Paused | Note::Strayed(_))) {
                self.count(&mut findings, history.run(run).outcome(), recording);
            }
            progress.show(&findings);
        }
        findings.shortfall = findings.shortfall.or(exhaustive.shortfall().map(str::to_owned));
        Ok(findings)
    }

    fn reason_to_stop(
        &self,
        findings: &Findings,
        deadline: Option<Instant>,
    ) -> Option<&'static str> {
        if findings.failures > 0 && !self.is_exhaustive {
            Some("it stops at the first failure")
        } else if signals::is_interrupted() {
            Some("it was interrupted")
        } else {
            deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| "it ran out of time")
        }
    }

    /// A random schedule, for runs of about `length` steps.
    fn gamble(&self, attempt: u64, length: u64) -> (Vec<Step>, Policy) {
        let seed = self.seed.rotate_left(32) ^ attempt;
        let policy = if attempt % 3 == 1 {
            Policy::Random { seed }
        } else {
            Policy::Priorities { seed, length }
        };
        (Vec::new(), policy)
    }

    fn count(&self, findings: &mut Findings, outcome: Outcome, recording: Recording) {
        let has_ended = outcome != Outcome::Incomplete;
        let stands_for_all = findings.failures == 0 && (outcome.is_failure() || findings.runs == 0);
        findings.runs += u64::from(has_ended);
        findings.failures += u64::from(outcome.is_failure());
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

/// A line on the terminal that counts the runs.
struct Progress {
    start: Instant,
    shown: Option<Instant>,
}

impl Progress {
    const PERIOD: Duration = Duration::from_millis(250);

    fn new() -> Progress {
        Progress { start: Instant::now(), shown: None }
    }

    fn show(&mut self, findings: &Findings) {
        if self.shown.unwrap_or(self.start).elapsed() >= Self::PERIOD && io::stderr().is_terminal()
        {
            let (runs, failures, seconds) =
                (findings.runs, findings.failures, self.start.elapsed().as_secs());
            eprint!("\r\x1b[K   Exploring: {runs} runs, {failures} failed, {seconds} s");
            self.shown = Some(Instant::now());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.shown.is_some() {
            eprint!("\r\x1b[K");
        }
    }
}
