//! Picks races to reverse by how seldom their two places in the source have met in that order.
//!
//! A systematic search works back from the end of a run, and chance favours what is frequent.
//! Neither soon gets to the one race on a flag among thousands on a counter.

use rdbg_format::plan::{Plan, Policy};
use rustc_hash::FxHashMap;

use super::{Finished, Strategy, Turn};
use crate::history::{Kind, Race, Site, SiteId};

/// The winner's operation and the loser's.
type Pair<S = Site> = [(Kind, Option<S>); 2];

#[derive(Default)]
pub struct RareRaces {
    reversals: FxHashMap<Pair, u32>,
    /// The best since the last that was taken.
    candidate: Option<(Pair, Plan)>,
}

impl Strategy for RareRaces {
    fn learn(&mut self, &Finished { history, run, .. }: &Finished<'_>, seed: u64) {
        let mut rng = fastrand::Rng::with_seed(seed);
        // One race of each pair, each as likely as the others, in the order of their first.
        let mut samples: Vec<(Pair<SiteId>, u32, Race)> = Vec::new();
        let mut places = FxHashMap::default();
        for race in history.races(run) {
            let first = history.event(race.first);
            let pair = [(first.kind, first.site), (race.second.kind, race.second.site)];
            let place = *places.entry(pair).or_insert(samples.len());
            samples.extend((place == samples.len()).then_some((pair, 0, race)));
            let (_, seen, sample) = &mut samples[place];
            *seen += 1;
            if rng.u32(..*seen) == 0 {
                *sample = race;
            }
        }
        let rarest = samples.into_iter().map(|(pair, seen, race)| {
            (pair.map(|(kind, site)| (kind, site.map(|it| history.site(it).clone()))), seen, race)
        });
        let Some((pair, _, race)) = rarest.min_by_key(|(pair, seen, _)| (self.count(pair), *seen))
        else {
            return;
        };
        if self.candidate.as_ref().is_none_or(|best| self.count(&pair) < self.count(&best.0)) {
            let mut plan = history.plan_to_flip(run, race);
            // The winner goes next the first time, and after that may be held back.
            if self.count(&pair) % 2 == 1 {
                (plan.suggestions, plan.then) = (Vec::new(), Policy::Random { seed });
            }
            self.candidate = Some((pair, plan));
        }
    }

    /// The plan that reverses the best race since the last call.
    fn plan(&mut self, _: &Turn<'_>) -> Option<Plan> {
        let (pair, plan) = self.candidate.take()?;
        *self.reversals.entry(pair).or_default() += 1;
        Some(plan)
    }
}

impl RareRaces {
    fn count(&self, pair: &Pair) -> u32 {
        self.reversals.get(pair).copied().unwrap_or(0)
    }
}
