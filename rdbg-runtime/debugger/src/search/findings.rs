//! Counts the runs of a search, and keeps the one that stands for them.

use std::collections::{BTreeMap, BTreeSet};

use rdbg_format::columns::Decision;
use rdbg_format::plan::Plan;

use super::{Search, SurvivedPanic};
use crate::history::{History, Outcome, RunId};
use crate::recording::{Assumption, Launch, Observation, Recording, Run};

/// What a search found.
#[derive(Default)]
pub struct Findings {
    /// How many runs went to their end.
    pub runs: u64,
    /// How many of those failed.
    pub failures: u64,
    /// How many were given up, as repeats of others or of another shard's.
    pub abandoned: u64,
    /// How many went on until the step limit.
    pub endless: u64,
    /// How many passed in spite of a panic.
    pub panicked: u64,
    /// The first such panic.
    pub first_panic: Option<SurvivedPanic>,
    /// Whether the search has come to its end, rather than been left at its deadline.
    pub is_concluded: bool,
    /// Why it may have missed an execution, if it may.
    pub shortfall: Option<String>,
    /// What its runs depended on, with how they did.
    pub assumptions: BTreeMap<Assumption, BTreeSet<String>>,
    /// Whether a run had more than one thread.
    pub is_threaded: bool,
    /// Whether its program was built to find data races.
    pub checks_races: bool,
    /// Whether a run made a choice, such as that among the arms of a `select!`.
    pub has_choice: bool,
    /// How many different things its runs have done and seen.
    pub behaviours: usize,
    /// How many runs had ended when one last showed something new.
    pub runs_at_last_news: u64,
    /// Whether the systematic search has run out, so that further runs differ from those so far
    /// only in their random values and their clock.
    pub has_run_out: bool,
    /// The plan of the first run that passed, even if the search has started again since.
    pub passing_plan: Option<Plan>,
    /// The position of the search's regression that led to the first failure, if one did.
    pub regression: Option<usize>,
    /// The source files in which runs had events.
    pub files: BTreeSet<String>,
    /// The first of the runs of most interest; or all of them.
    pub recording: Recording,
    /// The history of the recording, if it has been made.
    pub history: Option<History>,
    /// Whether the run that was added last became the whole recording.
    has_kept_last: bool,
    /// Whether the search of another test that it has taken on was still finding anything new.
    has_absorbed_news: bool,
    interest: Interest,
    outcome: Option<String>,
}

/// How much a run is worth keeping, the least first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Interest {
    #[default]
    None,
    Unfinished,
    Passed,
    Endless,
    SoughtPanic,
    Failed,
}

impl Findings {
    /// The name of the outcome of the run which stands for the search.
    pub fn outcome(&self) -> String {
        // A shard can be empty, and then none of its executions fails.
        let otherwise = if self.shortfall.is_none() { Outcome::Ok } else { Outcome::Incomplete };
        self.outcome.clone().unwrap_or_else(|| otherwise.to_string())
    }

    /// Whether the search learned nothing, because no run finished.
    pub fn is_inconclusive(&self) -> bool {
        self.runs == 0 && self.shortfall.is_some()
    }

    /// Adds an `assumption` that no run could see for itself, to the verdict and to the runs kept.
    pub fn assume(&mut self, assumption: Assumption, detail: String) {
        for run in &mut self.recording.runs {
            run.observations.push(Observation::Assumed(assumption, detail.clone()));
        }
        // A failure's explanation reads the assumptions from its history.
        self.history.take_if(|_| self.failures > 0);
        self.assumptions.entry(assumption).or_default().insert(detail);
    }

    /// Ends the search, with the reason why it may have missed an execution.
    pub fn conclude(&mut self, shortfall: Option<String>) {
        (self.is_concluded, self.shortfall) = (true, shortfall);
    }

    /// Whether a run passed in spite of a panic, which the search was to look for.
    pub fn has_sought_panic(&self) -> bool {
        self.interest == Interest::SoughtPanic
    }

    /// Whether its runs had nothing to interleave, and nothing to choose.
    pub fn is_sequential(&self) -> bool {
        !self.is_threaded && !self.has_choice
    }

    /// Whether something new came in the later half of its runs.
    pub fn is_still_finding(&self) -> bool {
        self.has_absorbed_news || self.runs_at_last_news > self.runs / 2
    }

