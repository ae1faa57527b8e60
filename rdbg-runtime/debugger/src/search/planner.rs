//! Decides which strategy plans the next run, and how long that run may be.

use std::collections::BTreeMap;

use rdbg_format::plan::{Circumstances, LivelockLimits, Plan, Policy, Step};

use super::pool::Pool;
use super::strategy::{
    self, Finished, Regressions, Rota, StaleReads, Strategy, Systematic, Ticket, Turn,
};
use super::{Search, Shard};
use crate::history::Outcome;
use crate::recording::{Assumption, Note};

/// How many of a recorded run's races are reversed before the hunt goes further afield.
const MOST_NEIGHBOURS: usize = 200;

/// Until a run has ended, only that run can give an answer, so it may take as many steps as rdbg
/// has the memory to look at.
const FIRST_STEP_LIMIT: u64 = 20_000_000;
/// After that, a run may always take this many times the steps of the longest that ended.
const LEAST_RATIO: u64 = 4;
/// A hunt gives a run up sooner than the plan would: once it is this many times as long as any that
/// ended, and at least this long.
const HUNTING_RATIO: u64 = 100;
const LEAST_STEP_LIMIT: u64 = 20_000;

/// An exhaustive search makes events of no more accesses to plain memory than this.
const MOST_WATCHES: usize = 64;

/// A hunt allows no lateness in its first runs, since a failure that needs none is the better find.
const PUNCTUAL_RUNS: u64 = 40;
/// It makes this many of a program that reads the clock, which may seed a generator with it.
const LEAST_RUNS_WITH_CLOCK: u64 = 200;

pub struct Planner {
    pub search: Search,
    circumstances: Circumstances,
    systematic: Systematic,
    heuristics: Vec<Box<dyn Strategy>>,
    rota: Rota,
    /// The position in the rota of the strategy that gave the last plan, if one did.
    author: Option<usize>,
    pub stale_reads: StaleReads,
    regressions: Regressions,
    /// The regression that the last plan came from, if any.
    regression: Option<usize>,
    /// Plans that come before any turn, the next one last.
    urgent: Vec<Plan>,
    /// The run to stay near, if there is one.
    home: Vec<Step>,
    turn: u64,
    /// How many steps with an object the first run took.
    length: Option<u64>,
    /// How many steps the longest run that ended took.
    longest: Option<u64>,
    /// Whether a run has gone on until a limit other than the hunt's.
    has_seen_endless: bool,
    has_seen_livelock: bool,
    /// Whether the program draws random numbers, and whether it reads the clock. The systematic
    /// search covers neither.
    is_random: bool,
    reads_clock: bool,
    /// Whether runs get no slack yet, and whether one could have used some.
    is_punctual: bool,
    wants_slack: bool,
    /// Whether the systematic search has no run left.
    has_run_out: bool,
    /// Whether the last plan was the systematic search's, and whether it had the hunt's step limit.
    is_systematic: bool,
    is_bounded: bool,
    /// Whether it has widened after a run that other shards need not have seen.
    has_left_shards: bool,
}

impl Planner {
    pub fn new(mut search: Search) -> Self {
        let (from, stale_reads) = (search.from.take(), StaleReads::new(&search));
        let mut planner = Planner {
            circumstances: search.circumstances.clone(),
            systematic: Systematic::new(search.shard, stale_reads.are_systematic),
            stale_reads,
            heuristics: strategy::heuristics(),
            rota: rota(&search),
            author: None,
            regressions: Regressions::new(std::mem::take(&mut search.regressions)),
            regression: None,
            urgent: Vec::new(),
            home: Vec::new(),
            turn: 0,
            length: None,
            longest: None,
            has_seen_endless: false,
            has_seen_livelock: false,
            is_random: false,
            reads_clock: false,
            is_punctual: !search.is_exhaustive && !search.slack.is_zero(),
            wants_slack: false,
            has_run_out: false,
            is_systematic: false,
            is_bounded: false,
            has_left_shards: false,
            search,
        };
        if let Some((history, run)) = from.as_ref().and_then(|it| Some((it, it.principal_run()?))) {
            let races: Vec<_> = history.races(run).collect();
            let latest = &races[races.len().saturating_sub(MOST_NEIGHBOURS)..];
            let again = Plan { then: Policy::Fair, ..history.plan_to_repeat(run) };
            (planner.circumstances, planner.home) =
                (again.circumstances.clone(), again.suggestions.clone());
            planner.circumstances.has_spurious |= planner.search.circumstances.has_spurious;
            planner.urgent =
                latest.iter().map(|&race| history.plan_to_flip(run, race)).chain([again]).collect();
        }
        planner
    }

    /// Starts to allow lateness, if the time has come for that, and tells whether it does.
    pub fn grants_slack(&mut self) -> bool {
        let is_time = self.turn >= PUNCTUAL_RUNS || self.has_run_out;
        let grants = self.is_punctual && self.wants_slack && is_time;
        if grants {
            self.is_punctual = false;
            self.restart_systematic();
        }
        grants
    }

