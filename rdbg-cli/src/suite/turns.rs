//! The search of one test, a turn at a time.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use rdbg_debugger::recording::Assumption;
use rdbg_debugger::search::{Deadline, Findings, Search, Searcher};

use super::rerun::{Judgement, Suspect};
use super::stress::Stress;
use super::{FailureKind, Searched, Test, Verdict};
use crate::{build, run};

/// A test's first turn is short, so that every test soon has one.
const FIRST_TURN: Duration = Duration::from_millis(100);
const TURN: Duration = Duration::from_millis(500);
/// A run that is under way when its time is up gets this much more. One that is cut short may leave
/// a file in the way of another test.
const OVERTIME: Duration = Duration::from_secs(1);
/// A run of more steps takes too long for a search to make many.
const MOST_STEPS: u64 = 100_000;
/// Even so, the start of a long test is tried under this many schedules. A failure there is far
/// easier to explain than one in a free run.
const STARTS: u64 = 4;
/// Unless the user has set a limit, a search ends once this many runs in a row have shown nothing
/// new, and those are at least half of its runs.
const STALE_RUNS: u64 = 3_000;
/// Fewer will do where every order has been tried, and only random values and the clock are left.
const STALE_RUNS_AFTER_EVERY_ORDER: u64 = 300;
/// Unless the user has set a timeout, a test's first free run may take this long.
const LONGEST_RUN: Duration = Duration::from_secs(60);
/// This part of all the time that a test has had counts against it, so that one which always shows
/// something new does not starve the others.
const FAIRNESS: u32 = 8;

/// A test whose search is not over.
pub(super) struct Contender {
    /// Its verdict is not known yet.
    result: Searched,
    stage: Stage,
    /// The time of its turns since its search last began, and since one last showed something new.
    spent: Duration,
    since_news: Duration,
    /// Whether a run has failed that could be neither confirmed nor explained away.
    is_in_doubt: bool,
    /// Set from a failed run until its rerun.
    suspect: Option<Suspect>,
}

enum Stage {
    Scheduled(Option<Box<Searcher>>),
    Free(Stress),
}

/// How soon a test should get a turn, the soonest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Urgency {
    Rerun,
    /// Those that run alone stay together, since the others have to stop for them.
    FirstRun {
        is_alone: bool,
    },
    Search {
        staleness: Duration,
    },
}

impl Contender {
    pub fn new(test: Test) -> Contender {
        let result = Searched {
            is_alone: test.settings.alone == Some(true),
            test,
            verdict: Verdict::Inconclusive,
            findings: Findings::default(),
            time: Duration::ZERO,
            free_runs: 0,
            is_explained: false,
            output: String::new(),
            note: None,
        };
        let (spent, since_news) = Default::default();
        Contender {
            result,
            stage: Stage::Scheduled(None),
            spent,
            since_news,
            is_in_doubt: false,
            suspect: None,
        }
    }

    pub fn name(&self) -> &str {
        &self.result.test.name
    }

    pub fn needs_to_be_alone(&self) -> bool {
        self.result.is_alone || self.suspect.is_some()
    }

    pub fn urgency(&self) -> Urgency {
        match self.result.findings.runs {
            _ if self.suspect.is_some() => Urgency::Rerun,
            0 => Urgency::FirstRun { is_alone: self.result.is_alone },
            _ => Urgency::Search { staleness: self.since_news + self.spent / FAIRNESS },
        }
    }

    /// Searches for a while, but not past the suite's `deadline`. Gives the verdict if that is all.
    pub fn take_turn(&mut self, deadline: &Deadline, has_company: bool) -> Result<Option<Verdict>> {
        let (start, runs) = (Instant::now(), self.result.findings.runs);
        let verdict = match (self.suspect.take(), &self.stage) {
            (Some(suspect), _) => self.rerun(&suspect),
            (None, Stage::Scheduled(_)) => self.search(deadline, has_company),
            (None, Stage::Free(_)) => self.stress(deadline, has_company),
        };
        let time = start.elapsed();
        let has_news = self.result.findings.runs_at_last_news > runs;
        self.since_news = if has_news { Duration::ZERO } else { self.since_news + time };
        self.result.time += time;
        verdict
    }

