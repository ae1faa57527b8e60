//! The ways to choose the next schedule. A hunt takes turns among them all, by its [`Rota`], and an
//! exhaustive search has only the systematic one.

mod corpus;
mod pct;
mod random_walk;
mod rare_races;
mod reads_from;
mod regressions;
mod rota;
mod scouts;
mod stale_reads;
mod systematic;

use rdbg_format::plan::{Circumstances, Plan, Policy, Step};
pub(super) use regressions::Regressions;
pub(super) use rota::{Rota, Ticket};
pub(super) use stale_reads::StaleReads;
pub(super) use systematic::Systematic;

use crate::history::{History, RunId};
use crate::recording::Note;

pub(super) trait Strategy: Send {
    /// The plan for this `turn`, unless the strategy has none to offer.
    fn plan(&mut self, turn: &Turn<'_>) -> Option<Plan> {
        self.foresee(turn)
    }

    /// The plan that it will give at a later `turn`, if no run before then can change that.
    fn foresee(&self, _turn: &Turn<'_>) -> Option<Plan> {
        None
    }

    /// Learns from a run that has ended, whichever strategy planned it. The `seed` decides among
    /// equals.
    fn learn(&mut self, _run: &Finished<'_>, _seed: u64) {}

    /// How many different things it has seen in runs, if it keeps count.
    fn coverage(&self) -> usize {
        0
    }
}

const NANOSECONDS_A_SECOND: u64 = 1_000_000_000;

/// The strategies that take their turns after the systematic one, in order.
pub(super) fn heuristics() -> Vec<Box<dyn Strategy>> {
    vec![
        Box::new(random_walk::RandomWalk),
        Box::new(pct::Pct),
        Box::new(rare_races::RareRaces::default()),
        Box::new(corpus::Corpus::default()),
        Box::new(reads_from::ReadsFrom::default()),
    ]
}

/// The plan of a `turn` for which its own strategy has none.
pub(super) fn fallback(turn: &Turn<'_>) -> Plan {
    pct::plan(turn)
}

/// What a strategy has to go by when it plans a run.
pub(super) struct Turn<'a> {
    /// Fixes its random choices.
    pub seed: u64,
    pub circumstances: &'a Circumstances,
    /// The steps of the run that the search is to stay near, or none.
    pub home: &'a [Step],
    /// How many steps with an object the first run took.
    pub length: u64,
    /// Whether the program draws random numbers or reads the clock, so that each run should get
    /// other values.
    pub varies_seed: bool,
}

impl Turn<'_> {
    /// A plan that follows some of the home run, and then `policy`.
    fn near_home(&self, policy: Policy) -> Plan {
        let kept = fastrand::Rng::with_seed(self.seed).usize(..=self.home.len());
        let mut plan = Plan::new(self.circumstances.clone(), Vec::new(), policy);
        if self.varies_seed && kept == 0 {
            let Circumstances { hash_seed, epoch: [start, _], .. } = &mut plan.circumstances;
            *hash_seed = rdbg_format::mix(self.seed, 1);
            *start += *hash_seed % NANOSECONDS_A_SECOND;
        }
        Plan { suggestions: self.home[..kept].to_vec(), ..plan }
    }
}

/// A run that is over.
pub(super) struct Finished<'a> {
    pub history: &'a History,
    pub run: RunId,
    pub notes: &'a [Note],
}
