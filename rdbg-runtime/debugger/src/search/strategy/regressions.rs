//! Tries the schedules that once failed, and then the orders around them.
//!
//! The program may have been edited since. So each run shows where the schedule's stretches end in
//! the program as it is now, until the schedule fits. Then each race of that run is reversed.

use std::collections::BTreeMap;

use rdbg_format::plan::{Circumstances, Plan, Policy, Step};

use super::Finished;
use crate::search::Regression;
use crate::search::regression::Trace;

/// Each attempt to fit a schedule mends at least its first misfit, and most mend them all.
const MOST_ATTEMPTS: usize = 12;
/// How many of the latest races are reversed, and how many steps those plans may have in all.
const MOST_NEIGHBOURS: usize = 100;
const MOST_NEIGHBOURING_STEPS: usize = 500_000;

pub(in crate::search) struct Regressions {
    all: Vec<Regression>,
    /// The position of the one that is being tried.
    current: usize,
    stage: Stage,
}

enum Stage {
    /// The steps of each attempt so far. The next run takes the last, or else those that were kept.
    Fitting(Vec<Vec<Step>>),
    /// The plans that are left, the next one last. There is at least one until it has been run.
    Neighbours(Vec<Plan>),
}

impl Regressions {
    pub fn new(all: Vec<Regression>) -> Regressions {
        Regressions { all, current: 0, stage: Stage::Fitting(Vec::new()) }
    }

    pub fn start_over(&mut self) {
        (self.current, self.stage) = (0, Stage::Fitting(Vec::new()));
    }

    /// The position of the one that the next plan is for, unless all have been tried.
    pub fn current(&self) -> Option<usize> {
        (self.current < self.all.len()).then_some(self.current)
    }

    /// The next plan, in a search that has these `circumstances` and this `slack`.
    pub fn plan(&mut self, circumstances: &Circumstances, slack: u64) -> Option<Plan> {
        let regression = self.all.get(self.current)?;
        let plan = match &mut self.stage {
            Stage::Fitting(attempts) => {
                attempts.extend(attempts.is_empty().then(|| regression.steps()));
                let plan =
                    Plan::new(regression.circumstances(circumstances), Vec::new(), Policy::Fair);
                Plan { suggestions: attempts.last()?.clone(), ..plan }
            }
            Stage::Neighbours(plans) => plans.pop()?,
        };
        Some(Plan { slack: regression.slack(slack), ..plan }.with_fresh_clock())
    }

    /// Learns from the run of its last plan.
    pub fn learn(&mut self, finished: &Finished<'_>, sources: &BTreeMap<String, String>) {
        let &Finished { history, run, .. } = finished;
        if let Stage::Fitting(attempts) = &mut self.stage {
            let steps = self.all[self.current].steps_in(&Trace::of(history, run, sources));
            if attempts.len() < MOST_ATTEMPTS && !attempts.contains(&steps) {
                return attempts.push(steps);
            }
            let races = Vec::from_iter(history.races(run));
            let room = MOST_NEIGHBOURING_STEPS / history.run(run).order.len().max(1);
            let latest = &races[races.len().saturating_sub(room.min(MOST_NEIGHBOURS))..];
            let flips = latest.iter().map(|&race| history.plan_to_flip(run, race));
            self.stage = Stage::Neighbours(flips.collect());
        }
        if matches!(&self.stage, Stage::Neighbours(plans) if plans.is_empty()) {
            (self.current, self.stage) = (self.current + 1, Stage::Fitting(Vec::new()));
        }
    }
}
