//! For a failure that no race decides alone: finds a failing run near it that one does decide.
//!
//! Between a failing run and a passing one lies a row of schedules, each with one more step of the
//! passing run. Bisection finds two neighbours of which one fails and the other does not, as in Choi
//! and Zeller, *Isolating Failure-Inducing Thread Schedules* (ISSTA 2002).

use rustc_hash::FxHashMap;

use super::{Attempt, Diagnosis, Experiments};
use crate::error::Result;
use crate::history::{EventId, Intent, Kind, Race, ThreadKey};
use rdbg_format::plan::{Choice, Plan, Policy, Step};

/// How many steps each other thread may take while a panic waits.
const STEPS_BEFORE_PANIC: usize = 200;
/// How many random schedules are tried for one that passes.
const MOST_CHANCES: u64 = 30;
/// How many races are tried for being required, and how many such are kept.
const MOST_TRIED: usize = 40;
const MOST_REQUIRED: usize = 4;

/// An operation in any run in which its thread takes the same way: the thread, and how many events
/// that has had before it.
type Ordinal = (ThreadKey, usize);

impl Experiments<'_> {
    /// `failing`, but the other threads go on before its panic. Unwinding closes channels and
    /// releases locks, and the exit cuts threads short: both hide the races that came to nothing.
    /// It comes with the number of steps that the two runs share.
    pub(super) fn postpone_panic(&mut self, failing: &Attempt) -> Result<Option<(Attempt, usize)>> {
        let Attempt { history, run, .. } = failing;
        let Some(&panic) = history.fatal_panics(*run).first() else { return Ok(None) };
        let others = history.threads().filter(|&it| Some(it) != history.event(panic).thread);
        let others =
            others.map(|it| Step { thread: history.thread(it).key, choice: Choice::FIRST });
        let mut suggestions = failing.steps_before(panic);
        let repeated = suggestions.len() as u64;
        suggestions.extend(others.flat_map(|step| [step; STEPS_BEFORE_PANIC]));
        if suggestions.len() as u64 == repeated || self.is_out_of_time {
            return Ok(None);
        }
        let plan = Plan { suggestions, repeated, defers: true, ..failing.plan_to_repeat() };
        Ok(self.failing(plan.with_stacks())?.map(|longer| (longer, repeated as usize)))
    }

    /// A run that passes under a random schedule, if `failing` could have gone another way.
    pub(super) fn pass_by_chance(&mut self, failing: &Attempt) -> Result<Option<Attempt>> {
        let Attempt { history, run, .. } = failing;
        let length = history.run(*run).order.len() as u64;
        for seed in (0..MOST_CHANCES).filter(|_| history.races(*run).next().is_some()) {
            let then = match seed % 2 {
                0 => Policy::Priorities { seed, length },
                _ => Policy::Random { seed },
            };
            let plan = Plan { then, slack: 0, ..history.plan_like(*run) };
            match self.passing(plan)? {
                None if !self.is_out_of_time => {}
                passing => return Ok(passing),
            }
        }
        Ok(None)
    }

    /// The diagnosis of a run between `failing` and `passing` that one race decides.
    pub(super) fn narrow(
        &mut self,
        failing: &Attempt,
        passing: &Attempt,
    ) -> Result<Option<Diagnosis>> {
        let (from, to) = (failing.steps_before_exit(), passing.steps_before_exit());
        let shared = from.iter().zip(&to).take_while(|(from, to)| from == to).count();
        let (taken, nearer) =
            self.bisect(failing, [shared, to.len()], |taken| (splice(&to[..taken], &from), taken))?;
        // The next step of `passing` decides, but it may overtake many to do so.
        let Some(&step) = to.get(taken) else { return Ok(None) };
        let from = nearer.as_ref().map_or(from, Attempt::steps_before_exit);
        let late =
            (taken..from.len()).find(|&at| from[at].thread == step.thread).unwrap_or(from.len());
        let moved = |at: usize| (splice(&[&from[..at], &[step]].concat(), &from), at + 1);
        let (_, nearest) =
            self.bisect(nearer.as_ref().unwrap_or(failing), [late, taken.min(late)], moved)?;
        let Some(nearest) = nearest.or(nearer).filter(|_| !self.is_out_of_time) else {
            return Ok(None);
        };
        let calm = self
            .failing(Plan { suggestions: nearest.calmest_steps(), ..nearest.plan_to_repeat() })?;
        let calm = calm.filter(|it| it.preemptions().len() < nearest.preemptions().len());
        let nearest = self.with_stacks(calm.unwrap_or(nearest))?;
        let ordinal =
            (step.thread, from[..late].iter().filter(|it| it.thread == step.thread).count());
        let focus = nearest.ordinals().find(|it| it.1 == ordinal).map(|(event, _)| event);
        Ok(Some(self.flip_up_to_panic_and_past(nearest, focus)?)
            .filter(|it| !it.decisive.is_empty()))
    }

    /// Halves the gap between the number of a `schedule` that `fails` and one that `passes`, until
    /// they are neighbours. Gives the failing number, and its run if it is a new one. A schedule
    /// comes with the position from which on its steps are those of `failing`.
    fn bisect(
        &mut self,
        failing: &Attempt,
        [mut fails, mut passes]: [usize; 2],
        schedule: impl Fn(usize) -> (Vec<Step>, usize),
    ) -> Result<(usize, Option<Attempt>)> {
        let mut nearest = None;
        while fails.abs_diff(passes) > 1 && !self.is_out_of_time {
            let middle = fails.midpoint(passes);
            let (suggestions, free) = schedule(middle);
            let plan = Plan { suggestions, defers: true, ..failing.plan_to_repeat() };
            match Some(self.in_step_with(failing, &plan, free)?).filter(|it| self.fails_alike(it)) {
                Some(attempt) => (fails, nearest) = (middle, Some(attempt)),
                None => passes = middle,
            }
        }
        Ok((fails, nearest))
    }

    /// The races that narrowing has flipped on the way from `first`, and that the passing run needs
    /// as they are now. With the decisive one, they are the smallest set that decides `first`.
    pub(super) fn required_races(
        &mut self,
        first: &Attempt,
        diagnosis: &Diagnosis,
    ) -> Result<Vec<Race>> {
        let Some(lead) = diagnosis.decisive.first() else { return Ok(Vec::new()) };
        let failing = &diagnosis.failing;
        let plan = Plan {
            suggestions: lead.steps.clone(),
            repeated: lead.shared as u64,
            ..failing.history.plan_like(failing.run)
        };
        let Some(passing) = self.passing(plan)? else { return Ok(Vec::new()) };
        let positions =
            FxHashMap::from_iter(first.ordinals().zip(0..).map(|((_, it), at)| (it, at)));
        let was_flipped = |[winner, loser]: &[Ordinal; 2]| {
            positions
                .get(loser)
                .is_some_and(|loser| positions.get(winner).is_none_or(|it| it > loser))
        };
        let now = FxHashMap::from_iter(passing.races());
        let flipped = failing.races().into_iter().filter(|(sides, _)| was_flipped(sides));
        let mut required = Vec::new();
        for (race, &same) in
            flipped.filter_map(|(sides, race)| Some((race, now.get(&sides)?))).take(MOST_TRIED)
        {
            if self.is_out_of_time || required.len() == MOST_REQUIRED {
                break;
            }
            if let Some(back) = passing.history.plan_to_flip_alone(passing.run, same) {
                let attempt = self.attempt(Plan { slack: passing.lateness(), ..back })?;
                let fails = attempt.history.run(attempt.run).outcome().is_failure();
                required.extend(fails.then_some(race));
            }
        }
        Ok(required)
    }
}

