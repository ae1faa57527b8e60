//! Which schedule to try next.

use rdbg::history::{Exhaustive, History, Outcome, RunId, Shard};
use rdbg::recording::{Note, Run};
use rdbg::scheduler::{Circumstances, Plan, Policy, Step};

use super::Search;
use super::corpus::Corpus;
use super::novelty::Novelty;
use super::pool::Pool;
use super::scouts::Scouts;

/// How many of a recorded run's races are reversed before the hunt goes further afield.
const MOST_NEIGHBOURS: usize = 200;

/// A hunt gives a run up as endless once it is this many times as long as any that ended, and at
/// least this long.
const LONGEST_RATIO: u64 = 100;
const LEAST_STEP_LIMIT: u64 = 20_000;

/// A hunt takes turns among these ways. An exhaustive search has only the first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Systematic,
    RandomWalk,
    RandomPriorities,
    NovelRace,
    NovelStart,
}

impl Way {
    fn of(turn: u64) -> Way {
        use Way::*;
        [Systematic, RandomWalk, RandomPriorities, NovelRace, NovelStart][turn as usize % 5]
    }
}

pub struct Strategy<'a> {
    search: &'a Search,
    circumstances: Circumstances,
    exhaustive: Exhaustive,
    scouts: Scouts,
    novelty: Novelty,
    corpus: Corpus,
    /// Plans that come before any other, the next one last.
    neighbours: Vec<Plan>,
    /// The run to stay near, if there is one.
    home: Vec<Step>,
    turn: u64,
    /// How many steps with an object the first run took.
    length: Option<u64>,
    /// How many steps the longest run that ended took.
    longest: Option<u64>,
    /// Whether a run has gone on until the scheduler's own limit, rather than the hunt's.
    has_seen_endless: bool,
    /// How the last plan was made.
    is_systematic: bool,
    is_bounded: bool,
    /// Whether it has widened after a run that other shards need not have seen.
    has_left_shards: bool,
}

impl<'a> Strategy<'a> {
    pub fn new(search: &'a Search) -> Self {
        let mut strategy = Strategy {
            search,
            circumstances: Circumstances::fresh(search.seed),
            exhaustive: Exhaustive::new(search.shard),
            scouts: Scouts::default(),
            novelty: Novelty::default(),
            corpus: Corpus::default(),
            neighbours: Vec::new(),
            home: Vec::new(),
            turn: 0,
            length: None,
            longest: None,
            has_seen_endless: false,
            is_systematic: false,
            is_bounded: false,
            has_left_shards: false,
        };
        if let Some((history, run)) =
            search.from.as_ref().and_then(|it| Some((it, it.principal_run()?)))
        {
            let races: Vec<_> = history.races(run).collect();
            let latest = &races[races.len().saturating_sub(MOST_NEIGHBOURS)..];
            let again = Plan { then: Policy::Fair, ..history.plan_to_repeat(run) };
            (strategy.circumstances, strategy.home) =
                (again.circumstances.clone(), again.suggestions.clone());
            strategy.neighbours =
                latest.iter().map(|&race| history.plan_to_flip(run, race)).chain([again]).collect();
        }
        strategy.circumstances.has_spurious |= search.has_spurious;
        strategy
    }

    /// The next plan, unless every execution has been seen.
    pub fn next(&mut self) -> Option<Plan> {
        (self.is_systematic, self.is_bounded) =
            (false, self.neighbours.is_empty() && self.longest.is_some());
        self.neighbours.pop().or_else(|| self.take_turn().map(|plan| self.bound(plan)))
    }

    fn take_turn(&mut self) -> Option<Plan> {
        let turn = self.turn;
        self.turn += 1;
        if self.search.is_exhaustive || Way::of(turn) == Way::Systematic {
            match self.exhaustive.next_run(&self.circumstances) {
                Some(plan) => {
                    self.is_systematic = true;
                    return Some(plan);
                }
                None if self.search.is_exhaustive || self.shortfall().is_none() => return None,
                None => {}
            }
        }
        let novel = match Way::of(turn) {
            Way::NovelRace => self.novelty.take(),
            Way::NovelStart => self.corpus.pick(self.seed(turn)).map(|suggestions| Plan {
                suggestions,
                then: Policy::Random { seed: self.seed(turn) },
                ..self.gamble(turn)
            }),
            _ => None,
        };
        Some(novel.unwrap_or_else(|| self.gamble(turn)))
    }

