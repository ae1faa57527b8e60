//! Diagnoses a failure by experiment.
//!
//! It [shrinks](shrink) the run's lateness and its preemptions. If some lateness is left, that is
//! the cause. It then [flips] one race at a time, with the others held in place. If none of those
//! runs passes, it [narrows](narrow) the gap to any run that does, until one race is left. Last, it
//! looks for the other end of that race's [window].
//!
//! A data race and a stale read are causes in themselves. For those it looks for a [repair].

mod branches;
mod drift;
mod flips;
mod narrow;
mod ranking;
mod repair;
mod shrink;
mod window;

use crate::error::{Error, Result};
use crate::history::{EventId, History, Outcome, Race, RunId, Site, ThreadKey};
use crate::recording::{Launch, Note, Observation, Recording};
use crate::runner::Runner;
use flips::Confirmed;
use rdbg_format::plan::{Plan, Step};

/// A recording of one run, with its history.
struct Attempt {
    recording: Recording,
    history: History,
    run: RunId,
}

/// What makes two failures the same.
#[derive(PartialEq)]
struct Symptom {
    outcome: Outcome,
    panic: Option<Site>,
    is_livelock: bool,
    /// If so, the rest may follow from that race, and says nothing.
    has_data_race: bool,
}

/// The means to make experiments on one failure.
struct Experiments<'a> {
    runner: &'a mut dyn Runner,
    launch: &'a Launch,
    symptom: Symptom,
    /// Whether the failure does without the recorded readings of the clocks.
    has_fresh_clock: bool,
    /// How many reads may be stale, where no order of the threads would give their values.
    most_stale_reads: u32,
    runs: usize,
    /// Whether the runner has cut a run short, after which it would cut the others too.
    is_out_of_time: bool,
}

/// A failing run, and what is known to decide it.
struct Diagnosis {
    failing: Attempt,
    /// The races whose other order passes, the most telling first.
    decisive: Vec<Confirmed>,
    /// The races that went the other way at first, which was enough for the failure too.
    required: Vec<Race>,
    /// Two steps that make a window with the first decisive race, if no other race does.
    other_end: Option<[EventId; 2]>,
    /// The choice of a `select!` whose other way passes, if no race is decisive.
    branch: Option<Observation>,
    /// The stronger orderings that remove the failure, if it comes from weak ones.
    repair: Option<Observation>,
}

/// A recording of one run that fails as `run` does, with few preemptions, with its call stacks, and
/// with notes of the races that decide it. `None` if the failure does not repeat.
pub fn diagnose(
    history: &History,
    run: RunId,
    launch: &Launch,
    runner: &mut dyn Runner,
) -> Result<Option<Recording>> {
    let symptom = Symptom::of(history, run);
    let mut experiments = Experiments {
        runner,
        launch,
        symptom,
        has_fresh_clock: true,
        most_stale_reads: history.stale_reads(run).len() as u32,
        runs: 0,
        is_out_of_time: false,
    };
    // With nothing to shrink, the first repeat is the run that will be kept.
    let is_simplest = history.run(run).is_scheduled
        && history.run(run).preemptions.is_empty()
        && history.run(run).lateness().is_zero()
        && experiments.most_stale_reads == 0;
    let repeat = Plan { has_stacks: is_simplest, ..history.plan_to_repeat(run) };
    let mut repeated = experiments.failing(repeat.clone())?;
    if repeated.is_none() {
        // A program may name a file after the time, and could not make that again.
        experiments.has_fresh_clock = false;
        repeated = experiments.failing(repeat)?;
    }
    let Some(mut failing) = repeated else { return Ok(None) };
    if !is_simplest {
        let shrunk = shrink::shrink(&mut experiments, failing)?;
        failing = experiments.with_stacks(shrunk)?;
    }
    let is_of_memory =
        experiments.symptom.has_data_race || !failing.history.stale_reads(failing.run).is_empty();
    let diagnosis = match is_of_memory {
        true => experiments.find_repair(failing)?,
        false => experiments.find_cause(failing)?,
    };
    Ok(Some(diagnosis.into_recording()))
}

