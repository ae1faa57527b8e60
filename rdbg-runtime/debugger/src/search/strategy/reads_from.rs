//! Asks for runs in which reads see what they have seldom seen together.
//!
//! This follows RFF (Wolff et al., ASPLOS 2024): a schedule is a few wishes of the form "the read at
//! this place sees the write at that one", so its size does not grow with the number of threads.
//! Unlike RFF, it has no wish that a write not be seen, and keeps no corpus of whole schedules but
//! only a few ways to each place. It draws some sets of wishes for one sort of thread, and takes the
//! set that has come true least.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use rdbg_format::places::{self, Place, Position, Sight, Tracker, Wish};
use rdbg_format::plan::{Plan, Policy};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Finished, Strategy, Turn};
use crate::history::{ObjectId, ThreadId};

/// How many sets of wishes are drawn for one run, and the sizes that they may have.
const DRAWS: usize = 64;
const SIZES: [usize; 4] = [1, 2, 2, 3];
/// How many origins offer a set for one run.
const ORIGINS_A_PLAN: usize = 3;
/// How many ways to a place are kept, and how many sights of each.
const MOST_APPROACHES: usize = 3;
const LONGEST_APPROACH: usize = 8;
/// How many steps of a run are looked at, after its set-up.
const MOST_STEPS: usize = 10_000;

#[derive(Default)]
pub struct ReadsFrom {
    /// The places that could see more than one thing, by where their threads were spawned.
    readers: BTreeMap<Position, Readers>,
    /// How many plans it has given.
    plans: usize,
    /// Each sight so far, with a bit for each of the latest runs that tells whether that had it.
    seen: FxHashMap<Sight, u128>,
    /// How often each set has been wished for, and each sight in any set.
    wished_sets: FxHashMap<Vec<Sight>, u32>,
    wished_sights: FxHashMap<Sight, u32>,
}

type Readers = BTreeMap<Place, Reader>;

#[derive(Default)]
struct Reader {
    /// What it might see.
    sources: BTreeSet<Option<Place>>,
    /// What some threads saw on their way there. Some places are reached in no other way.
    approaches: Vec<Vec<Sight>>,
}

/// A step that has a place.
struct Visit {
    sight: Sight,
    thread: ThreadId,
    origin: Position,
    object: ObjectId,
    is_source: bool,
}

impl Strategy for ReadsFrom {
    fn learn(&mut self, run: &Finished<'_>, _: u64) {
        let (visits, mut news) = (visits(run), FxHashSet::default());
        self.seen.values_mut().for_each(|runs| *runs <<= 1);
        for &Visit { sight, .. } in &visits {
            *self.seen.entry(sight).or_insert_with(|| {
                news.insert(sight);
                0
            }) |= 1;
        }
        if !news.is_empty() {
            self.note_possible_sights(&visits);
            self.note_approaches(&visits, &news);
        }
    }

    fn plan(&mut self, turn: &Turn<'_>) -> Option<Plan> {
        let rng = &mut Rng::with_seed(turn.seed);
        // The origins take turns, so a lone thread gets as many runs as a whole crowd. One that
        // has nothing new to try leaves its turn to the next.
        let first = self.plans.checked_rem(self.readers.len())?;
        let origins = self.readers.values().rev().cycle().skip(first).take(ORIGINS_A_PLAN);
        let offers = origins.filter_map(|readers| Some((readers, self.offer(readers, rng)?)));
        let (readers, sights) = offers.min_by_key(|(_, sights)| self.familiarity(sights))?;

        let wish = |&sight: &Sight| {
            let sources = readers[&sight.reader].sources.iter().filter(|&&it| it != sight.source);
            Wish { sight, rivals: sources.flatten().copied().collect() }
        };
        let wishes = sights.iter().map(wish).collect();
        sights.iter().for_each(|&sight| *self.wished_sights.entry(sight).or_default() += 1);
        *self.wished_sets.entry(sights).or_default() += 1;
        self.plans += 1;
        Some(turn.near_home(Policy::ReadsFrom { seed: turn.seed, length: turn.length, wishes }))
    }

    fn coverage(&self) -> usize {
        self.seen.len()
    }
}

impl ReadsFrom {
    /// The best set of sights that it draws for the `readers` of one origin.
    fn offer(&self, readers: &Readers, rng: &mut Rng) -> Option<Vec<Sight>> {
        let rank = |sights: &Vec<Sight>| {
            // Reads with few possible sources come first, since they are soon tried in every way.
            let ways = sights.iter().map(|it| readers[&it.reader].sources.len());
            // Coming before every write is what the other strategies manage least.
            let rarity = |&it: &Sight| (self.runs_with(&[it]).count_ones(), it.source.is_some());
            let rarest = sights.iter().map(rarity).min();
            (self.familiarity(sights), ways.fold(1, usize::saturating_mul), rarest)
        };
        // A large program has too many approaches to wait until all have been tried.
        let approaches = (0..DRAWS).filter_map(|_| draw_with_approach(readers, rng));
        let approach = approaches.filter(|it| self.is_untried(it)).min_by_key(rank);
        approach.filter(|_| rng.bool()).or_else(|| {
            let size = rng.choice(SIZES)?;
            (0..DRAWS).filter_map(|_| draw(readers, size, rng)).min_by_key(rank)
        })
    }

