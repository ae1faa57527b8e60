//! Finds the weakest change of orderings, or the fewest fences, that removes a failure.
//!
//! The suspects are the atomics on the chain between the two sides of a data race, or on the cycle of
//! a stale read. Runs pretend that they are all stronger, and then that fewer are. A short hunt checks
//! the result. If it still finds the failure, that run's suspects join the others.

use indexmap::IndexSet;
use rdbg_format::memory::{Change, Strength};
use rdbg_format::plan::Plan;

use super::{Attempt, Diagnosis, Experiments};
use crate::error::Result;
use crate::history::{Class, EventId, Kind, Site};
use crate::recording::Observation;
use crate::search::Search;
use crate::search::planner::Planner;
use crate::search::strategy::Finished;

/// How many failing runs a repair has to mend at most, and how many operations it may change.
const MOST_FAILURES: usize = 3;
const MOST_SUSPECTS: usize = 12;
/// The hunt that checks a repair takes about this many steps in all, in this many runs at most.
const STEPS_OF_CHECK: usize = 100_000;
const MOST_RUNS_OF_CHECK: usize = 100;

/// The operations at one place that write, or those that do not.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Suspect {
    site: Site,
    reads: bool,
    writes: bool,
}

type Repair<'a> = Vec<(&'a Suspect, Strength)>;

/// What a hunt made of a repair.
enum Check {
    /// This many runs did not have the failure.
    Holds(u64),
    Fails(Box<Attempt>),
}

