//! Runs the other order of a failing run's races, to find those that pass.

use rustc_hash::FxHashMap;

use super::{Attempt, Diagnosis, Experiments, ranking};
use crate::error::Result;
use crate::history::{EventId, Race};
use rdbg_format::plan::{Plan, Step};

/// How many races are flipped at most, and how many suffice once two have passed.
const MOST_FLIPS: usize = 60;
const ENOUGH_FLIPS: usize = 25;
/// Past this many preemptions, they say little about where to look, and bisection takes fewer runs.
const MANY_PREEMPTIONS: usize = 20;
const FEW_FLIPS: usize = 6;
/// How many races are looked at. Each takes a pass over the run.
const MOST_RACES: usize = 500;
/// How many races between two places are tried before those between other places.
const ROUND: usize = 3;

/// A race whose other order passed.
pub(super) struct Confirmed {
    pub race: Race,
    /// The steps of the run that passed, and how many of them come before the loser's.
    pub steps: Vec<Step>,
    pub shared: usize,
    /// Whether a thread had to be later in that run than in the failing one.
    pub needs_lateness: bool,
}

impl Experiments<'_> {
    /// Flips the races of `failing` one at a time, with all others held in place. So a race that
    /// passes does so by itself, and not because it delays a thread past some other race. Those
    /// whose loser is among the first `tried` steps are known to fail.
    pub(super) fn flip_each_alone(
        &mut self,
        failing: Attempt,
        tried: usize,
        focus: Option<EventId>,
    ) -> Result<Diagnosis> {
        let (mut found, start) = (Vec::new(), self.runs);
        let is_tried =
            |race: &Race| race.second.event.is_some_and(|it| it.steps_through() <= tried);
        let is_noisy = failing.preemptions().len() > MANY_PREEMPTIONS;
        for race in candidates(&failing, focus).into_iter().filter(|race| !is_tried(race)) {
            let most = match found.len() {
                0 if is_noisy && focus.is_some() => MOST_FLIPS,
                _ if is_noisy => FEW_FLIPS,
                0 | 1 => MOST_FLIPS,
                _ => ENOUGH_FLIPS,
            };
            if self.runs - start >= most || self.is_out_of_time {
                break;
            }
            if let Some(plan) = failing.history.plan_to_flip_alone(failing.run, race) {
                found.extend(self.confirm(&failing, race, plan)?.map(|(confirmed, _)| confirmed));
            }
        }
        let decisive = ranking::most_telling(&failing, found);
        Ok(Diagnosis::new(failing, decisive))
    }

    /// The first race that passes if its loser goes first and then runs on, with that run.
    pub(super) fn flip_loosely(
        &mut self,
        failing: &Attempt,
    ) -> Result<Option<(Confirmed, Attempt)>> {
        for race in candidates(failing, None).into_iter().take(MOST_FLIPS) {
            if self.is_out_of_time {
                break;
            }
            let plan =
                Plan { suggestions: Vec::new(), ..failing.history.plan_to_flip(failing.run, race) };
            if let Some(found) = self.confirm(failing, race, plan)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Runs `plan`, whose last own step is the loser's.
    fn confirm(
        &mut self,
        failing: &Attempt,
        race: Race,
        plan: Plan,
    ) -> Result<Option<(Confirmed, Attempt)>> {
        let shared = plan.steps.len() - 1;
        let attempt = self.in_step_with(failing, &plan, 0)?;
        Ok(Some(attempt).filter(Attempt::passes).map(|passing| {
            let needs_lateness = passing.lateness() > failing.lateness();
            (Confirmed { race, steps: passing.steps(), shared, needs_lateness }, passing)
        }))
    }
}

/// The races of `failing` in the order in which to flip them. Shrinking has left only the
/// preemptions that the failure needs, so those near one come first; or those near the `focus`,
/// where bisection has found the step that decides.
fn candidates(failing: &Attempt, focus: Option<EventId>) -> Vec<Race> {
    let Attempt { history, run, .. } = failing;
    let order = &history.run(*run).order;
    let panic = history.fatal_panics(*run).first().copied();
    let before_panic = panic.map(|panic| history.preceding(*run, panic));
    let mut landmarks = landmarks(failing);
    landmarks.push(panic.and_then(|panic| order.position(panic)).unwrap_or(order.len()));
    landmarks.sort_unstable();
    if let Some(position) = focus.and_then(|focus| order.position(focus)) {
        landmarks = vec![position];
    }
    let distance = |position: usize| {
        let next = landmarks.partition_point(|&landmark| landmark < position);
        let around = landmarks[next.saturating_sub(1)..].iter().take(2);
        around.map(|landmark| landmark.abs_diff(position)).min()
    };

    let mut races = Vec::from_iter(history.races(*run));
    races.retain(|race| {
        !history.stack(race.first).belongs_to_executor()
            && !history.stack_before(&race.second).belongs_to_executor()
    });
    races.sort_by_cached_key(|race| {
        let sides = [Some(race.first), race.second.event].into_iter().flatten();
        sides.filter_map(|event| distance(order.position(event)?)).min()
    });
    let mut counts = FxHashMap::default();
    let mut ranked = Vec::from_iter(races.into_iter().map(|race| {
        let count = counts.entry(ranking::places(history, race)).or_insert(0);
        *count += 1;
        // A race that does not precede the panic could only matter through plain memory.
        let is_beside = before_panic.as_ref().is_some_and(|it| !it.contains(&race.first));
        // A busy pair of places must not use up the runs.
        ((is_beside, (*count - 1) / ROUND), race)
    }));
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(|(_, race)| race).take(MOST_RACES).collect()
}

/// The positions at which a thread was preempted, and at which it went on.
fn landmarks(failing: &Attempt) -> Vec<usize> {
    let (history, order) = (&failing.history, &failing.history.run(failing.run).order);
    let ends = failing.preemptions().iter().filter_map(|&at| {
        let last = order.get(at.checked_sub(1)?)?;
        let next = history.later_in_thread(failing.run, last).next();
        Some([Some(at), next.and_then(|next| order.position(next.id))])
    });
    ends.flatten().flatten().collect()
}
