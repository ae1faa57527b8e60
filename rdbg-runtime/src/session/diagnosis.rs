//! Diagnoses a failure by experiment: shrinks its schedule, and then runs the other order of each
//! race, to find those that pass.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::{Error, Result, Runner};
use crate::history::{History, Kind, Outcome, Race, RunId, Site, SiteId, State};
use crate::recording::{Launch, Note, Recording};
use crate::scheduler::{Plan, Step};

/// Each of the two stages stops after this long, or after as many runs as this if that is later.
const STAGE_TIME: Duration = Duration::from_millis(500);
const STAGE_RUNS: usize = 60;
/// How many deciding races are looked for, each between other places.
const MOST_RACES: usize = 3;
/// How many races between two places are tried before those between other places.
const ROUND: usize = 12;
/// This many preemptions in a stretch are better taken out one by one.
const FEW: usize = 4;

/// A recording of one run, with its history.
struct Attempt {
    recording: Recording,
    history: History,
    run: RunId,
}

struct Laboratory<'a> {
    runner: &'a mut dyn Runner,
    launch: &'a Launch,
    /// The failing run with the fewest preemptions so far.
    best: Attempt,
    stage_start: Instant,
    stage_runs: usize,
}

/// A recording of one run that fails as `run` does, with as few preemptions as were found, and
/// with notes of the races that decide it. `None` if the failure does not repeat.
pub fn diagnose(
    history: &History,
    run: RunId,
    launch: &Launch,
    runner: &mut dyn Runner,
) -> Result<Option<Recording>> {
    let first = Attempt::of(runner.run(launch, &history.plan_to_repeat(run))?)?;
    if first.history.failure(first.run) != history.failure(run) {
        return Ok(None);
    }
    let mut laboratory =
        Laboratory { runner, launch, best: first, stage_start: Instant::now(), stage_runs: 0 };
    while laboratory.shrink()? {}
    (laboratory.stage_start, laboratory.stage_runs) = (Instant::now(), 0);
    let races = laboratory.find_deciding_races()?;
    let Attempt { mut recording, history, run } = laboratory.best;
    recording.runs[0].notes.extend(races.iter().filter_map(|race| {
        let winner = history.run(run).order.position(race.first)?;
        Some(Note::Decided(winner as u64, history.thread(race.second.thread).key))
    }));
    Ok(Some(recording))
}

impl Attempt {
    fn of(recording: Recording) -> Result<Attempt> {
        let history = History::of(&recording);
        let run = history.principal_run().ok_or(Error::new("the program recorded nothing"))?;
        Ok(Attempt { recording, history, run })
    }

    fn preemptions(&self) -> &[usize] {
        &self.history.run(self.run).preemptions
    }

    fn steps(&self) -> Vec<Step> {
        self.history.plan_steps(self.history.run(self.run).order.iter())
    }
}

impl Laboratory<'_> {
    fn has_time(&self) -> bool {
        self.stage_runs < STAGE_RUNS || self.stage_start.elapsed() < STAGE_TIME
    }

    fn attempt(&mut self, plan: &Plan) -> Result<Attempt> {
        self.stage_runs += 1;
        Attempt::of(self.runner.run(self.launch, plan)?)
    }

    /// Adopts the run of `suggestions` if it fails alike with fewer preemptions, and tells whether.
    fn improve_with(&mut self, suggestions: Vec<Step>) -> Result<bool> {
        if !self.has_time() {
            return Ok(false);
        }
        let plan = Plan { suggestions, ..self.best.history.plan_to_repeat(self.best.run) };
        let attempt = self.attempt(&plan)?;
        let is_better = attempt.history.failure(attempt.run)
            == self.best.history.failure(self.best.run)
            && attempt.preemptions().len() < self.best.preemptions().len();
        if is_better {
            self.best = attempt;
        }
        Ok(is_better)
    }

    /// Tries four ways to do with fewer preemptions, and tells whether one succeeded.
    fn shrink(&mut self) -> Result<bool> {
        let before = self.best.preemptions().len();
        // The same execution, with each thread going on for as long as that allows.
        let history = &self.best.history;
        let calm = State::end_of(history, self.best.run).calmest_schedule(history);
        let mut calm = calm.unwrap_or_default();
        calm.sort_by_key(|&event| history.event(event).kind == Kind::Exit);
        self.improve_with(history.plan_steps(calm))?;

        self.coarsen()?;

        // None at all after some point, the earlier the better.
        for at in self.best.preemptions().to_vec() {
            if self.improve_with(self.best.steps()[..at].to_vec())? {
                break;
            }
        }
        for index in (0..self.best.preemptions().len()).rev() {
            let Some(&at) = self.best.preemptions().get(index) else { continue };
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

    /// The races whose other order passes, the most telling first.
    fn find_deciding_races(&mut self) -> Result<Vec<Race>> {
        let mut found: Vec<Race> = Vec::new();
        for (race, keeps_the_rest) in experiments(&self.best.history, self.best.run) {
            let has_enough =
                found.len() == MOST_RACES || !found.is_empty() && self.stage_runs >= STAGE_RUNS;
            if has_enough || !self.has_time() {
                break;
            }
            let history = &self.best.history;
            if found.iter().any(|&known| places(history, known) == places(history, race)) {
                continue;
            }
            let mut plan = history.plan_to_flip(self.best.run, race);
            plan.suggestions.retain(|_| keeps_the_rest);
            let attempt = self.attempt(&plan)?;
            found.extend(
                (attempt.history.run(attempt.run).outcome() == Outcome::Ok).then_some(race),
            );
        }
        Ok(found)
    }
}

/// The races of `run` in the order in which to flip them, and whether to keep to the rest of the
/// run then. That changes the least, but may run into the same bug again, so each is tried both ways.
fn experiments(history: &History, run: RunId) -> Vec<(Race, bool)> {
    let (mut experiments, mut counts) = (Vec::new(), FxHashMap::default());
    for race in Vec::from_iter(history.races(run)).into_iter().rev() {
        let [one, other] = places(history, race);
        let count = counts.entry([one, other]).or_insert(0);
        // Between two threads at one place, the other order mostly just swaps their parts. And a
        // busy pair of places must not use up the time.
        let rank = (*count / ROUND, one == other);
        experiments.extend([true, false].map(|keeps| ((rank, !keeps), race, keeps)));
        *count += 1;
    }
    experiments.sort_by_key(|experiment| experiment.0);
    experiments.into_iter().map(|(_, race, keeps)| (race, keeps)).collect()
}

/// The two places of `race`, in either order.
fn places(history: &History, race: Race) -> [Option<SiteId>; 2] {
    let (first, second) = (history.event(race.first).site, race.second.site);
    [first.min(second), first.max(second)]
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

impl History {
    /// What makes two failures the same.
    fn failure(&self, run: RunId) -> (Outcome, Option<&Site>) {
        let panic = self.fatal_panics(run).first().and_then(|&panic| self.event(panic).site);
        (self.run(run).outcome(), panic.map(|site| self.site(site)))
    }
}
