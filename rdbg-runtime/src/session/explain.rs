//! Explains a failure by experiment: shrinks its schedule, and then runs the other order of each
//! race, to find those that pass.

use std::time::{Duration, Instant};

use super::{Error, Result, Runner, Session, View};
use crate::history::{EventId, History, Intent, Kind, Outcome, Race, RunId, Sequence, Site};
use crate::history::{SiteId, State, ThreadId, ThreadKey};
use crate::recording::{Launch, Note, Recording};
use crate::scheduler::{Plan, Policy, Step};

/// Each of the two stages stops after this long, or after as many runs as this if that is later.
const STAGE_TIME: Duration = Duration::from_millis(500);
const STAGE_RUNS: usize = 60;
/// How many deciding races are looked for, each between other places.
const MOST_RACES: usize = 3;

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

    /// Tries three ways to do with fewer preemptions, and tells whether one succeeded.
    fn shrink(&mut self) -> Result<bool> {
        let before = self.best.preemptions().len();
        // The same execution, with each thread going on for as long as that allows.
        let history = &self.best.history;
        let calm = State::end_of(history, self.best.run).calmest_schedule(history);
        let mut calm = calm.unwrap_or_default();
        calm.sort_by_key(|&event| history.event(event).kind == Kind::Exit);
        self.improve_with(history.plan_steps(calm))?;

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

    /// The races whose other order passes, the most telling first.
    fn find_deciding_races(&mut self) -> Result<Vec<Race>> {
        let suspects = suspects(&self.best.history, self.best.run);
        // Keeping to the rest of the order changes the least, but may run into the same bug again.
        let tries =
            [true, false].into_iter().flat_map(|it| suspects.iter().map(move |race| (it, *race)));
        let mut found: Vec<Race> = Vec::new();
        for (keeps_the_rest, race) in tries {
            let history = &self.best.history;
            let has_enough =
                !found.is_empty() && (!keeps_the_rest || self.stage_runs >= STAGE_RUNS);
            if !self.has_time() || has_enough || found.len() == MOST_RACES {
                break;
            }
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

/// The races of `run`, the latest first. Those of two threads at one place come after the rest:
/// their other order mostly just swaps the threads' parts.
fn suspects(history: &History, run: RunId) -> Vec<Race> {
    let mut races: Vec<_> = history.races(run).collect();
    races.reverse();
    races.sort_by_key(|race| history.event(race.first).site == race.second.site);
    races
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

    /// A plan that keeps as near to the order of `run` as the program allows.
    pub fn plan_to_repeat(&self, run: RunId) -> Plan {
        let (order, run) = (self.schedule_of(run), self.run(run));
        let then = if run.outcome() == Outcome::Incomplete { Policy::Pause } else { Policy::Fair };
        Plan {
            suggestions: self.plan_steps(order),
            ..Plan::new(run.circumstances.clone(), Vec::new(), then)
        }
    }

    /// A plan that has the loser of `race` go first, and otherwise keeps near to `run`.
    pub fn plan_to_flip(&self, run: RunId, race: Race) -> Plan {
        let mut state = State::end_of(self, run);
        state.rewind_to(self, race);
        let is_exit = |&event: &EventId| self.event(event).kind == Kind::Exit;
        let order =
            self.run(run).order.iter().filter(|it| !is_exit(it) && Some(*it) != race.second.event);
        let (kept, undone): (Vec<_>, Vec<_>) = order.partition(|&event| state.contains(event));
        let mut steps = self.plan_steps(kept);
        steps.push(Step { thread: self.thread(race.second.thread).key, choice: 0 });
        let circumstances = self.run(run).circumstances.clone();
        Plan {
            suggestions: self.plan_steps(undone),
            ..Plan::new(circumstances, steps, Policy::Fair)
        }
    }
}

impl State {
    /// Rolls back both sides of `race`, as far as they are present.
    fn rewind_to(&mut self, history: &History, race: Race) -> Sequence {
        let sides = race.second.event.into_iter().chain([race.first]);
        let undone = Vec::from_iter(sides.filter_map(|event| self.rollback(history, event).ok()));
        undone.iter().flat_map(Sequence::iter).collect()
    }
}

impl Session {
    /// Finds the race that decides the failure of the run being followed, and goes to the end of
    /// the run that shows it. That is a new one, unless the recording already had the answer.
    pub fn explain(&mut self) -> Result<Option<RunId>> {
        let run = self.guide.run;
        if !self.history.run(run).outcome().is_failure() {
            let error = Error::new(format!(
                "there is no failure to explain: the run {}",
                self.view().ending(run)
            ));
            return Err(error.hint("`rdbg explore` searches for one"));
        }
        if self.view().deciding_race().is_some() {
            self.end(Some(run));
            return Ok(None);
        }
        let launch = self.launch()?.clone();
        let runner = self.runner.as_deref_mut().ok_or_else(super::live::forbidden)?;
        let Some(recording) = diagnose(&self.history, run, &launch, runner)? else {
            let error =
                Error::new("the program does not fail like this when it is run in the same order");
            return Err(error.hint("`check` names the first event that differs"));
        };
        let (run, _) = self.history.add_run(&recording.runs[0]);
        self.keep(recording);
        self.names = crate::source::Names::new(&self.history, &self.sources);
        self.last_end = None;
        self.extend_shortcuts();
        self.end(Some(run));
        Ok(Some(run))
    }

    /// Takes the other side of `race`, one of the run being followed: undoes both of its events,
    /// and has the loser go first.
    pub fn flip(&mut self, race: Race) -> Result<super::Motion> {
        let before = (self.state.clone(), self.guide.clone(), self.selected);
        self.end(Some(self.guide.run));
        let mut undone = super::Motion::default();
        for event in self.state.rewind_to(&self.history, race).iter() {
            self.took_back(event, &mut undone);
        }
        let stepped = self.step(Some(race.second.thread), 1);
        if stepped.is_err() {
            (self.state, self.guide, self.selected) = before;
        }
        Ok(super::Motion { undone: undone.undone, ..stepped? })
    }
}

impl View<'_> {
    /// The race whose other order was run and passed, if the run being followed has a note of one.
    pub fn deciding_race(&self) -> Option<Race> {
        self.deciding_races().next()
    }

    /// That race, and any others of which the same is known.
    pub fn deciding_races(&self) -> impl Iterator<Item = Race> {
        let decided = &self.history.run(self.guide).decided;
        decided.iter().filter_map(|&(winner, loser)| self.race_between(winner, loser))
    }

    fn race_between(&self, winner: u64, loser: ThreadKey) -> Option<Race> {
        let winner = self.history.run(self.guide).order.get(winner.try_into().ok()?)?;
        let is_it = |race: &Race| {
            race.first == winner && self.history.thread(race.second.thread).key == loser
        };
        self.history
            .races_at(self.guide, self.history.event(winner).object.as_slice())
            .filter(is_it)
            .last()
    }

    /// At the end of a run that deadlocked: threads of which each waits for the next, and the last
    /// for the first. Empty if there is no such cycle.
    pub fn deadlock_cycle(&self) -> Vec<ThreadId> {
        let pending = &self.history.run(self.guide).pending;
        let awaited = |thread: ThreadId| -> Vec<ThreadId> {
            let Some(intent) = pending.iter().find(|intent| intent.thread == thread) else {
                return Vec::new();
            };
            let joined =
                intent.object.filter(|_| matches!(intent.kind, Kind::Join | Kind::ScopeJoin));
            let holders = self
                .holders(intent)
                .into_iter()
                .filter_map(|event| self.history.event(event).thread);
            holders.chain(joined.and_then(|life| self.history.object(life).thread)).collect()
        };
        // Whoever waits only for threads that wait for nobody is on no cycle.
        let mut suspects: std::collections::BTreeMap<_, _> =
            pending.iter().map(|it| (it.thread, awaited(it.thread))).collect();
        while let Some(cleared) = suspects
            .iter()
            .find(|(_, next)| !next.iter().any(|it| suspects.contains_key(it)))
            .map(|it| *it.0)
        {
            suspects.remove(&cleared);
        }
        let mut path: Vec<_> = suspects.keys().take(1).copied().collect();
        while let Some(&next) =
            path.last().and_then(|last| suspects[last].iter().find(|it| suspects.contains_key(it)))
        {
            if let Some(start) = path.iter().position(|&thread| thread == next) {
                return path.split_off(start);
            }
            path.push(next);
        }
        path
    }

    /// For a thread that waits on a condition variable for ever: the last notify there, if it
    /// found nobody waiting, or woke somebody else.
    pub fn missed_notify(&self, intent: &Intent) -> Option<EventId> {
        let object = intent.object.filter(|_| intent.kind == Kind::Wake)?;
        let order =
            self.history.run(self.guide).order.iter().rev().map(|event| self.history.event(event));
        let mut notifies =
            order.filter(|it| it.object == Some(object) && it.kind.name() == "notify");
        let last = notifies.next()?;
        let woke_it = self.history.consequences(last.id).any(|it| {
            let it = self.history.event(it);
            it.kind == Kind::Wake && it.thread == Some(intent.thread)
        });
        (!woke_it).then_some(last.id)
    }
}
