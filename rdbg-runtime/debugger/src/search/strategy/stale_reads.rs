//! Decides when runs may have stale reads, and plans a hunt's.
//!
//! A run notes each read that could have been stale. This repeats such a run up to that read, lets it
//! be stale, and prefers the pairs of places that it has tried least. Those runs come between the
//! other strategies' turns, so a program that has no such read is searched as if memory were strong.

use std::collections::HashMap;

use rdbg_format::plan::{Choice, Plan, Policy};

use super::Finished;
use crate::history::Site;
use crate::recording::Assumption;
use crate::search::Search;

/// How many reads may be stale in one run. One is enough for nearly every weak outcome.
const MOST_IN_A_HUNT: u32 = 3;
const MOST_IN_ALL: u32 = 8;
/// How many other runs come before one with a new pair of places, and before any other.
const GAP_BEFORE_NEWS: u32 = 1;
const GAP: u32 = 3;

/// The places of a read and of the write that it misses, and how many reads were stale before it.
type Pair = ([Option<Site>; 2], usize);

#[derive(Default)]
pub(in crate::search) struct StaleReads {
    /// How many a run may have. None, if memory is to be sequentially consistent.
    limit: u32,
    /// Whether the runs so far have shared only `SeqCst` atomics. Later ones then do without the model.
    is_needless: bool,
    has_run: bool,
    /// Whether some run could have had one, or had weak orderings and no model to tell.
    may_matter: bool,
    /// Whether the systematic search tries them.
    pub are_systematic: bool,
    tries: HashMap<Pair, u32>,
    /// The best since the last that was taken.
    candidate: Option<(Pair, Plan)>,
    runs_since: u32,
}

impl StaleReads {
    pub fn new(search: &Search) -> StaleReads {
        let limit = if search.is_exhaustive { MOST_IN_ALL } else { MOST_IN_A_HUNT };
        let are_systematic = search.is_exhaustive && search.has_weak_memory;
        StaleReads {
            limit: limit * u32::from(search.has_weak_memory),
            are_systematic,
            ..Self::default()
        }
    }

    /// How many the next run may have.
    pub fn most(&self) -> u32 {
        if self.is_needless { 0 } else { self.limit }
    }

    /// Whether the systematic search should be made again with them, once it has run out.
    pub fn are_left(&self) -> bool {
        self.may_matter && !self.are_systematic
    }

    /// Whether the `finished` run is the first to need the model, and did not have it.
    pub fn is_surprised_by(&self, &Finished { history, run, .. }: &Finished<'_>) -> bool {
        self.is_needless && history.run(run).assumes(Assumption::SequentialConsistency)
    }

    /// Learns from a run of a hunt. The `seed` decides among equals.
    pub fn learn(&mut self, finished: &Finished<'_>, seed: u64) {
        let run = finished.history.run(finished.run);
        if self.is_surprised_by(finished) {
            (self.is_needless, self.may_matter) = (false, true);
        } else if !std::mem::replace(&mut self.has_run, true) && self.limit > 0 {
            let weak = [Assumption::SequentialConsistency, Assumption::WriteOrder];
            self.is_needless = !weak.into_iter().any(|assumption| run.assumes(assumption));
        }
        if run.stale_offers().next().is_some() {
            self.may_matter = true;
            self.consider(finished, seed);
        }
    }

    fn consider(&mut self, &Finished { history, run, .. }: &Finished<'_>, seed: u64) -> Option<()> {
        let (order, mut rng) = (&history.run(run).order, fastrand::Rng::with_seed(seed));
        let stale_before = history.stale_reads(run).len();
        let offers = history.run(run).stale_offers().filter_map(|(at, latest, versions)| {
            let read = Some(history.event(order.get(at)?)).filter(|it| !it.kind.is_stale())?;
            let version = *rng.choice(versions)?;
            let age = latest.checked_sub(version)?.checked_sub(1)?;
            let missed = history.versions_from(read.version?).nth(age as usize)?;
            let sites =
                [read.site, missed.site].map(|it| it.map(|site| history.site(site).clone()));
            Some(((sites, stale_before), at, version, rng.u32(..)))
        });
        let (pair, at, version, _) = offers.min_by_key(|it| (self.rank(&it.0), it.3))?;
        self.candidate
            .as_ref()
            .is_none_or(|best| self.rank(&pair) <= self.rank(&best.0))
            .then_some(())?;

        let mut suggestions = history.plan_steps(order.iter());
        suggestions[at].choice = Choice::Stale(version);
        let mut plan = Plan { suggestions, ..history.plan_like(run) };
        // The rest of the run stays as it was the first time, and after that may be left to chance.
        if self.tries.get(&pair).is_some_and(|tries| tries % 2 == 1) {
            plan.suggestions.truncate(at + 1);
            plan.then = Policy::Random { seed };
        }
        self.candidate = Some((pair, plan));
        Some(())
    }

    /// The least comes first. Each stale read before it makes a pair less likely to matter.
    fn rank(&self, pair: &Pair) -> u32 {
        (1 + self.tries.get(pair).copied().unwrap_or(0)) << (2 * pair.1)
    }

    /// The plan of the next run, if that is to have a stale read.
    pub fn plan(&mut self) -> Option<Plan> {
        let (pair, _) = self.candidate.as_ref()?;
        let gap = if self.rank(pair) == 1 { GAP_BEFORE_NEWS } else { GAP };
        if self.runs_since < gap {
            self.runs_since += 1;
            return None;
        }
        let (pair, plan) = self.candidate.take()?;
        *self.tries.entry(pair).or_default() += 1;
        self.runs_since = 0;
        Some(plan)
    }
}