    /// Takes on what the search of another test found.
    pub fn absorb(&mut self, other: Findings) {
        self.has_absorbed_news |= other.shortfall.is_some() && other.is_still_finding();
        self.behaviours += other.behaviours;
        self.runs += other.runs;
        self.failures += other.failures;
        self.abandoned += other.abandoned;
        self.endless += other.endless;
        self.panicked += other.panicked;
        self.first_panic = self.first_panic.take().or(other.first_panic);
        self.shortfall = self.shortfall.take().or(other.shortfall);
        self.is_threaded |= other.is_threaded;
        self.checks_races |= other.checks_races;
        self.files.extend(other.files);
        for (assumption, details) in other.assumptions {
            self.assumptions.entry(assumption).or_default().extend(details);
        }
        if other.interest > self.interest {
            (self.interest, self.outcome) = (other.interest, other.outcome);
            (self.recording, self.history) = (other.recording, other.history);
        }
    }

    /// Counts a free run that passed.
    pub fn add_free_pass(&mut self) {
        self.runs += 1;
        (self.interest, self.outcome) = (Interest::Passed, Some(Outcome::Ok.to_string()));
    }

    /// Counts a free run that failed with this `outcome`, and keeps it.
    pub fn add_free_failure(&mut self, outcome: String, recording: Recording) {
        (self.runs, self.failures) = (self.runs + 1, self.failures + 1);
        self.replace_failure(outcome, recording);
    }

    /// Keeps this failed run in place of the one that stood for the search.
    pub fn replace_failure(&mut self, outcome: String, recording: Recording) {
        (self.interest, self.outcome) = (Interest::Failed, Some(outcome));
        (self.recording, self.history) = (recording, None);
    }

    /// Takes back its failed runs, which have turned out to say nothing about the program.
    pub fn retract_failure(&mut self) {
        self.runs -= std::mem::take(&mut self.failures);
        (self.recording, self.history, self.regression) = (Recording::default(), None, None);
        self.interest = if self.runs > 0 { Interest::Passed } else { Interest::None };
        self.outcome = (self.runs > 0).then(|| Outcome::Ok.to_string());
    }

    pub(super) fn note_coverage(&mut self, coverage: usize, has_run_out: bool) {
        self.has_run_out = has_run_out;
        if std::mem::replace(&mut self.behaviours, coverage) != coverage {
            self.runs_at_last_news = self.runs;
        }
    }

    /// Counts one run of `search`.
    pub(super) fn add(
        &mut self,
        search: &Search,
        launch: &Launch,
        history: &History,
        run: RunId,
        recording: Recording,
    ) {
        self.note_dependencies(history, run);
        let outcome = history.run(run).outcome();
        let panic = SurvivedPanic::first_in(history, run, launch.is_test());
        let has_ended = outcome != Outcome::Incomplete;
        let is_endless = recording.runs.iter().any(Run::is_endless);
        let interest = match outcome {
            _ if outcome.is_failure() => Interest::Failed,
            _ if search.seeks_any_panic && panic.is_some() => Interest::SoughtPanic,
            Outcome::Incomplete if is_endless && !search.keeps_all => Interest::Endless,
            Outcome::Incomplete => Interest::Unfinished,
            _ => Interest::Passed,
        };
        self.runs += u64::from(has_ended);
        self.failures += u64::from(outcome.is_failure());
        self.endless += u64::from(is_endless);
        self.panicked += u64::from(panic.is_some());
        self.first_panic = self.first_panic.take().or(panic);

        if search.keeps_all && has_ended && self.runs > 1 {
            self.recording.append(recording);
            self.history = None;
        } else if interest > self.interest {
            (self.recording, self.history, self.has_kept_last) = (recording, None, true);
        }
        if interest > self.interest {
            (self.interest, self.outcome) = (interest, Some(history.run(run).outcome_name()));
        }
    }

    /// Takes the `history` of the latest run if that run was kept, so that it is built only once.
    pub(super) fn keep_history(&mut self, history: History) {
        if std::mem::take(&mut self.has_kept_last) {
            self.history = Some(history);
        }
    }

    fn note_dependencies(&mut self, history: &History, run: RunId) {
        for observation in &history.run(run).observations {
            self.checks_races |= *observation == Observation::ChecksRaces;
            if let Observation::Assumed(assumption, detail) = observation {
                self.assumptions.entry(*assumption).or_default().insert(detail.clone());
            }
        }
        self.is_threaded |= history.threads().any(|thread| thread > history.first_thread());
        self.has_choice |= history.exemplars().any(|it| it.kind.row().decision == Decision::Arm);
        for (_, site) in history.sites() {
            if !self.files.contains(&*site.file) {
                self.files.insert(site.file.to_string());
            }
        }
    }
}
