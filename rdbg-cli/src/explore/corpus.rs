//! Keeps the starts of runs that did something new, to go on from them in other ways.
//!
//! A failure that needs many orderings is out of reach of chance, but each one on the way shows:
//! a loop goes round once more than ever before, or a read sees another write.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use rdbg::history::{History, RunId, Value};
use rdbg::scheduler::Step;

/// Counts and values below this are told apart; greater ones only by their magnitude.
const EXACT: u64 = 8;
/// The most starts that are kept, and the most steps in one.
const MOST_STARTS: usize = 64;
const LONGEST_START: usize = 10_000;
/// How many steps before the news a run may leave a start.
const SLACK: usize = 12;

#[derive(Default)]
pub struct Corpus {
    seen: HashSet<u64>,
    /// The latest last. Each ends with its last news.
    starts: Vec<Vec<Step>>,
}

impl Corpus {
    /// Keeps the start of `run`, if that has an event unlike any before.
    pub fn consider(&mut self, history: &History, run: RunId) {
        let order = || history.run(run).order.iter().take(LONGEST_START);
        let (mut visits, mut last_news) = (HashMap::new(), None);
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
            let mut hasher = DefaultHasher::new();
            (place(event.site), event.kind, roughly(*visit), roughly(value)).hash(&mut hasher);
            source.map(|it| (place(it.site), it.thread == event.thread)).hash(&mut hasher);
            if self.seen.insert(hasher.finish()) {
                last_news = Some(position);
            }
        }
        if let Some(position) = last_news {
            self.starts.drain(..usize::from(self.starts.len() == MOST_STARTS));
            self.starts.push(history.plan_steps(order().take(position + 1)));
        }
    }

    /// Most of one start. The later it was found, the likelier it is.
    pub fn pick(&self, seed: u64) -> Option<Vec<Step>> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let age = (rng.f64().powi(3) * self.starts.len() as f64) as usize;
        let start = self.starts.iter().nth_back(age)?;
        Some(start[..start.len().saturating_sub(rng.usize(..SLACK))].to_vec())
    }
}

fn roughly(number: u64) -> u64 {
    if number < EXACT { number } else { EXACT + u64::from(number.ilog2()) }
}