    fn time_left(&self) -> Duration {
        self.result.test.settings.timeout.unwrap_or(run::HUNTING_TIME).saturating_sub(self.spent)
    }

    fn longest_run(&self) -> Duration {
        self.result.test.settings.timeout.unwrap_or(LONGEST_RUN)
    }

    /// Makes runs under the scheduler.
    fn search(&mut self, suite: &Deadline, has_company: bool) -> Result<Option<Verdict>> {
        let (start, deadline) = (Instant::now(), suite.capped(self.time_left()));
        let (Searched { test, findings, .. }, Stage::Scheduled(searcher)) =
            (&mut self.result, &mut self.stage)
        else {
            return Ok(None);
        };
        let searcher = searcher.get_or_insert_with(|| {
            Box::new(Searcher::new(Search { most_steps: Some(MOST_STEPS), ..test.search.clone() }))
        });
        let turn = if findings.runs == 0 { FIRST_TURN } else { TURN };
        let pauses = |it: &Findings| match it.runs {
            0 => it.endless >= if it.is_threaded { STARTS } else { 1 },
            _ => {
                it.failures > 0
                    || it.is_sequential()
                    || is_stale(test, it)
                    || start.elapsed() >= turn
            }
        };
        let shared = Mutex::new(std::mem::take(findings));
        let searched = run::resume(searcher, &test.launch, (&deadline, OVERTIME), &shared, &pauses);
        *findings = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        self.spent += start.elapsed();
        searched?;

        if findings.failures > 0 {
            self.suspect = Some(Suspect { is_free: false, had_company: has_company });
            return Ok(None);
        }
        if findings.has_sought_panic() {
            return Ok(Some(Verdict::Failed(FailureKind::SurvivedPanic)));
        }
        // A run that passed is of no more use, and a thousand tests may be waiting.
        (findings.recording, findings.history) = Default::default();
        Ok(match findings.runs {
            0 => {
                self.stage =
                    Stage::Free(Stress::new("it is too long to search one step at a time"));
                None
            }
            _ if findings.is_sequential() => {
                let is_random = findings.assumptions.contains_key(&Assumption::Randomness);
                findings.conclude(is_random.then(|| "it has nothing to interleave".into()));
                Some(Verdict::Sequential)
            }
            _ if findings.is_concluded && findings.shortfall.is_none() => Some(Verdict::Exhausted),
            _ if findings.is_concluded => Some(Verdict::Passed),
            _ if is_stale(test, findings) => {
                findings.conclude(Some("its runs no longer showed anything new".into()));
                Some(Verdict::Passed)
            }
            _ => None,
        })
    }

    /// Makes free runs.
    fn stress(&mut self, suite: &Deadline, has_company: bool) -> Result<Option<Verdict>> {
        let (start, time_left, longest_run) =
            (Instant::now(), self.time_left(), self.longest_run());
        let Stage::Free(stress) = &mut self.stage else { return Ok(None) };
        let result = &mut self.result;
        let deadline =
            suite.capped(if result.findings.runs == 0 { longest_run } else { time_left });
        let verdict = loop {
            let verdict = stress.run(result, &deadline.extended(OVERTIME))?;
            if verdict.is_some() || result.findings.failures > 0 {
                break verdict;
            }
            let has_enough = result.test.settings.runs.is_some_and(|it| result.findings.runs >= it);
            if has_enough || start.elapsed() + stress.shortest > time_left {
                break Some(Verdict::Passed);
            }
            if start.elapsed() >= TURN || suite.reason().is_some() {
                break None;
            }
        };
        let has_failed = result.findings.failures > 0;
        self.suspect = has_failed.then_some(Suspect { is_free: true, had_company: has_company });
        self.spent += start.elapsed();
        Ok(verdict)
    }