impl Experiments<'_> {
    fn attempt(&mut self, plan: Plan) -> Result<Attempt> {
        self.runs += 1;
        let plan = if self.has_fresh_clock { plan.with_fresh_clock() } else { plan };
        let most_stale_reads = plan.most_stale_reads.max(self.most_stale_reads);
        let recording = self.runner.run(self.launch, &Plan { most_stale_reads, ..plan })?;
        self.is_out_of_time = recording.runs.iter().any(|run| super::reason_for_cut(run).is_some());
        let history = History::of(&recording);
        let run = history.principal_run().ok_or(Error::new("the program recorded nothing"))?;
        Ok(Attempt { recording, history, run })
    }

    fn fails_alike(&self, attempt: &Attempt) -> bool {
        Symptom::of(&attempt.history, attempt.run) == self.symptom
    }

    /// The run of `plan`, if it has the failure.
    fn failing(&mut self, plan: Plan) -> Result<Option<Attempt>> {
        Ok(Some(self.attempt(plan)?).filter(|attempt| self.fails_alike(attempt)))
    }

    /// The run of `plan`, if it passes.
    fn passing(&mut self, plan: Plan) -> Result<Option<Attempt>> {
        Ok(Some(self.attempt(plan)?).filter(Attempt::passes))
    }

    /// `failing` once more, with its call stacks; or as it is, if there is no time for that.
    fn with_stacks(&mut self, failing: Attempt) -> Result<Attempt> {
        Ok(self.failing(failing.plan_to_repeat().with_stacks())?.unwrap_or(failing))
    }

    /// Flips each race of `failing` alone; and if none passes, those that its panic hid.
    fn flip_up_to_panic_and_past(
        &mut self,
        failing: Attempt,
        focus: Option<EventId>,
    ) -> Result<Diagnosis> {
        let diagnosis = self.flip_each_alone(failing, 0, focus)?;
        if diagnosis.decisive.is_empty()
            && let Some((longer, shared)) = self.postpone_panic(&diagnosis.failing)?
        {
            let longer = self.flip_each_alone(longer, shared, None)?;
            return Ok(if longer.decisive.is_empty() { diagnosis } else { longer });
        }
        Ok(diagnosis)
    }

    fn find_cause(&mut self, failing: Attempt) -> Result<Diagnosis> {
        let (mut diagnosis, mut first) = (self.flip_up_to_panic_and_past(failing, None)?, None);
        // Lateness is a cause in itself, and is not traded for a race.
        let is_late = diagnosis.failing.lateness() > 0;
        if diagnosis.decisive.is_empty() && !is_late {
            diagnosis.branch = self.deciding_branch(&diagnosis.failing)?;
        }
        if diagnosis.decisive.is_empty() && diagnosis.branch.is_none() {
            let (loose, passing) = self.flip_loosely(&diagnosis.failing)?.unzip();
            diagnosis.decisive.extend(loose);
            let passing = match passing {
                _ if is_late => None,
                None => self.pass_by_chance(&diagnosis.failing)?,
                passing => passing,
            };
            if let Some(passing) = passing
                && let Some(narrowed) = self.narrow(&diagnosis.failing, &passing)?
            {
                first = Some(std::mem::replace(&mut diagnosis, narrowed).failing);
            }
        }
        let Diagnosis { failing, decisive, .. } = &diagnosis;
        if let Some(lead) =
            decisive.first().filter(|_| !is_late && ranking::window(failing, decisive).is_none())
        {
            diagnosis.other_end = self.other_end(failing, lead.race)?;
            // The races inside one window are one cause, however many they are.
            if let Some(first) = first.filter(|_| diagnosis.other_end.is_none()) {
                diagnosis.required = self.required_races(&first, &diagnosis)?;
            }
        }
        Ok(diagnosis)
    }
}

impl Diagnosis {
    fn new(failing: Attempt, decisive: Vec<Confirmed>) -> Diagnosis {
        let (required, other_end, branch, repair) = Default::default();
        Diagnosis { failing, decisive, required, other_end, branch, repair }
    }

    fn into_recording(self) -> Recording {
        let Diagnosis { failing, decisive, required, other_end, branch, repair } = self;
        let needs_lateness = failing.lateness() > 0;
        let Attempt { mut recording, history, run } = failing;
        let name = |race: Race| -> Option<(u64, ThreadKey)> {
            let winner = history.run(run).order.position(race.first)?;
            Some((winner as u64, history.thread(race.second.thread).key))
        };
        let kept = &mut recording.runs[0];
        kept.observations.extend(needs_lateness.then_some(Observation::NeedsLateness));
        for Confirmed { race, shared, steps, .. } in decisive {
            let Some(race @ (winner, loser)) = name(race) else { continue };
            let schedule = steps.chunk_by(Step::eq).map(|same| (same[0], same.len() as u64));
            let (shared, schedule) = (shared as u64, schedule.collect());
            kept.notes.push(Note::Decided(winner, loser));
            kept.observations.push(Observation::Confirmed { race, shared, schedule });
        }
        let position = |event| Some(history.run(run).order.position(event)? as u64);
        let end = other_end.and_then(|[first, second]| position(first).zip(position(second)));
        kept.observations.extend(end.map(|(first, second)| Observation::WindowEnd(first, second)));
        kept.observations.extend(branch.into_iter().chain(repair));
        let required = required.into_iter().filter_map(name);
        kept.observations
            .extend(required.map(|(winner, loser)| Observation::Required(winner, loser)));
        recording
    }
}

impl Symptom {
    fn of(history: &History, run: RunId) -> Symptom {
        if history.run(run).data_race().is_some() {
            let outcome = Outcome::Exit;
            return Symptom { outcome, panic: None, is_livelock: false, has_data_race: true };
        }
        let panic = history.fatal_panics(run).first().and_then(|&panic| history.event(panic).site);
        Symptom {
            outcome: history.run(run).outcome(),
            panic: panic.map(|site| history.site(site).clone()),
            is_livelock: history.run(run).is_livelock(),
            has_data_race: false,
        }
    }
}

impl Attempt {
    fn passes(&self) -> bool {
        self.history.run(self.run).outcome() == Outcome::Ok
    }

    fn preemptions(&self) -> &[usize] {
        &self.history.run(self.run).preemptions
    }

    /// In nanoseconds.
    fn lateness(&self) -> u64 {
        self.history.run(self.run).lateness().as_nanos() as u64
    }

    fn steps(&self) -> Vec<Step> {
        self.history.plan_steps(self.history.run(self.run).order.iter())
    }

    /// A plan that repeats it, and allows no more lateness than it had.
    fn plan_to_repeat(&self) -> Plan {
        Plan { slack: self.lateness(), ..self.history.plan_to_repeat(self.run) }
    }
}
