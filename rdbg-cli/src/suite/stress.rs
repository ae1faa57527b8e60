//! Free runs with delays, for a test that cannot be searched one step at a time.

use std::os::unix::process::ExitStatusExt;
use std::time::{Duration, Instant};

use anyhow::Result;
use rdbg_debugger::history::{History, Outcome};
use rdbg_debugger::search::Deadline;
use rdbg_format::ENDED_BY_RECORDER;

use super::{Searched, Verdict};
use crate::run::{Manner, QuietRun};
use crate::{build, signals};

/// A run that has no end after this many times the time of another is worth a remark.
const SUSPICIOUS_RATIO: u32 = 20;
/// How many lines are kept of what a failed run printed.
const LAST_LINES: usize = 16;

pub(super) struct Stress {
    /// Why the test is not searched under the scheduler.
    reason: &'static str,
    /// The time of its quickest run. There is no use in starting one that has less.
    pub shortest: Duration,
}

impl Stress {
    pub fn new(reason: &'static str) -> Stress {
        Stress { reason, shortest: Duration::MAX }
    }

    /// Makes one run, and counts it in `result`. The first has no delays, so that it has the best
    /// chance to end. Gives the verdict if there is no use in another.
    pub fn run(&mut self, result: &mut Searched, deadline: &Deadline) -> Result<Option<Verdict>> {
        let (start, Searched { test, findings, free_runs, .. }) = (Instant::now(), &mut *result);
        let manner = match *free_runs {
            0 => Manner::Recorded,
            runs => Manner::Delayed(rdbg_format::mix(test.search.seed, runs)),
        };
        let Some(run) = QuietRun::of(&test.launch, manner, deadline)? else {
            return Ok(Some(self.cut(result, start.elapsed())));
        };
        findings.conclude(Some(self.reason.into()));
        self.shortest = self.shortest.min(start.elapsed());
        *free_runs += 1;
        let checks_races = findings.checks_races || build::checks_races(&test.launch.executable);
        findings.checks_races = checks_races;
        if run.status.success() && !(checks_races && run.read(&test.launch)?.has_data_race()) {
            findings.add_free_pass();
            if findings.is_sequential() && *free_runs == 1 {
                let recording = run.read(&test.launch)?;
                findings.is_threaded = recording.runs.iter().any(|run| run.thread_count() > 1);
                if !findings.is_threaded && recording.is_whole() {
                    findings.conclude(None);
                    return Ok(Some(Verdict::Sequential));
                }
            }
            return Ok(None);
        }
        let (recording, output) = (run.read(&test.launch)?, run.output()?);
        let history = recording.is_whole().then(|| History::of(&recording));
        let recorded = history.as_ref().and_then(|it| Some(it.run(it.principal_run()?)));
        let outcome = match run.status.code() {
            _ if run.status.signal().is_some() => Outcome::Signal,
            Some(ENDED_BY_RECORDER) => Outcome::Deadlock,
            _ if output.contains(" panicked at ") => Outcome::Panic,
            _ => Outcome::Exit,
        };
        let outcome = recorded.map_or(outcome.to_string(), |run| run.outcome_name());
        findings.add_free_failure(outcome, recording);
        findings.history = history;
        let lines = Vec::from_iter(output.lines().filter(|line| !line.trim().is_empty()));
        result.output = lines[lines.len().saturating_sub(LAST_LINES)..].join("\n");
        Ok(None)
    }

    /// The verdict after a run that had not ended in this `time`.
    fn cut(&self, result: &mut Searched, time: Duration) -> Verdict {
        if result.findings.runs == 0 {
            result.findings.conclude(Some(match signals::is_interrupted() {
                true => "it was interrupted".into(),
                false => format!("it did not end within {time:.1?}"),
            }));
            return Verdict::Inconclusive;
        }
        if time / SUSPICIOUS_RATIO > self.shortest {
            let shortest = self.shortest;
            result.note = Some(format!(
                "one more did not end within {time:.1?}, though another took {shortest:.1?}"
            ));
        }
        Verdict::Passed
    }
}