    fn restart_systematic(&mut self) {
        self.systematic = Systematic::new(self.search.shard, self.stale_reads.are_systematic);
        self.has_run_out = false;
    }

    fn slack(&self) -> u64 {
        if self.is_punctual { 0 } else { self.full_slack() }
    }

    fn full_slack(&self) -> u64 {
        self.search.slack.as_nanos().try_into().unwrap_or(u64::MAX)
    }

    /// Whether some regression has plans left.
    pub fn has_regressions(&self) -> bool {
        self.regressions.current().is_some()
    }

    /// The position of the regression that the last plan came from, if it came from one.
    pub fn regression(&self) -> Option<usize> {
        self.regression
    }

    /// Fits that regression to the program as it is now, by the run of the last plan.
    pub fn align_regression(&mut self, run: &Finished<'_>, sources: &BTreeMap<String, String>) {
        if self.regression.is_some() {
            self.regressions.learn(run, sources);
        }
    }

    /// Whether the systematic search has seen every execution.
    pub fn has_run_out(&self) -> bool {
        self.has_run_out && self.shortfall().is_none() && !self.stale_reads.are_left()
    }

    /// How many different things the runs have shown.
    pub fn coverage(&self) -> usize {
        self.heuristics.iter().map(|heuristic| heuristic.coverage()).sum()
    }

    /// The next plan, unless every execution has been seen.
    pub fn next(&mut self) -> Option<Plan> {
        // A failure that needs no stale read is the better find, so those orders come first.
        if self.has_run_out && self.stale_reads.are_left() {
            self.stale_reads.are_systematic = true;
            self.restart_systematic();
        }
        (self.is_systematic, self.is_bounded, self.author) = (false, false, None);
        let most_stale_reads = self.stale_reads.most();
        self.regression = self.regressions.current();
        if let Some(plan) = self.regressions.plan(&self.circumstances, self.full_slack()) {
            let step_limit = self.search.most_steps.unwrap_or(plan.step_limit);
            return Some(Plan { step_limit, most_stale_reads, ..plan });
        }
        self.is_bounded =
            self.urgent.is_empty() && self.longest.is_some() && !self.search.is_exhaustive;
        if let Some(plan) = self.urgent.pop() {
            return Some(Plan { slack: self.slack(), most_stale_reads, ..plan });
        }
        self.stale_reads.plan().or_else(|| self.take_turn()).map(|plan| self.bound(plan))
    }

    fn take_turn(&mut self) -> Option<Plan> {
        let ticket = self.rota.next();
        let (heuristic, seed) = (ticket.strategy.checked_sub(1), self.seed(ticket.number));
        let Planner { circumstances, home, .. } = self;
        let turn = Turn {
            seed,
            circumstances,
            home,
            length: self.length.unwrap_or(0),
            varies_seed: self.is_random || self.reads_clock,
        };
        self.turn += 1;
        let plan = match heuristic {
            Some(index) => self.heuristics[index].plan(&turn),
            None => self.systematic.plan(&turn),
        };
        self.author = plan.is_some().then_some(ticket.strategy);
        self.is_systematic = heuristic.is_none() && plan.is_some();
        let plan = plan.unwrap_or_else(|| strategy::fallback(&turn));
        let has_run_out = heuristic.is_none() && !self.is_systematic;
        self.has_run_out |= has_run_out;
        let is_over = has_run_out && (self.search.is_exhaustive || !self.has_more_to_hunt());
        (!is_over).then_some(plan)
    }

    /// Whether a hunt could still find something once the systematic search has run out.
    fn has_more_to_hunt(&self) -> bool {
        let may_be_late = self.wants_slack && !self.search.slack.is_zero();
        self.shortfall().is_some()
            || self.is_random
            || self.stale_reads.are_left()
            || self.reads_clock && (may_be_late || self.turn < LEAST_RUNS_WITH_CLOCK)
            || self.is_punctual && self.wants_slack
    }