    /// Plans that `next` is likely to give after `plan`, by what `pool` has run so far.
    pub fn later(&mut self, plan: &Plan, pool: &Pool) -> impl Iterator<Item = Plan> + use<'_, 'a> {
        if self.search.is_exhaustive && pool.jobs > 1 {
            self.scouts.advance(&mut self.exhaustive, plan, pool);
        }
        let this = &*self;
        let is_gamble =
            |&turn: &u64| matches!(Way::of(turn), Way::RandomWalk | Way::RandomPriorities);
        let gambles = (this.turn..).filter(is_gamble).map(|turn| this.gamble(turn));
        let can_gamble = !this.search.is_exhaustive && this.length.is_some();
        let ahead = if can_gamble { 4 * (pool.jobs - 1) } else { 0 };
        let systematic = this.scouts.plans().chain(this.exhaustive.upcoming(&this.circumstances));
        gambles.take(ahead).chain(systematic).map(|plan| this.bound(plan))
    }

    /// Learns from the `recorded` run of the last plan, and tells whether that counts.
    pub fn learn(&mut self, history: &History, run: RunId, recorded: &Run) -> bool {
        let is_shared = |&event: &_| !history.event(event).kind.is_local();
        self.length
            .get_or_insert_with(|| history.run(run).order.iter().filter(is_shared).count() as u64);
        if history.run(run).outcome() != Outcome::Incomplete && !self.search.is_exhaustive {
            self.longest = self.longest.max(Some(history.run(run).order.len() as u64));
            self.novelty.consider(history, run, self.seed(self.turn));
            self.corpus.consider(history, run);
        }
        let is_in_shard =
            !self.is_systematic || self.exhaustive.learn(history, run, &recorded.notes);
        // It may only be long, or the schedule unfair. So it gets every chance, once.
        if recorded.is_endless() && self.is_bounded && !self.has_seen_endless {
            let then = Policy::Random { seed: self.seed(self.turn) };
            self.neighbours.push(Plan { then, ..history.plan_to_repeat(run) });
            return false;
        }
        self.has_seen_endless |= recorded.is_endless();
        is_in_shard
    }

    /// Starts again if the counts of an `Arc` decided something in a run that has these `notes`
    /// and no events for it, and tells whether it does.
    pub fn widen(&mut self, notes: &[Note]) -> bool {
        let families = &mut self.circumstances.families;
        let is_news = |note: &&Note| matches!(note, Note::Missed(it) if families.absorb(it));
        let is_wider = notes.iter().filter(is_news).count() > 0;
        if is_wider {
            self.has_left_shards |= self.turn > 1 && self.search.shard.count > 1;
            (self.scouts, self.novelty, self.corpus) = Default::default();
            (self.exhaustive, self.turn, self.length) =
                (Exhaustive::new(self.search.shard), 0, None);
        }
        is_wider
    }

    /// Why reversing races may have missed an execution, if it may.
    pub fn shortfall(&self) -> Option<&str> {
        const APART: &str = "this shard follows an Arc's count that other shards may not";
        self.exhaustive.shortfall().or(self.has_left_shards.then_some(APART))
    }

    fn bound(&self, plan: Plan) -> Plan {
        // Rounded, so that it seldom changes under the runs that were started early.
        let limit =
            |longest: u64| (LONGEST_RATIO * longest.next_power_of_two()).max(LEAST_STEP_LIMIT);
        Plan { step_limit: self.longest.map_or(u64::MAX, limit).min(plan.step_limit), ..plan }
    }

    fn seed(&self, turn: u64) -> u64 {
        let Shard { index, count } = self.search.shard;
        self.search.seed.rotate_left(32) ^ (turn * u64::from(count) + u64::from(index))
    }

    fn gamble(&self, turn: u64) -> Plan {
        let (seed, length) = (self.seed(turn), self.length.unwrap_or(0));
        let policy = match Way::of(turn) {
            Way::RandomWalk => Policy::Random { seed },
            _ => Policy::Priorities { seed, length },
        };
        let kept = fastrand::Rng::with_seed(seed).usize(..=self.home.len());
        let plan = Plan::new(self.circumstances.clone(), Vec::new(), policy);
        Plan { suggestions: self.home[..kept].to_vec(), ..plan }
    }
}
