//! Runs a search on fork servers, and keeps it to its time and to Ctrl-C.
//!
//! The search has a thread of its own. Reading one very long run can take it many seconds, so what
//! it has found so far is taken without it once its time is up.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{panic, thread};

use anyhow::Result;
use rdbg_debugger::history::History;
use rdbg_debugger::recording::{Assumption, Launch, Observation, Recording};
use rdbg_debugger::search::{Deadline, Findings, Search, Searcher, diagnose};
use rdbg_debugger::session::Runner;
use rdbg_format::plan::Plan;

use super::cross_check::passes_freely;
use super::{Planned, forks};
use crate::build::{Exemptions, UnsafeCrate};
use crate::progress::Progress;
use crate::signals;

/// How long a hunt goes on unless the user says otherwise. Its explanation then gets as long again.
pub const HUNTING_TIME: Duration = Duration::from_secs(10);
/// How late threads may be unless the user says otherwise. A real machine stalls for this long now
/// and then, and seldom for longer.
const SLACK: Duration = Duration::from_millis(300);
/// How long an explanation may go on past the user's timeout.
const OVERTIME: Duration = Duration::from_millis(400);
/// How long the search then has to wind up by itself.
const GRACE: Duration = Duration::from_millis(300);

/// How long an explanation may go on after the search's time is up, given the user's `timeout`.
pub(super) fn overtime(timeout: Option<Duration>) -> Duration {
    if timeout.is_some() { OVERTIME } else { HUNTING_TIME }
}

/// How long a search may take, given the user's `timeout`.
pub(super) fn time(search: &Search, timeout: Option<Duration>) -> Option<Duration> {
    timeout.or((!search.is_exhaustive).then_some(HUNTING_TIME))
}

/// Adds the assumptions that come from how the program was built, which has these `unsafe_crates`.
pub fn assume_of_build(findings: &mut Findings, unsafe_crates: Option<&[UnsafeCrate]>) {
    match plain_memory(findings, unsafe_crates) {
        Some(place) if !findings.checks_races => findings.assume(Assumption::PlainMemory, place),
        Some(_) => {}
        None => drop(findings.assumptions.remove(&Assumption::UncheckedAccesses)),
    }
    for name in Exemptions::from_environment().unrecorded {
        findings.assume(Assumption::Unrecorded, name);
    }
}

/// Where the program has `unsafe` code in which its threads could race, if it has any. That of a
/// dependency counts if the dependency had events, or shares memory between threads by hand.
fn plain_memory(findings: &Findings, crates: Option<&[UnsafeCrate]>) -> Option<String> {
    findings.is_threaded.then_some(())?;
    let Some(crates) = crates else {
        // All that is known of an executable that rdbg did not build is the source of its events.
        let mut sources = findings.recording.sources.iter();
        return sources.find(|(_, text)| text.contains("unsafe ")).map(|(file, _)| file.clone());
    };
    let had_events = |it: &UnsafeCrate| {
        it.files.iter().any(|file| file.to_str().is_some_and(|file| findings.files.contains(file)))
    };
    let own = crates.iter().find(|it| it.is_own).map(|it| it.first.clone());
    let dependency =
        crates.iter().find(|it| had_events(it)).or(crates.iter().find(|it| it.shares_memory));
    own.or(dependency.map(|it| format!("in {}", it.name)))
}