    /// A bit for each of the latest runs, which tells whether it had all these `sights`.
    fn runs_with(&self, sights: &[Sight]) -> u128 {
        let runs = sights.iter().map(|sight| self.seen.get(sight).copied().unwrap_or(0));
        runs.fold(u128::MAX, |all, it| all & it)
    }

    fn is_untried(&self, sights: &[Sight]) -> bool {
        self.runs_with(sights) == 0 && !self.wished_sets.contains_key(sights)
    }

    /// The lower, the more a run with all these `sights` is worth trying.
    fn familiarity(&self, sights: &[Sight]) -> u32 {
        // A sight that no wish has brought about is probably impossible.
        let unseen = sights.iter().filter(|sight| !self.seen.contains_key(sight));
        let in_vain: u32 = unseen.filter_map(|sight| self.wished_sights.get(sight)).sum();
        self.runs_with(sights).count_ones() + in_vain + self.wished_sets.get(sights).unwrap_or(&0)
    }

    /// Pairs each place with those at which another thread changes the same object.
    fn note_possible_sights(&mut self, visits: &[Visit]) {
        // Each writing place has its thread, unless it has several.
        let mut writers = FxHashMap::<ObjectId, FxHashMap<Place, Option<ThreadId>>>::default();
        for visit in visits.iter().filter(|visit| visit.is_source) {
            let places = writers.entry(visit.object).or_default();
            let thread = places.entry(visit.sight.reader).or_insert(Some(visit.thread));
            thread.take_if(|it| *it != visit.thread);
        }
        let (mut written, mut paired) = (FxHashSet::default(), FxHashSet::default());
        for &Visit { sight, thread, origin, object, is_source } in visits {
            let could_be_first = !written.contains(&(thread, object));
            written.extend(is_source.then_some((thread, object)));
            let places = writers.get(&object).filter(|_| paired.insert((sight, object)));
            let foreign = places.into_iter().flatten().filter(|(_, it)| **it != Some(thread));
            let mut foreign = foreign.map(|(&place, _)| Some(place)).peekable();
            if foreign.peek().is_some() {
                let reader = self.readers.entry(origin).or_default().entry(sight.reader);
                let own = could_be_first.then_some(None).into_iter().chain([sight.source]);
                reader.or_default().sources.extend(foreign.chain(own));
            }
        }
    }

    /// Keeps the way to each place at which a thread saw `news`, or that it came to soon after.
    fn note_approaches(&mut self, visits: &[Visit], news: &FxHashSet<Sight>) {
        let mut paths = FxHashMap::<ThreadId, Vec<Sight>>::default();
        for &Visit { sight, thread, origin, .. } in visits {
            let readers = self.readers.get_mut(&origin);
            let Some(reader) = readers.and_then(|it| it.get_mut(&sight.reader)) else { continue };
            let path = paths.entry(thread).or_default();
            path.retain(|earlier| earlier.reader != sight.reader);
            path.drain(..path.len().saturating_sub(LONGEST_APPROACH));
            if path.iter().chain([&sight]).any(|it| news.contains(it))
                && !reader.approaches.contains(path)
            {
                reader.approaches.drain(..usize::from(reader.approaches.len() == MOST_APPROACHES));
                reader.approaches.push(path.clone());
            }
            path.push(sight);
        }
    }
}

/// A sight for each of up to `size` of the `readers`, in order.
fn draw(readers: &Readers, size: usize, rng: &mut Rng) -> Option<Vec<Sight>> {
    let mut chosen = rng.choose_multiple(readers, size);
    chosen.sort_by_key(|&(&place, _)| place);
    let sight =
        |(&reader, it): (_, &Reader)| Some(Sight { reader, source: *rng.choice(&it.sources)? });
    chosen.into_iter().map(sight).collect()
}

/// A way to one of the `readers`, and then any sight there.
fn draw_with_approach(readers: &Readers, rng: &mut Rng) -> Option<Vec<Sight>> {
    let (&reader, Reader { sources, approaches }) = rng.choice(readers)?;
    let approach = rng.choice(approaches)?;
    Some([approach, &[Sight { reader, source: *rng.choice(sources)? }][..]].concat())
}

fn visits(&Finished { history, run, .. }: &Finished<'_>) -> Vec<Visit> {
    let mut tracker = Tracker::default();
    let events = history.run(run).order.iter().map(|event| history.event(event));
    let visits = events.filter_map(|event| {
        let (thread, object, kind) = (event.thread?, event.object?, event.kind);
        let site = event.site.map(|site| history.site(site));
        let at = site.map(|it| Position::new(&it.file, it.line, it.column)).unwrap_or_default();
        let number = thread.index() as u64;
        let sight = tracker.step(number, kind, at, object.index() as u64)?;
        let (origin, is_source) = (tracker.origin(number), places::is_source(kind));
        Some(Visit { sight, thread, origin, object, is_source })
    });
    visits.take(MOST_STEPS).collect()
}
