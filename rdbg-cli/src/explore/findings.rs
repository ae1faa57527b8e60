//! Counts the runs of a search, and keeps the one that stands for them.

use rdbg::history::Outcome;
use rdbg::recording::{Recording, Run};

use super::{Search, SurvivedPanic};

/// What a search found.
#[derive(Default)]
pub struct Findings {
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
    /// The first of the runs of most interest; or all of them.
    pub recording: Recording,
    interest: Interest,
    outcome: Option<Outcome>,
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
    /// That of the run which stands for the search.
    pub fn outcome(&self) -> Outcome {
        // A shard can be empty, and then none of its executions fails.
        self.outcome.unwrap_or(if self.shortfall.is_none() {
            Outcome::Ok
        } else {
            Outcome::Incomplete
        })
    }

    /// Whether a run passed in spite of a panic, which the search was to look for.
    pub fn has_sought_panic(&self) -> bool {
        self.interest == Interest::SoughtPanic
    }

    /// Counts one run of `search`.
    pub(super) fn add(
        &mut self,
        search: &Search,
        outcome: Outcome,
        panic: Option<SurvivedPanic>,
        recording: Recording,
    ) {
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
        } else if interest > self.interest {
            self.recording = recording;
        }
        if interest > self.interest {
            (self.interest, self.outcome) = (interest, Some(outcome));
        }
    }
}