/// Runs `search`; and unless every run is kept, shrinks and explains the failure that it finds.
pub(super) fn supervise(
    search: Search,
    launch: &Launch,
    [deadline, last_deadline]: [Deadline; 2],
    progress: &mut Progress,
) -> Result<Findings> {
    let (findings, (done, result)) = (Arc::<Mutex<Findings>>::default(), mpsc::channel());
    let deadlines = [deadline.clone(), last_deadline.clone()];
    let (launch, shared) = (launch.clone(), Arc::clone(&findings));
    let worker = thread::spawn(move || drop(done.send(work(&search, &launch, deadlines, &shared))));

    let mut overdue = None;
    loop {
        match result.recv_timeout(signals::POLL) {
            Ok(result) => break result?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                worker.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
                break;
            }
        }
        if signals::is_interrupted() {
            deadline.cancel();
        }
        let findings = &mut *hold(&findings);
        let reason = if findings.failures > 0 {
            last_deadline.reason()
        } else {
            deadline.extended(OVERTIME).reason()
        };
        if let Some(reason) = reason
            && overdue.get_or_insert_with(Instant::now).elapsed() >= GRACE
        {
            deadline.cancel();
            forks::end_all();
            if !findings.is_concluded {
                findings.conclude(Some(reason.into()));
            }
            return Ok(std::mem::take(findings));
        }
        let Findings { runs, failures, .. } = findings;
        progress.show(|time| {
            format!("   Exploring: {runs} runs, {failures} failed, {} s", time.as_secs())
        });
    }
    Ok(std::mem::take(&mut *hold(&findings)))
}

fn work(
    search: &Search,
    launch: &Launch,
    [deadline, last_deadline]: [Deadline; 2],
    findings: &Mutex<Findings>,
) -> Result<()> {
    let runners = |closing| -> Box<dyn Runner> {
        Box::new(Planned::searching([deadline.clone(), closing]).keeping(search.keeps_all))
    };
    search.run(launch, &runners, &deadline, findings)?;
    if search.keeps_all { Ok(()) } else { explain(launch, last_deadline, findings) }
}

/// Takes `searcher` further on this thread, until it ends, `pauses` or comes to the `deadline`. A
/// run that is under way then gets this much `overtime`.
pub fn resume(
    searcher: &mut Searcher,
    launch: &Launch,
    (deadline, overtime): (&Deadline, Duration),
    findings: &Mutex<Findings>,
    pauses: &dyn Fn(&Findings) -> bool,
) -> Result<()> {
    let runners = |closing| -> Box<dyn Runner> {
        Box::new(Planned::searching([deadline.extended(overtime), closing]))
    };
    Ok(searcher.run(launch, &runners, deadline, findings, pauses)?)
}

/// Makes one run to `plan`, which is cut short at the `deadline`.
pub fn repeat(launch: &Launch, plan: &Plan, deadline: &Deadline) -> Result<Recording> {
    Ok(Planned::explaining(deadline.clone()).run(launch, plan)?)
}

/// Shrinks and explains the failure in `findings`, if there is one.
pub fn explain(launch: &Launch, last_deadline: Deadline, findings: &Mutex<Findings>) -> Result<()> {
    let failed = Some(hold(findings)).filter(|it| it.failures > 0);
    let failed = failed.map(|findings| findings.recording.clone());
    let Some(history) = failed.as_ref().map(History::of) else { return Ok(()) };
    let Some(run) = history.principal_run() else { return Ok(()) };
    // A failure without its explanation is still worth having.
    let explained =
        diagnose(&history, run, launch, &mut Planned::explaining(last_deadline.clone()));
    let Ok(Some(explained)) = explained else { return Ok(()) };
    let history = History::of(&explained);
    {
        let findings = &mut *hold(findings);
        (findings.recording, findings.history) = (explained, None);
    }
    if history
        .principal_run()
        .is_some_and(|run| passes_freely(&history, run, launch, &last_deadline))
    {
        let runs = &mut hold(findings).recording.runs;
        runs.iter_mut().for_each(|run| run.observations.push(Observation::PassesFreely));
    }
    Ok(())
}

fn hold(findings: &Mutex<Findings>) -> MutexGuard<'_, Findings> {
    findings.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A hunt with the usual settings.
pub fn hunt(seed: u64) -> Search {
    Search { slack: SLACK, ..Search::hunt(seed, super::fresh_circumstances(seed)) }
}
