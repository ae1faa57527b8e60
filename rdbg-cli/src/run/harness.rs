//! The command line of Rust's test harness: how to list its tests, and how to run one.

use std::collections::HashSet;
use std::ffi::OsString;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rdbg_debugger::recording::Launch;
use rdbg_debugger::search::Deadline;

use super::{Manner, QuietRun};
use crate::build;

/// Listing takes milliseconds, unless something hangs before `main`.
const LISTING_TIME: Duration = Duration::from_secs(60);

/// The harness's flags that select ignored tests.
const FOR_IGNORED: [&str; 2] = ["--ignored", "--include-ignored"];
/// Its other flags that make a difference to a test that runs alone.
const FOR_OUTPUT: [&str; 2] = ["--nocapture", "--no-capture"];

/// A test that the harness's filters match.
pub struct Listed {
    pub name: String,
    /// Whether the harness would pass over it, with the arguments that it has.
    pub is_ignored: bool,
}

/// Whether the harness runs no test with these `arguments`, and only prints.
pub fn only_prints(arguments: &[OsString]) -> bool {
    arguments.iter().any(|word| is_among(word, &["--list", "--help", "-h"]))
}

/// The tests that the arguments of `launch` select. The harness itself applies them, so they mean
/// exactly what they do under Cargo.
pub fn list(launch: &Launch) -> Result<Vec<Listed>> {
    let names = names(launch, &[])?;
    let runs_ignored = launch.arguments.iter().any(|word| is_among(word, &FOR_IGNORED));
    let ignored = match runs_ignored || names.is_empty() {
        true => HashSet::new(),
        false => HashSet::from_iter(self::names(launch, &["--ignored"])?),
    };
    Ok(names.into_iter().map(|name| Listed { is_ignored: ignored.contains(&name), name }).collect())
}

/// How to run only the test of this `name`, which is among those that `launch` selects.
pub fn launch_of(launch: &Launch, name: &str) -> Launch {
    let applies = |word: &&OsString| is_among(word, &FOR_IGNORED) || is_among(word, &FOR_OUTPUT);
    let kept = launch.arguments.iter().filter(applies).cloned();
    build::with_arguments(launch, kept.chain(["--exact".into(), name.into()]).collect())
}

fn names(launch: &Launch, flags: &[&str]) -> Result<Vec<String>> {
    // The user's arguments may have a `--` of their own, so ours come first.
    let mut listing = launch.clone();
    listing.arguments.splice(..0, ["--list"].iter().chain(flags).map(OsString::from));
    let failed = || format!("cannot list the tests of {}", launch.executable.display());
    let run = QuietRun::of(&listing, Manner::Plain, &Deadline::after(Some(LISTING_TIME)))?;
    let run = run.context("it did not end").with_context(failed)?;
    let output = run.output().with_context(failed)?;
    ensure!(run.status.success(), "{}: {}", failed(), output.trim().trim_start_matches("error: "));
    let name = |line: &str| {
        line.strip_suffix(": test").or(line.strip_suffix(": benchmark")).map(str::to_owned)
    };
    Ok(output.lines().filter_map(name).collect())
}

fn is_among(word: &OsString, flags: &[&str]) -> bool {
    word.to_str().is_some_and(|word| flags.contains(&word))
}
