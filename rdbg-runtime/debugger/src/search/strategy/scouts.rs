//! Finds work for the other jobs of an exhaustive search.
//!
//! Each of its runs is mostly planned from the one before, so it knows few of them ahead. A scout
//! is a search of one of its later branches, whose runs the search itself then finds ready.

use rdbg_format::plan::{Circumstances, Plan};

use crate::search::Exhaustive;
use crate::search::pool::Pool;

/// How many runs a scout makes. The nearer ones are needed sooner, and must be kept till then.
const RANGE: u32 = 16;

#[derive(Default)]
pub struct Scouts(Vec<Scout>);

struct Scout {
    search: Exhaustive,
    plan: Plan,
    runs: u32,
}

impl Scouts {
    /// The runs that they wait for.
    pub fn plans(&self) -> impl Iterator<Item = Plan> + '_ {
        self.0.iter().map(|scout| scout.plan.clone())
    }

    /// Has each go as far as the runs in `pool` allow, and sends out new ones from `search`, which
    /// itself waits for `plan`.
    pub fn advance(&mut self, search: &mut Exhaustive, plan: &Plan, pool: &Pool) {
        let circumstances = &plan.circumstances;
        self.0.retain_mut(|scout| {
            scout.advance(circumstances, pool).is_some() && scout.plan != *plan
        });
        while self.0.len() < pool.jobs
            && let Some(mut search) = search.scout()
        {
            let Some(plan) = search.next_run(circumstances) else { continue };
            let mut scout = Scout { search, plan, runs: 0 };
            self.0.extend(scout.advance(circumstances, pool).map(|()| scout));
        }
    }
}

impl Scout {
    /// Gives nothing once it is done.
    fn advance(&mut self, circumstances: &Circumstances, pool: &Pool) -> Option<()> {
        while let Some(outcome) = pool.peek(&self.plan) {
            let (recording, history) = outcome.as_ref().as_ref().ok()?;
            self.search.learn(history, history.principal_run()?, &recording.runs.first()?.notes);
            self.runs += 1;
            self.plan = self.search.next_run(circumstances).filter(|_| self.runs < RANGE)?;
        }
        Some(())
    }
}
