//! The loop of a search, which can be paused between two runs and taken up again later.

use std::sync::Mutex;

use super::planner::Planner;
use super::pool::{self, Pool};
use super::strategy::Finished;
use super::{Deadline, Findings, Runners, Search, hold, reason_for_cut};
use crate::error::Result;
use crate::history::{History, Outcome};
use crate::recording::{Assumption, Launch, Note, Recording};

/// A search that is under way. While it is paused, it holds no process and no thread.
pub struct Searcher {
    planner: Planner,
}

impl Searcher {
    /// The `search` before its first run.
    pub fn new(search: Search) -> Searcher {
        Searcher { planner: Planner::new(search) }
    }

    /// Goes on as [`Search::run`] does, but leaves `findings` unconcluded if it `pauses` after a
    /// run. It does not pause among the regressions.
    pub fn run(
        &mut self,
        launch: &Launch,
        runners: &Runners<'_>,
        deadline: &Deadline,
        findings: &Mutex<Findings>,
        pauses: &dyn Fn(&Findings) -> bool,
    ) -> Result<()> {
        pool::with_pool(launch, self.planner.search.jobs, runners, |pool| {
            loop {
                self.advance(launch, pool, deadline, findings)?;
                let findings = hold(findings);
                if findings.is_concluded || !self.planner.has_regressions() && pauses(&findings) {
                    return Ok(());
                }
            }
        })
    }

    /// Makes the next run, and concludes `findings` if there is none or that one is the last.
    fn advance(
        &mut self,
        launch: &Launch,
        pool: &Pool,
        deadline: &Deadline,
        findings: &Mutex<Findings>,
    ) -> Result<()> {
        let planner = &mut self.planner;
        if planner.grants_slack() {
            hold(findings).assumptions.remove(&Assumption::Slack);
        }
        let Some(plan) = planner.next() else {
            hold(findings).conclude(planner.shortfall().map(str::to_owned));
            return Ok(());
        };
        let has_enough = planner.regression().is_none()
            && planner.search.most_runs.is_some_and(|most| hold(findings).runs >= most);
        let mut reason = (has_enough.then_some("it reached its number of runs"))
            .or(deadline.reason())
            .map(str::to_owned);
        if reason.is_none() {
            let (recording, history) = loop {
                if let Some(outcome) = pool.poll(&plan, planner.later(&plan, pool)) {
                    break outcome?;
                }
            };
            let passes = history.runs().any(|run| history.run(run).outcome() == Outcome::Ok);
            let passing_plan = hold(findings).passing_plan.take().or(passes.then_some(plan));
            reason = self.consider(launch, recording, &history, findings);
            let findings = &mut *hold(findings);
            findings.passing_plan = passing_plan;
            findings.keep_history(history);
        }
        if reason.is_some() {
            hold(findings).conclude(reason);
        }
        Ok(())
    }

    /// Counts a run and learns from it. Gives the reason why the search ends there, if it does.
    fn consider(
        &mut self,
        launch: &Launch,
        recording: Recording,
        history: &History,
        findings: &Mutex<Findings>,
    ) -> Option<String> {
        let planner = &mut self.planner;
        let (run, recorded) = history.principal_run().zip(recording.runs.first())?;
        let finished = Finished { history, run, notes: &recorded.notes.clone() };
        if planner.widen(&finished) {
            *hold(findings) = Findings::default();
            return None;
        }
        let lacked_model = planner.stale_reads.is_surprised_by(&finished);
        let cut = reason_for_cut(recorded).map(str::to_owned);
        let is_abandoned = planner.retries(&finished, recorded.is_endless())
            || matches!(recorded.ending(), Some(Note::Paused | Note::Strayed(_)));
        planner.align_regression(&finished, &recording.sources);

        // Learning from a long run is slow, so the run is counted first, unless only learning tells
        // which shard it belongs to.
        let learns_first = planner.search.shard.count > 1 && cut.is_none();
        if learns_first && !planner.learn(&finished) || is_abandoned {
            hold(findings).abandoned += 1;
        } else {
            let findings = &mut *hold(findings);
            if findings.failures == 0 && history.run(run).outcome().is_failure() {
                findings.regression = planner.regression();
            }
            findings.add(&planner.search, launch, history, run, recording);
        }
        // Later runs have the model, and say for themselves what they assume.
        if lacked_model && cut.is_none() {
            let assumptions = &mut hold(findings).assumptions;
            if let Some(places) = assumptions.remove(&Assumption::SequentialConsistency) {
                assumptions.insert(Assumption::WriteOrder, places);
            }
        }
        let reason = cut.or_else(|| reason_for_find(&planner.search, &hold(findings)));
        if !learns_first && reason.is_none() {
            planner.learn(&finished);
        }
        hold(findings).note_coverage(planner.coverage(), planner.has_run_out());
        reason
    }
}

fn reason_for_find(search: &Search, findings: &Findings) -> Option<String> {
    let find = if findings.failures > 0 { "failure" } else { "panic" };
    let has_found = findings.failures > 0 || findings.has_sought_panic();
    (has_found && !search.is_exhaustive).then(|| format!("it stops at the first {find}"))
}
