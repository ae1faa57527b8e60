//! Panics that a run outlived: the process still exited with status 0.

use crate::history::{History, Outcome, RunId, Site, ThreadId};

/// A panic in a run that passed.
pub struct SurvivedPanic {
    /// Where it was.
    pub site: Option<Site>,
    /// What it said.
    pub message: String,
}

impl SurvivedPanic {
    /// The first in `run`. Where that `is_test`, a panic on a test's own thread does not count:
    /// the test passed, so it expected that.
    pub(super) fn first_in(history: &History, run: RunId, is_test: bool) -> Option<SurvivedPanic> {
        let run = Some(history.run(run)).filter(|run| run.outcome() == Outcome::Ok)?;
        let is_expected =
            |thread| is_test && thread != ThreadId::MAIN && !history.has_spawn(thread);
        let mut panics = run.panics.iter().map(|&panic| history.event(panic));
        let panic = panics.find(|panic| !panic.thread.is_some_and(is_expected))?;
        Some(SurvivedPanic {
            site: panic.site.map(|site| history.site(site).clone()),
            message: history.value(panic.id).to_string(),
        })
    }
}
