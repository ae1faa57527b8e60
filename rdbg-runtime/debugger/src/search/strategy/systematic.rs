//! Visits each distinct execution once, as [`Exhaustive`] plans them.

use rdbg_format::plan::Plan;

use super::scouts::Scouts;
use super::{Finished, Strategy, Turn};
use crate::search::pool::Pool;
use crate::search::{Exhaustive, Shard};

/// The search keeps some 300 bytes for each step of a run, so it does not branch off longer ones.
const LONGEST_RUN: usize = 2_000_000;

pub(in crate::search) struct Systematic {
    search: Exhaustive,
    scouts: Scouts,
}

impl Strategy for Systematic {
    fn plan(&mut self, turn: &Turn<'_>) -> Option<Plan> {
        self.search.next_run(turn.circumstances)
    }
}

impl Systematic {
    pub fn new(shard: Shard, tries_stale_reads: bool) -> Systematic {
        let mut search = Exhaustive::new(shard);
        search.tries_stale_reads = tries_stale_reads;
        Systematic { search, scouts: Scouts::default() }
    }

    /// Learns from the run that it planned last, and tells whether that lies in its shard.
    pub fn learn_own(&mut self, &Finished { history, run, notes }: &Finished<'_>) -> bool {
        if history.run(run).order.len() > LONGEST_RUN {
            self.search.skip("a run is too long to try the other order of its races");
            return true;
        }
        self.search.learn(history, run, notes)
    }

    /// Sends scouts ahead, as far as the runs in `pool` allow, while it waits for `plan`.
    pub fn scout(&mut self, plan: &Plan, pool: &Pool) {
        self.scouts.advance(&mut self.search, plan, pool);
    }

    /// Plans that it is likely to give, the soonest first.
    pub fn upcoming<'a>(&'a self, turn: Turn<'a>) -> impl Iterator<Item = Plan> + 'a {
        self.scouts.plans().chain(self.search.upcoming(turn.circumstances))
    }

    /// Why it may have missed an execution, if it may.
    pub fn shortfall(&self) -> Option<&str> {
        self.search.shortfall()
    }
}
