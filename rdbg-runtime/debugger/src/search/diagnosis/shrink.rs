//! Shrinks a failing run: first its stale reads and its lateness, and then its preemptions.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::{Attempt, Experiments};
use crate::error::Result;
use crate::history::{Kind, State};
use rdbg_format::plan::{Choice, Plan, Step};

/// It stops after this long, or after as many runs as this if that is later.
const TIME: Duration = Duration::from_millis(500);
const RUNS: usize = 60;
/// Slow runs get no more than this, or there would be no time left to find the cause.
const MOST_TIME: Duration = Duration::from_secs(3);
/// This many preemptions in a stretch are better taken out one by one.
const FEW: usize = 4;
/// How many smaller amounts of lateness are tried.
const MOST_SLACKS: usize = 8;

struct Shrinking<'a, 'b> {
    experiments: &'a mut Experiments<'b>,
    /// The failing run with the fewest preemptions so far.
    best: Attempt,
    start: Instant,
}

/// The simplest run that was found to fail like `failing`.
pub(super) fn shrink(experiments: &mut Experiments<'_>, failing: Attempt) -> Result<Attempt> {
    let mut shrinking = Shrinking { experiments, best: failing, start: Instant::now() };
    shrinking.shrink_stale_reads()?;
    shrinking.shrink_lateness()?;
    while !shrinking.best.preemptions().is_empty() && shrinking.shrink()? {}
    Ok(shrinking.best)
}

impl Shrinking<'_, '_> {
    fn has_time(&self) -> bool {
        let time = if self.experiments.runs < RUNS { MOST_TIME } else { TIME };
        !self.experiments.is_out_of_time && self.start.elapsed() < time
    }

    /// Has each stale read get the latest value instead, as far as the run then fails alike.
    fn shrink_stale_reads(&mut self) -> Result<()> {
        let count = |it: &Attempt| it.history.stale_reads(it.run).len();
        for index in (0..count(&self.best)).rev() {
            let mut plan = self.best.plan_to_repeat();
            let steps = plan.suggestions.iter_mut();
            let Some(step) = steps.filter(|it| matches!(it.choice, Choice::Stale(_))).nth(index)
            else {
                continue;
            };
            step.choice = Choice::FIRST;
            if let Some(attempt) = self.experiments.failing(plan)? {
                self.best = attempt;
            }
        }
        Ok(())
    }

    /// Adopts the run with the least slack that still fails alike: none, or what the first few
    /// timeouts took.
    fn shrink_lateness(&mut self) -> Result<()> {
        let totals = self.best.history.run(self.best.run).late_steps().map(|(_, total, _)| total);
        let slacks = [0].into_iter().chain(totals).filter(|&it| it < self.best.lateness());
        for slack in Vec::from_iter(slacks.take(MOST_SLACKS)) {
            let plan = Plan { slack, ..self.best.plan_to_repeat() };
            if let Some(attempt) = self.experiments.failing(plan)? {
                self.best = attempt;
                break;
            }
        }
        Ok(())
    }

    /// Adopts the run of `suggestions` if it fails alike with fewer preemptions, and tells whether.
    fn improve_with(&mut self, suggestions: Vec<Step>) -> Result<bool> {
        if !self.has_time() {
            return Ok(false);
        }
        let failing =
            self.experiments.failing(Plan { suggestions, ..self.best.plan_to_repeat() })?;
        let better = failing.filter(|it| it.preemptions().len() < self.best.preemptions().len());
        Ok(better.map(|better| self.best = better).is_some())
    }

    /// Tries four ways to do with fewer preemptions, and tells whether one succeeded.
    fn shrink(&mut self) -> Result<bool> {
        let before = self.best.preemptions().len();
        self.improve_with(self.best.calmest_steps())?;

        self.coarsen()?;

        // None at all after some point, the earlier the better.
        for at in self.best.preemptions().to_vec() {
            if !self.has_time() || self.improve_with(self.best.steps()[..at].to_vec())? {
                break;
            }
        }
        for index in (0..self.best.preemptions().len()).rev() {
            let Some(&at) = self.best.preemptions().get(index).filter(|_| self.has_time()) else {
                continue;
            };
            for steps in without_preemption(&self.best.steps(), at) {
                if self.improve_with(steps)? {
                    break;
                }
            }
        }
        Ok(self.best.preemptions().len() < before)
    }

    /// Tries to have each thread do its steps of a stretch in one go: of the whole run first, and
    /// where that loses the failure, of each half.
    fn coarsen(&mut self) -> Result<()> {
        let mut stretches = VecDeque::from([(0, self.best.steps().len())]);
        while let Some((start, end)) = stretches.pop_front().filter(|_| self.has_time()) {
            let within = self.best.preemptions().iter().filter(|at| (start..end).contains(at));
            if within.count() <= FEW {
                continue;
            }
            let mut steps = self.best.steps();
            let Some(stretch) = steps.get_mut(start..end) else { continue };
            let mut turns = FxHashMap::default();
            stretch
                .iter()
                .enumerate()
                .for_each(|(at, step)| _ = turns.entry(step.thread).or_insert(at));
            stretch.sort_by_key(|step| turns[&step.thread]);
            if !self.improve_with(steps)? {
                let middle = start.midpoint(end);
                stretches.extend([(middle, end), (start, middle)]);
            }
        }
        Ok(())
    }
}

impl Attempt {
    /// The same execution, with each thread going on for as long as that allows.
    pub(super) fn calmest_steps(&self) -> Vec<Step> {
        let calm = State::end_of(&self.history, self.run).calmest_schedule(&self.history);
        let mut calm = calm.unwrap_or_default();
        calm.sort_by_key(|&event| self.history.event(event).kind == Kind::Exit);
        self.history.plan_steps(calm)
    }
}

/// The two schedules that join the stretches of the thread that was preempted `at` that position:
/// its next one comes early, or its last one comes late.
fn without_preemption(steps: &[Step], at: usize) -> Vec<Vec<Step>> {
    let Some(thread) = at.checked_sub(1).map(|last| steps[last].thread) else { return Vec::new() };
    let is_other = |step: &Step| step.thread != thread;
    let start = steps[..at].iter().rposition(is_other).map_or(0, |before| before + 1);
    let resumed = at + steps[at..].iter().take_while(|step| is_other(step)).count();
    let end = resumed + steps[resumed..].iter().take_while(|step| !is_other(step)).count();
    let (mut early, mut late) = (steps.to_vec(), steps.to_vec());
    early[at..end].rotate_left(resumed - at);
    late[start..resumed].rotate_left(at - start);
    vec![early, late]
}
