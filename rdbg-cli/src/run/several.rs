//! The search of one executable. Where that is a harness with several tests, each gets a search and
//! a process of its own, since the order in which a harness starts them is not recorded.

use std::time::{Duration, Instant};

use anyhow::Result;
use rdbg_debugger::recording::Launch;
use rdbg_debugger::search::{Deadline, Findings, Search};

use super::harness;
use super::search::{assume_of_build, overtime, supervise, time};
use crate::progress::Progress;
use crate::{build, signals, text};

/// Runs `search` for the user's `timeout`; and unless every run is kept, shrinks and explains the
/// failure that it finds.
pub fn search(search: Search, launch: &Launch, timeout: Option<Duration>) -> Result<Findings> {
    let unsafe_crates = build::unsafe_code(launch);
    // A recording to start from has all its tests in one process.
    let is_divisible = search.from.is_none()
        && launch.is_test()
        && !harness::only_prints(&launch.arguments)
        && build::has_harness(&launch.executable);
    let mut tests = if is_divisible { harness::list(launch)? } else { Vec::new() };
    tests.retain(|test| !test.is_ignored);
    let mut findings = match tests.len() {
        0 | 1 => {
            let deadline = Deadline::after(time(&search, timeout));
            let deadlines = [deadline.clone(), deadline.extended(overtime(timeout))];
            supervise(search, launch, deadlines, &mut Progress::start())?
        }
        _ => search_each(&search, launch, &tests, timeout)?,
    };
    assume_of_build(&mut findings, unsafe_crates.as_deref());
    Ok(findings)
}

/// Searches the `tests` in turn, each for its share of the time that is left.
fn search_each(
    search: &Search,
    launch: &Launch,
    tests: &[harness::Listed],
    timeout: Option<Duration>,
) -> Result<Findings> {
    let (start, mut progress) = (Instant::now(), Progress::start());
    let left = || time(search, timeout).map(|time| time.saturating_sub(start.elapsed()));
    let mut all = Vec::from_iter(tests.iter().map(|_| Findings::default()));
    let mut shares = vec![Duration::ZERO; tests.len()];
    let mut open = Vec::from_iter(0..tests.len());
    // Tests that end early leave time over, with which those that ran out of it start again.
    'rounds: for _ in 0..2 {
        for (later, index) in std::mem::take(&mut open).into_iter().rev().enumerate().rev() {
            let share = left().map(|left| left / (later as u32 + 1));
            if signals::is_interrupted() || share.is_some_and(|share| share <= shares[index]) {
                continue;
            }
            shares[index] = share.unwrap_or_default();
            let whole = Deadline::after(left());
            let deadline = share.map_or(whole.clone(), |share| whole.capped(share));
            let deadlines = [deadline.clone(), whole.extended(overtime(timeout))];
            let launch = harness::launch_of(launch, &tests[index].name);
            let findings = supervise(search.clone(), &launch, deadlines, &mut progress)?;
            let has_find = findings.failures > 0 || findings.has_sought_panic();
            let is_cut = findings.shortfall.is_some() && deadline.reason().is_some();
            open.extend((is_cut && !has_find).then_some(index));
            if has_find || findings.runs >= all[index].runs {
                all[index] = findings;
            }
            if has_find && !search.is_exhaustive {
                break 'rounds;
            }
        }
    }
    Ok(sum(search, tests, all))
}

/// The findings of `all` the `tests` as one.
fn sum(search: &Search, tests: &[harness::Listed], all: Vec<Findings>) -> Findings {
    let mut sum = Findings::default();
    let has_find = all.iter().any(|it| it.failures > 0 || it.has_sought_panic());
    let is_blank = |it: &Findings| it.is_inconclusive() || !it.is_concluded;
    let blank = Vec::from_iter(tests.iter().zip(&all).filter(|(_, it)| is_blank(it)));
    if let Some((first, _)) = blank.first().filter(|_| search.is_exhaustive || !has_find) {
        let others = match blank.len() as u64 - 1 {
            0 => String::new(),
            others => format!(" or of {}", text::count(others, "other test")),
        };
        sum.shortfall = Some(format!("no run of {}{others} finished", first.name));
    }
    if search.keeps_all {
        text::warn("one history holds one test's runs; name a test after `--` to choose which");
    }
    all.into_iter().for_each(|findings| sum.absorb(findings));
    sum.is_concluded = true;
    sum
}