    /// Settles what a failed run is worth, with no other test running.
    fn rerun(&mut self, suspect: &Suspect) -> Result<Option<Verdict>> {
        let limit = self.longest_run();
        let (note, verdict) = match suspect.judge(&mut self.result, limit)? {
            Judgement::Failed(kind) => return Ok(Some(Verdict::Failed(kind))),
            Judgement::Disturbed => {
                self.result.is_alone = true;
                if let Stage::Scheduled(searcher) = &mut self.stage {
                    (*searcher, self.result.findings) = Default::default();
                }
                self.spent = Duration::ZERO;
                ("a run failed beside other tests and not alone, so it was searched alone", None)
            }
            Judgement::Leftover => {
                self.result.findings.conclude(Some("it cannot be run twice".into()));
                (
                    "it fails on what an earlier run has left, such as a file",
                    Some(self.clean_verdict()),
                )
            }
            Judgement::Timing => {
                self.is_in_doubt = true;
                let note =
                    "a free run failed that passes on the virtual clock, so it may rely on speed";
                let is_over = self.time_left().is_zero();
                (note, is_over.then(|| self.clean_verdict()))
            }
            Judgement::Incompatible => {
                self.result.findings.conclude(Some("it fails with the recorded types".into()));
                ("it passes under `cargo test`", Some(Verdict::Inconclusive))
            }
            Judgement::Unfaithful => {
                self.stage = Stage::Free(Stress::new("it does not work under the scheduler"));
                (
                    "it fails under the scheduler with no race, and passes freely, so rdbg is the suspect",
                    None,
                )
            }
        };
        self.result.findings.retract_failure();
        self.result.note = Some(note.into());
        Ok(verdict)
    }

    /// The verdict so far, if no failed run counts.
    fn clean_verdict(&self) -> Verdict {
        let Findings { runs, failures, .. } = self.result.findings;
        if runs > failures { Verdict::Passed } else { Verdict::Inconclusive }
    }

    /// Ends the search between two turns, for this `reason`.
    pub fn stop(mut self, reason: &str) -> Searched {
        let mut verdict = self.clean_verdict();
        if self.result.findings.failures > 0 {
            self.result.findings.retract_failure();
            self.result.note = Some("a run failed, and was not run again alone".into());
            verdict = Verdict::Inconclusive;
        }
        self.result.findings.conclude(Some(reason.into()));
        self.finish(verdict)
    }

    /// Ends the search, because rdbg cannot go on with it.
    pub fn abandon(self, error: &Error) -> Searched {
        let mut result = self.stop(&format!("{error:#}"));
        result.verdict = Verdict::Inconclusive;
        result
    }

    pub fn finish(self, verdict: Verdict) -> Searched {
        let is_undeserved = self.is_in_doubt && !matches!(verdict, Verdict::Failed(_));
        let verdict = if is_undeserved { Verdict::Inconclusive } else { verdict };
        let mut result = Searched { verdict, ..self.result };
        let executable = &result.test.executable;
        let unsafe_crates = || build::unsafe_code(&executable.built.launch);
        let unsafe_crates = result
            .findings
            .is_threaded
            .then(|| executable.unsafe_crates.get_or_init(unsafe_crates));
        run::assume_of_build(&mut result.findings, unsafe_crates.and_then(Option::as_deref));
        result
    }
}

fn is_stale(test: &Test, findings: &Findings) -> bool {
    let has_limit = test.settings.timeout.is_some() || test.settings.runs.is_some();
    let without_news = findings.runs.saturating_sub(findings.runs_at_last_news);
    let enough = if findings.has_run_out { STALE_RUNS_AFTER_EVERY_ORDER } else { STALE_RUNS };
    !has_limit && !test.search.is_exhaustive && without_news >= enough.max(findings.runs / 2)
}