    fn turn(&self, turn: u64) -> Turn<'_> {
        let Planner { circumstances, home, .. } = self;
        Turn {
            seed: self.seed(turn),
            circumstances,
            home,
            length: self.length.unwrap_or(0),
            varies_seed: self.is_random || self.reads_clock,
        }
    }

    /// Plans that `next` is likely to give after `plan`, by what `pool` has run so far.
    pub fn later(&mut self, plan: &Plan, pool: &Pool) -> impl Iterator<Item = Plan> + use<'_> {
        if self.search.is_exhaustive && pool.jobs > 1 {
            self.systematic.scout(plan, pool);
        }
        let this = &*self;
        let foresee = |Ticket { strategy, number }| {
            this.heuristics[strategy.checked_sub(1)?].foresee(&this.turn(number))
        };
        let can_foresee = !this.search.is_exhaustive && this.length.is_some();
        let ahead = if can_foresee { 4 * (pool.jobs - 1) } else { 0 };
        let foreseen = this.rota.upcoming().filter_map(foresee).take(ahead);
        foreseen.chain(this.systematic.upcoming(this.turn(this.turn))).map(|plan| this.bound(plan))
    }

    /// Whether the run of the last plan is to be made again, rather than counted. One that
    /// `is_endless` by the hunt's limit may only be long, or its schedule unfair, so the first such
    /// run gets every chance.
    pub fn retries(
        &mut self,
        &Finished { history, run, .. }: &Finished<'_>,
        is_endless: bool,
    ) -> bool {
        let retries = is_endless && self.is_bounded && !self.has_seen_endless;
        if retries {
            let then = Policy::Random { seed: self.seed(self.turn) };
            self.urgent.push(Plan { then, ..history.plan_to_repeat(run) });
        }
        self.has_seen_endless |= is_endless && !retries;
        retries
    }

    /// Learns from the run of the last plan, and tells whether that lies in this shard.
    pub fn learn(&mut self, finished: &Finished<'_>) -> bool {
        let (history, run) = (finished.history, finished.history.run(finished.run));
        let is_shared = |&event: &_| !history.event(event).kind.is_local();
        self.length.get_or_insert_with(|| run.order.iter().filter(is_shared).count() as u64);
        self.has_seen_livelock |= run.is_livelock();
        self.is_random |= run.assumes(Assumption::Randomness);
        self.wants_slack |= run.assumes(Assumption::Slack);
        self.reads_clock |= run.reads_clock();
        if run.outcome() != Outcome::Incomplete {
            self.longest = self.longest.max(Some(run.order.len() as u64));
            let (seed, known) = (self.seed(self.turn), self.coverage());
            let heuristics = self.heuristics.iter_mut().filter(|_| !self.search.is_exhaustive);
            heuristics.for_each(|heuristic| heuristic.learn(finished, seed));
            // All of the first run is new, whoever plans it.
            if let Some(author) = self.author.filter(|_| known > 0 && self.coverage() > known) {
                self.rota.reward(author);
            }
        }
        if !self.search.is_exhaustive {
            self.stale_reads.learn(finished, self.seed(self.turn));
        }
        !self.is_systematic || self.systematic.learn_own(finished)
    }

    /// Starts again if something decided the course of a run that has no events for it, such as the
    /// count of an `Arc`, or plain memory that races. Tells whether it does.
    pub fn widen(&mut self, &Finished { history, run, notes }: &Finished<'_>) -> bool {
        let Circumstances { families, watches, .. } = &mut self.circumstances;
        let is_news = |note: &&Note| matches!(note, Note::Missed(it) if families.absorb(it));
        let mut is_wider = notes.iter().filter(is_news).count() > 0;
        // A hunt ends at its first race, whose diagnosis then sees to the events.
        if self.search.is_exhaustive && watches.len() < MOST_WATCHES {
            let missing = history.missing_watches(run);
            is_wider |= !missing.is_empty();
            watches.extend(missing);
        }
        if is_wider {
            self.has_left_shards |= self.turn > 1 && self.search.shard.count > 1;
            (self.stale_reads, self.heuristics) =
                (StaleReads::new(&self.search), strategy::heuristics());
            (self.turn, self.length, self.rota) = (0, None, rota(&self.search));
            self.restart_systematic();
            self.regressions.start_over();
        }
        is_wider
    }

    /// Why reversing races may have missed an execution, if it may.
    pub fn shortfall(&self) -> Option<&str> {
        const APART: &str = "this shard follows an Arc's count that other shards may not";
        self.systematic.shortfall().or(self.has_left_shards.then_some(APART))
    }

    fn bound(&self, plan: Plan) -> Plan {
        // Rounded, so that it seldom changes under the runs that were started early.
        let step_limit = match self.longest.map(u64::next_power_of_two) {
            None if self.has_seen_endless => {
                self.search.most_steps.map_or(plan.step_limit, |most| most.min(LEAST_STEP_LIMIT))
            }
            None => self.search.most_steps.unwrap_or(FIRST_STEP_LIMIT),
            Some(longest) if self.search.is_exhaustive => {
                plan.step_limit.max(LEAST_RATIO * longest)
            }
            Some(longest) => {
                let usual = (HUNTING_RATIO * longest).clamp(LEAST_STEP_LIMIT, plan.step_limit);
                usual.max(LEAST_RATIO * longest)
            }
        };
        let livelock = if self.has_seen_livelock { LivelockLimits::BRIEF } else { plan.livelock };
        let most_stale_reads = self.stale_reads.most();
        Plan { step_limit, livelock, slack: self.slack(), most_stale_reads, ..plan }
            .with_fresh_clock()
    }

    fn seed(&self, turn: u64) -> u64 {
        let Shard { index, count } = self.search.shard;
        self.search.seed.rotate_left(32) ^ (turn * u64::from(count) + u64::from(index))
    }
}

/// The systematic search comes first in it, and then any heuristics.
fn rota(search: &Search) -> Rota {
    Rota::new(if search.is_exhaustive { 1 } else { 1 + strategy::heuristics().len() })
}