/// `start`, and then what is left of `rest`: each thread's steps past as many as it has taken.
pub(super) fn splice(start: &[Step], rest: &[Step]) -> Vec<Step> {
    let mut taken = FxHashMap::<_, usize>::default();
    start.iter().for_each(|step| *taken.entry(step.thread).or_default() += 1);
    let is_left = |step: &&Step| {
        taken.get_mut(&step.thread).filter(|count| **count > 0).map(|count| *count -= 1).is_none()
    };
    start.iter().chain(rest.iter().filter(is_left)).copied().collect()
}

impl Attempt {
    pub(super) fn steps_before(&self, event: EventId) -> Vec<Step> {
        self.history
            .plan_steps(self.history.run(self.run).order.iter().take_while(|&it| it != event))
    }

    pub(super) fn steps_before_exit(&self) -> Vec<Step> {
        let order = self.history.run(self.run).order.iter();
        self.history.plan_steps(order.filter(|&it| self.history.event(it).kind != Kind::Exit))
    }

    /// Its events in order, each with its ordinal.
    fn ordinals(&self) -> impl Iterator<Item = (EventId, Ordinal)> {
        let mut counts = FxHashMap::<_, usize>::default();
        self.history.run(self.run).order.iter().filter_map(move |event| {
            let thread = self.history.thread(self.history.event(event).thread?).key;
            let count = counts.entry(thread).or_default();
            Some((event, (thread, std::mem::replace(count, *count + 1))))
        })
    }

    /// Its races, each with the ordinals of its winner and its loser.
    fn races(&self) -> Vec<([Ordinal; 2], Race)> {
        let ordinals = FxHashMap::from_iter(self.ordinals());
        let of_intent = |intent: Intent| {
            let before = intent.previous.and_then(|previous| ordinals.get(&previous));
            (self.history.thread(intent.thread).key, before.map_or(0, |it| it.1 + 1))
        };
        let named =
            |race: Race| Some(([*ordinals.get(&race.first)?, of_intent(race.second)], race));
        self.history.races(self.run).filter_map(named).collect()
    }
}
