//! Settles what a failed run is worth, by running the test again while no other is running.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Result, ensure};
use rdbg_debugger::history::{History, Outcome, RunId, Site};
use rdbg_debugger::recording::{Assumption, Observation, Recording};
use rdbg_debugger::search::Deadline;
use rdbg_debugger::session::{Session, View};
use rdbg_format::Input;
use rdbg_format::plan::Plan;

use super::{FailureKind, Searched, Test, plain};
use crate::{recordings, run, signals};

/// How long a plain run may take, where the scheduler has skipped the test's sleeps.
const PLAIN_TIME: Duration = Duration::from_secs(5);

/// The circumstances of a run that failed.
pub(super) struct Suspect {
    pub is_free: bool,
    /// Whether other tests may have been running.
    pub had_company: bool,
}

pub(super) enum Judgement {
    Failed(FailureKind),
    /// It does not fail alone, so it may share a port or a file with another test.
    Disturbed,
    /// The schedule that passed at first now fails in the same way.
    Leftover,
    /// It was a free run that reads the clock, and its order passes where threads are on time.
    Timing,
    /// Nothing in it could go another way, and yet a free run passes.
    Unfaithful,
    /// It always fails with the recorded types, and passes with the real ones.
    Incompatible,
}

/// A recording of one run, with its history.
struct Rerun {
    recording: Recording,
    history: History,
    run: RunId,
}

impl Suspect {
    /// Judges the failure in `result`, and explains it if it stands. A run may take up to `limit`.
    pub fn judge(&self, result: &mut Searched, limit: Duration) -> Result<Judgement> {
        // Neither another test nor the clock can feign a data race.
        if result.findings.recording.has_data_race() {
            if !self.is_free {
                explain(result)?;
            }
            return Ok(Judgement::Failed(FailureKind::DataRace));
        }
        let Searched { test, findings, .. } = &mut *result;
        let has_passed = findings.runs > findings.failures || findings.passing_plan.is_some();
        let plain_time = if self.is_free { limit } else { limit.min(PLAIN_TIME) };
        let is_plain = !has_passed && plain::fails(test, findings, plain_time)?;
        let is_whole = findings.recording.is_whole();
        let failed =
            is_whole.then(|| Rerun::of(findings.recording.clone(), findings.history.take()));
        let failed = failed.flatten();
        if is_plain {
            // A long run without a race is not worth repeating, since it has no other order.
            let has_race = |it: &Rerun| it.history.every_race(it.run).next().is_some();
            let is_explicable = failed.is_some_and(|it| !self.is_free || has_race(&it));
            let is_decided = is_explicable && !explain(result)?.view().cause_places().is_empty();
            return Ok(
                match !is_decided && plain::passes_without_rdbg(&result.test, plain_time)? {
                    true => Judgement::Incompatible,
                    false => Judgement::Failed(FailureKind::Plain),
                },
            );
        }
        ensure!(!signals::is_interrupted(), "it was interrupted");
        let Some(failed) = failed else {
            return Ok(match self.had_company {
                true => Judgement::Disturbed,
                false => Judgement::Failed(FailureKind::Schedule),
            });
        };

        let again = self.repeat(test, &failed, limit)?;
        let fails_again = again.outcome().is_failure();
        let uses_outside = |it: &Rerun| it.history.run(it.run).assumes(Assumption::Outside);
        if let Some(plan) = &findings.passing_plan
            && fails_again
            && uses_outside(&again)
        {
            let first = Rerun::make(test, plan, limit)?;
            if first.symptom() == failed.symptom() {
                return Ok(Judgement::Leftover);
            }
            if first.symptom() == again.symptom() {
                result.note = Some("it has left something that makes every later run fail".into());
                return Ok(Judgement::Failed(failed.kind()));
            }
        }
        if fails_again {
            let outcome = again.history.run(again.run).outcome_name();
            findings.replace_failure(outcome, again.recording);
            return Ok(self.judge_explained(&explain(result)?.view()));
        }
        Ok(match again.outcome() {
            _ if self.had_company => Judgement::Disturbed,
            Outcome::Ok if self.is_free && failed.history.run(failed.run).reads_clock() => {
                Judgement::Timing
            }
            outcome => {
                let ending = if outcome == Outcome::Ok { "passed" } else { "did not finish" };
                result.note = Some(format!("a second run in the same order {ending}"));
                Judgement::Failed(failed.kind())
            }
        })
    }