impl Experiments<'_> {
    /// The diagnosis of a run that has a data race or needs a stale read.
    pub(super) fn find_repair(&mut self, failing: Attempt) -> Result<Diagnosis> {
        let failing = self.with_plain_events(failing)?;
        let repair = self.repair(&failing)?;
        Ok(Diagnosis { repair, ..Diagnosis::new(failing, Vec::new()) })
    }

    /// `failing` once more, with the accesses that race as events.
    fn with_plain_events(&mut self, failing: Attempt) -> Result<Attempt> {
        let missing = failing.history.missing_watches(failing.run);
        if missing.is_empty() {
            return Ok(failing);
        }
        let (history, mut plan) = (&failing.history, failing.plan_to_repeat().with_stacks());
        let order = history.schedule_of(failing.run).into_iter();
        plan.suggestions =
            history.plan_steps(order.filter(|&it| !history.event(it).kind.is_plain()));
        plan.circumstances.watches.extend(missing);
        Ok(self.failing(Plan { omits_plain_steps: true, ..plan })?.unwrap_or(failing))
    }

    fn repair(&mut self, failing: &Attempt) -> Result<Option<Observation>> {
        let (mut suspects, mut failures) = (suspects(failing), vec![failing.plan_to_repeat()]);
        while failures.len() <= MOST_FAILURES && suspects.len() <= MOST_SUSPECTS {
            let Some(repair) = self.weakest(&suspects, &failures)? else { break };
            match self.check(&repair, failing)? {
                _ if self.is_out_of_time => break,
                Check::Holds(runs) => {
                    let describe = |(it, strength): (&Suspect, _)| {
                        (
                            it.site.file.to_string(),
                            [it.site.line, it.site.column],
                            it.writes,
                            strength,
                        )
                    };
                    let changes = repair.into_iter().map(describe).collect();
                    return Ok(Some(Observation::Repaired { runs, changes }));
                }
                Check::Fails(other) => {
                    failures.push(other.plan_to_repeat());
                    suspects.extend(self::suspects(&other));
                }
            }
        }
        Ok(None)
    }

    /// The least change of these `suspects` with which none of the `failures` happens.
    fn weakest<'a>(
        &mut self,
        suspects: &'a IndexSet<Suspect>,
        failures: &[Plan],
    ) -> Result<Option<Repair<'a>>> {
        let all = |strength: fn(&Suspect) -> Strength| {
            Vec::from_iter(suspects.iter().map(|suspect| (suspect, strength(suspect))))
        };
        let paired = all(|suspect| match (suspect.reads, suspect.writes) {
            (true, true) => Strength::AcqRel,
            (false, _) => Strength::Release,
            (_, false) => Strength::Acquire,
        });
        if let Some(repair) = self.least_of(paired, failures)? {
            return Ok(Some(repair));
        }
        let ordered = self.least_of(all(|_| Strength::SeqCst), failures)?;
        let fenced = self.least_of(all(|_| Strength::Fence), failures)?;
        Ok(ordered.into_iter().chain(fenced).min_by_key(Vec::len))
    }

    /// What is needed of `repair`, if it mends the `failures` at all.
    fn least_of<'a>(
        &mut self,
        mut repair: Repair<'a>,
        failures: &[Plan],
    ) -> Result<Option<Repair<'a>>> {
        if repair.is_empty() || !self.mends(&repair, failures)? {
            return Ok(None);
        }
        for index in (0..repair.len()).rev() {
            let (suspect, strength) = repair.remove(index);
            if self.mends(&repair, failures)? {
                continue;
            }
            repair.insert(index, (suspect, strength));
            for half in [Strength::Acquire, Strength::Release] {
                if repair[index].1 == Strength::AcqRel {
                    repair[index].1 = half;
                    repair[index].1 = if self.mends(&repair, failures)? { half } else { strength };
                }
            }
        }
        // A failure that goes away with no change does not repeat, and proves nothing.
        Ok(Some(repair).filter(|repair| !repair.is_empty()))
    }

    fn mends(&mut self, repair: &Repair<'_>, failures: &[Plan]) -> Result<bool> {
        for plan in failures {
            let attempt = self.attempt(Plan { changes: changes(repair), ..plan.clone() })?;
            if self.is_out_of_time || self.fails_alike(&attempt) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Hunts for the failure of `failing` in the program with `repair`.
    fn check(&mut self, repair: &Repair<'_>, failing: &Attempt) -> Result<Check> {
        let run = failing.history.run(failing.run);
        let mut circumstances = run.circumstances.clone();
        circumstances.inputs.clear();
        let mut planner = Planner::new(Search {
            slack: run.lateness(),
            has_weak_memory: self.most_stale_reads > 0,
            ..Search::hunt(0, circumstances)
        });
        let most = (STEPS_OF_CHECK / run.order.len().max(1)).clamp(2, MOST_RUNS_OF_CHECK);
        let mut runs = 1;
        for _ in 1..most {
            planner.grants_slack();
            let Some(plan) = planner.next().filter(|_| !self.is_out_of_time) else { break };
            let attempt = self.attempt(Plan { changes: changes(repair), ..plan })?;
            let Attempt { recording, history, run } = &attempt;
            // The program may also fail like this by an order of its threads alone.
            let is_of_memory = self.symptom.has_data_race || !history.stale_reads(*run).is_empty();
            if self.fails_alike(&attempt) && is_of_memory {
                return Ok(Check::Fails(Box::new(self.with_plain_events(attempt)?)));
            }
            runs += u64::from(attempt.passes());
            planner.learn(&Finished { history, run: *run, notes: &recording.runs[0].notes });
        }
        Ok(Check::Holds(runs))
    }
}

fn changes(repair: &Repair<'_>) -> Vec<Change> {
    let change = |&(Suspect { site, writes, .. }, strength): &(&Suspect, Strength)| Change {
        operation: Change::operation(&site.file, site.line, site.column, *writes),
        strength,
    };
    repair.iter().map(change).collect()
}

/// The operations on atomics that could have ordered what went wrong in a run.
fn suspects(Attempt { history, run, .. }: &Attempt) -> IndexSet<Suspect> {
    let race = history.run(*run).data_race();
    let sides = race.and_then(|race| history.events_of(*run, race));
    let stale = history.stale_reads(*run).into_iter();
    let ends = stale.filter_map(|read| Some([history.missed_write(read)?, read])).chain(sides);
    let events = ends.flat_map(|[start, end]| {
        let hops = history.chain(*run, start, end).unwrap_or_default();
        [start].into_iter().chain(hops.into_iter().flat_map(|hop| [hop.from, hop.to])).chain([end])
    });
    let suspect = |event: EventId| {
        let event = history.event(event);
        (history.object(event.object?).class == Class::Atomic).then_some(())?;
        let (reads, writes) = (event.kind != Kind::Write, event.kind.overwrites());
        Some(Suspect { site: history.site(event.site?).clone(), reads, writes })
    };
    events.filter_map(suspect).collect()
}
