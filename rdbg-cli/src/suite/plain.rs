//! Finds out how a test fares when it is simply run.

use std::time::{Duration, Instant};

use anyhow::Result;
use rdbg_debugger::history::Outcome;
use rdbg_debugger::recording::Launch;
use rdbg_debugger::search::{Deadline, Findings};

use super::Test;
use crate::run::{Manner, QuietRun};
use crate::{build, progress};

/// A test that ends alike this many times in a row is taken to do so as a rule.
const RUNS: usize = 3;
/// A quick one gets more runs, or one that fails more often than not would count as plain.
const MOST_RUNS: usize = 24;
const QUICK: Duration = Duration::from_millis(500);

/// Whether `test`, which has the failure in `findings`, fails time after time within `limit`.
pub fn fails(test: &Test, findings: &Findings, limit: Duration) -> Result<bool> {
    // Only the recorder can tell a deadlock from a slow test.
    let hangs = findings.outcome() == Outcome::Deadlock.to_string();
    always(&test.launch, if hangs { Manner::Recorded } else { Manner::Plain }, limit, false)
}

/// Whether `test` passes time after time as `cargo test` builds it. It may check the size of a lock,
/// say, which is not that of a recorded one.
pub fn passes_without_rdbg(test: &Test, limit: Duration) -> Result<bool> {
    let plain = test.executable.plain.get_or_init(|| {
        let what = format!("whether {} fails without rdbg", test.target());
        progress::suspend(|| build::status("Checking", what));
        // With no answer, the failure stands.
        test.executable.built.build_plainly().ok()
    });
    let Some(plain) = plain else { return Ok(false) };
    let launch = Launch { arguments: test.launch.arguments.clone(), ..plain.clone() };
    always(&launch, Manner::Plain, limit, true)
}

/// Whether each of a few runs ends within `limit`, and `passes` or does not.
fn always(launch: &Launch, manner: Manner, limit: Duration, passes: bool) -> Result<bool> {
    let start = Instant::now();
    for _ in (0..MOST_RUNS).take_while(|&runs| runs < RUNS || start.elapsed() < QUICK) {
        let run = QuietRun::of(launch, manner, &Deadline::after(Some(limit)))?;
        if run.is_none_or(|run| run.status.success() != passes) {
            return Ok(false);
        }
    }
    Ok(true)
}