    /// What the explained failure in `view` takes. One that a free run has shown is no fault of the
    /// scheduler's.
    fn judge_explained(&self, view: &View<'_>) -> Judgement {
        let observations = &view.history.run(view.guide).observations;
        let passes_freely = observations.contains(&Observation::PassesFreely);
        match passes_freely && !self.is_free && view.room_for_doubt().is_none() {
            true => Judgement::Unfaithful,
            false => Judgement::Failed(kind(view.history, view.guide)),
        }
    }

    /// Runs `test` in the order in which it has `failed`.
    fn repeat(&self, test: &Test, failed: &Rerun, limit: Duration) -> Result<Rerun> {
        let mut plan = failed.history.plan_to_repeat(failed.run);
        if self.is_free {
            // On a busy machine, its threads may have been later than the user allows.
            plan.slack = test.search.slack.as_nanos().try_into().unwrap_or(u64::MAX);
        }
        let again = Rerun::make(test, &plan.clone().with_fresh_clock(), limit)?;
        // A test may seed a generator with the clock, or have a lock that grows fair with time.
        match again.outcome().is_failure() || self.is_free && failed.may_have_timed_itself() {
            true => Ok(again),
            false => Rerun::make(test, &plan, limit),
        }
    }
}

/// Explains the failure in `result`, and opens the run that shows it.
fn explain(result: &mut Searched) -> Result<Session> {
    let time = result.test.settings.timeout.unwrap_or_default().max(run::HUNTING_TIME);
    let findings = Mutex::new(std::mem::take(&mut result.findings));
    let explained = run::explain(&result.test.launch, Deadline::after(Some(time)), &findings);
    result.findings = findings.into_inner().unwrap_or_else(PoisonError::into_inner);
    explained?;
    result.is_explained = true;
    let recording = &result.findings.recording;
    recordings::open_with(recording.clone(), History::of(recording))
}

fn kind(history: &History, run: RunId) -> FailureKind {
    match history.run(run) {
        _ if !history.stale_reads(run).is_empty() => FailureKind::Stale,
        failed if failed.lateness().is_zero() => FailureKind::Schedule,
        _ => FailureKind::Late,
    }
}

impl Rerun {
    fn of(recording: Recording, history: Option<History>) -> Option<Rerun> {
        let history = history.unwrap_or_else(|| History::of(&recording));
        Some(Rerun { run: history.principal_run()?, recording, history })
    }

    fn make(test: &Test, plan: &Plan, limit: Duration) -> Result<Rerun> {
        let recording = run::repeat(&test.launch, plan, &Deadline::after(Some(limit)))?;
        ensure!(!signals::is_interrupted(), "it was interrupted");
        Rerun::of(recording, None).ok_or_else(|| anyhow::anyhow!("the test recorded nothing"))
    }

    fn outcome(&self) -> Outcome {
        self.history.run(self.run).outcome()
    }

    fn kind(&self) -> FailureKind {
        kind(&self.history, self.run)
    }

    /// Whether it failed with a panic in a thread that had read the clock. That may be a check on how
    /// long something took, which the recorded readings would fail again.
    fn may_have_timed_itself(&self) -> bool {
        let panic = self.history.fatal_panics(self.run).first().copied();
        let thread = panic.and_then(|panic| self.history.event(panic).thread);
        let key = thread.map(|thread| self.history.thread(thread).key);
        let inputs = self.history.run(self.run).circumstances.inputs.iter();
        let mut readings = inputs.filter(|it| Some(it.0) == key).flat_map(|it| &it.1);
        readings.any(|&(input, _)| input != Input::Processors)
    }

    /// How it ended, and the place of the panic that this goes back to.
    fn symptom(&self) -> (Outcome, Option<&Site>) {
        let panic = self.history.fatal_panics(self.run).first().copied();
        let site = panic.and_then(|panic| self.history.event(panic).site);
        (self.outcome(), site.map(|site| self.history.site(site)))
    }
}
