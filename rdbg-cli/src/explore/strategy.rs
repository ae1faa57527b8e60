//! Which schedule to try next.

use rdbg::history::{Exhaustive, History, RunId, Shard};
use rdbg::recording::Note;
use rdbg::scheduler::{Circumstances, Plan, Policy, Step};

use super::Search;

/// How many of a recorded run's races are reversed before the hunt goes further afield.
const MOST_NEIGHBOURS: usize = 200;

/// A hunt takes turns among three ways: reversing races, a random walk, and random priorities.
/// An exhaustive search has only the first.
pub struct Strategy<'a> {
    search: &'a Search,
    circumstances: Circumstances,
    exhaustive: Exhaustive,
    /// Plans that come before any other, the next one last.
    neighbours: Vec<Plan>,
    /// The run to stay near, if there is one.
    home: Vec<Step>,
    turn: u64,
    /// How many steps with an object the first run took.
    length: Option<u64>,
    is_systematic: bool,
    /// Whether it has widened after a run that other shards need not have seen.
    has_left_shards: bool,
}

impl<'a> Strategy<'a> {
    pub fn new(search: &'a Search) -> Self {
        let mut strategy = Strategy {
            search,
            circumstances: Circumstances::fresh(search.seed),
            exhaustive: Exhaustive::new(search.shard),
            neighbours: Vec::new(),
            home: Vec::new(),
            turn: 0,
            length: None,
            is_systematic: false,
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
        self.is_systematic = false;
        if let Some(neighbour) = self.neighbours.pop() {
            return Some(neighbour);
        }
        let turn = self.turn;
        self.turn += 1;
        if self.search.is_exhaustive || turn.is_multiple_of(3) {
            match self.exhaustive.next_run(&self.circumstances) {
                Some(plan) => {
                    self.is_systematic = true;
                    return Some(plan);
                }
                None if self.search.is_exhaustive || self.shortfall().is_none() => return None,
                None => {}
            }
        }
        Some(self.gamble(turn))
    }

    /// Plans that `next` is likely to give later.
    pub fn later(&self) -> impl Iterator<Item = Plan> + '_ {
        let gambles =
            (self.turn..).filter(|turn| !turn.is_multiple_of(3)).map(|turn| self.gamble(turn));
        let can_gamble = !self.search.is_exhaustive && self.length.is_some();
        let ahead = if can_gamble { 4 * (self.search.jobs - 1) } else { 0 };
        gambles.take(ahead).chain(self.exhaustive.upcoming(&self.circumstances))
    }

    /// Learns from the run of the last plan, and tells whether that belongs to this shard.
    pub fn learn(&mut self, history: &History, run: RunId, notes: &[Note]) -> bool {
        let is_shared = |&event: &_| !history.event(event).kind.is_local();
        self.length
            .get_or_insert_with(|| history.run(run).order.iter().filter(is_shared).count() as u64);
        !self.is_systematic || self.exhaustive.learn(history, run, notes)
    }

    /// Starts again if the counts of an `Arc` decided something in a run that has these `notes`
    /// and no events for it, and tells whether it does.
    pub fn widen(&mut self, notes: &[Note]) -> bool {
        let families = &mut self.circumstances.families;
        let is_news = |note: &&Note| matches!(note, Note::Missed(it) if families.absorb(it));
        let is_wider = notes.iter().filter(is_news).count() > 0;
        if is_wider {
            self.has_left_shards |= self.turn > 1 && self.search.shard.count > 1;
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

    fn gamble(&self, turn: u64) -> Plan {
        let Shard { index, count } = self.search.shard;
        let seed = self.search.seed.rotate_left(32) ^ (turn * u64::from(count) + u64::from(index));
        let length = self.length.unwrap_or(0);
        let policy = if turn % 3 == 1 {
            Policy::Random { seed }
        } else {
            Policy::Priorities { seed, length }
        };
        let kept = fastrand::Rng::with_seed(seed).usize(..=self.home.len());
        let plan = Plan::new(self.circumstances.clone(), Vec::new(), policy);
        Plan { suggestions: self.home[..kept].to_vec(), ..plan }
    }
}
