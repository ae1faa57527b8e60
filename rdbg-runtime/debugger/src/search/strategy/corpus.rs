//! Keeps the starts of runs that did something new, to go on from them in other ways.
//!
//! A failure that needs many orderings is out of reach of chance, but each one on the way shows:
//! a loop goes round once more than ever before, or a read sees another write.

use std::hash::{Hash, Hasher};

use rdbg_format::plan::{Circumstances, Plan, Policy, Step};
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

use super::{Finished, Strategy, Turn};
use crate::history::Value;

/// Counts and values below this are told apart; greater ones only by their magnitude.
const EXACT: u64 = 8;
/// The most starts that are kept, and the most steps in one.
const MOST_STARTS: usize = 64;
const LONGEST_START: usize = 10_000;
/// How many steps before the news a run may leave a start.
const MARGIN: usize = 12;

#[derive(Default)]
pub struct Corpus {
    seen: FxHashSet<u64>,
    /// The latest last. Each has its run's seed, and ends with its last news.
    starts: Vec<(u64, Vec<Step>)>,
}

impl Strategy for Corpus {
    /// Keeps the start of `run`, if that has an event unlike any before.
    fn learn(&mut self, &Finished { history, run, .. }: &Finished<'_>, _: u64) {
        let order = || history.run(run).order.iter().take(LONGEST_START);
        let (mut visits, mut last_news) = (FxHashMap::default(), None);
        for (position, event) in order().map(|event| history.event(event)).enumerate() {
            let place =
                |site: Option<_>| site.map(|it| history.site(it)).map(|it| (it.line, it.column));
            let visit = visits.entry((event.thread, event.site, event.kind)).or_insert(0);
            *visit += 1;
            let source = event.version.map(|version| history.event(version));
            let value = match history.value(event.id) {
                Value::Bool(value) => value.into(),
                Value::Int(value) => value.unsigned_abs(),
                _ => 0,
            };
            let mut hasher = FxHasher::default();
            (place(event.site), event.kind, roughly(*visit), roughly(value)).hash(&mut hasher);
            source.map(|it| (place(it.site), it.thread == event.thread)).hash(&mut hasher);
            if self.seen.insert(hasher.finish()) {
                last_news = Some(position);
            }
        }
        if let Some(position) = last_news {
            self.starts.drain(..usize::from(self.starts.len() == MOST_STARTS));
            let steps = history.plan_steps(order().take(position + 1));
            self.starts.push((history.run(run).circumstances.hash_seed, steps));
        }
    }

    fn coverage(&self) -> usize {
        self.seen.len()
    }

    /// A random walk from near the end of one start. The later that was found, the likelier it is.
    fn plan(&mut self, turn: &Turn<'_>) -> Option<Plan> {
        let mut rng = fastrand::Rng::with_seed(turn.seed);
        let age = (rng.f64().powi(3) * self.starts.len() as f64) as usize;
        let &(hash_seed, ref start) = self.starts.iter().nth_back(age)?;
        let suggestions = start[..start.len().saturating_sub(rng.usize(..MARGIN))].to_vec();
        let then = Policy::Random { seed: turn.seed };
        let circumstances = Circumstances { hash_seed, ..turn.circumstances.clone() };
        Some(Plan { suggestions, ..Plan::new(circumstances, Vec::new(), then) })
    }
}

fn roughly(number: u64) -> u64 {
    if number < EXACT { number } else { EXACT + u64::from(number.ilog2()) }
}
