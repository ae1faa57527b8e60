//! Running the program: freely, to a plan, or to many plans in turn.

mod cross_check;
mod flags;
mod forks;
mod free;
pub mod harness;
mod known_races;
mod planned;
mod quiet;
mod search;
mod several;
mod stacks;
mod symbols;

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use nix::sys::personality::{self, Persona};
use nix::time::ClockId;
use rdbg_debugger::recording::{Launch, Note, Observation, Recording, Run};
use rdbg_format::plan::Circumstances;
use rdbg_format::variable;

pub use flags::{SearchFlags, duration, shard};
pub use free::{Free, FreeRun};
pub use planned::Planned;
pub use quiet::{Manner, QuietRun};
pub use search::{HUNTING_TIME, assume_of_build, explain, hunt, repeat, resume};
pub use several::search;
pub use stacks::add_stacks;

/// Parses a number of seconds for clap.
pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|it| Duration::try_from_secs_f64(it).ok());
    // Far enough for anyone, and near enough to add to an `Instant`.
    let limit = Duration::from_secs(u32::MAX.into());
    seconds
        .filter(|it| !it.is_zero())
        .map(|it| it.min(limit))
        .ok_or("give a positive number of seconds".into())
}

/// The circumstances of a run that starts now.
pub fn fresh_circumstances(hash_seed: u64) -> Circumstances {
    let nanoseconds = |clock: ClockId| clock.now().map_or(0, |it| Duration::from(it).as_nanos());
    let epoch =
        [ClockId::CLOCK_MONOTONIC, ClockId::CLOCK_REALTIME].map(|it| nanoseconds(it) as u64);
    Circumstances { hash_seed, epoch, ..Circumstances::default() }
}

/// If the run ended at a loop that only looked like a livelock: how many idle steps it needs.
pub fn needed_patience(recording: &Recording) -> Option<u64> {
    let mut observations = recording.runs.iter().flat_map(|run| &run.observations);
    observations.find_map(|observation| match *observation {
        Observation::NeedsPatience(steps) => Some(steps),
        _ => None,
    })
}

/// A command that starts the program, recording to `path`.
pub fn command(launch: &Launch, path: &Path) -> Result<Command> {
    // As under gdb: values that are addresses then have a chance to repeat. Children inherit it.
    if let Ok(persona) = personality::get() {
        let _ = personality::set(persona | Persona::ADDR_NO_RANDOMIZE);
    }
    let runner = runner(launch).map(|words| serde_json::from_slice(words.as_encoded_bytes()));
    let mut words: Vec<PathBuf> =
        runner.transpose().context("cannot read the runner")?.unwrap_or_default();
    words.push(launch.executable.clone());
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command.args(&launch.arguments).current_dir(&launch.directory);
    command
        .envs(launch.environment.iter().cloned())
        .env(variable::RECORD, std::path::absolute(path)?);
    Ok(command)
}

/// Fails if `recording` is of a test harness that ran no test, since its success proves nothing.
pub fn require_a_test(launch: &Launch, recording: &Recording) -> Result<()> {
    ensure!(
        !(launch.is_test() && harness::only_prints(&launch.arguments)),
        "no test ran: with these arguments the harness only prints; name a test after `--`"
    );
    if !recording.runs.iter().any(|run| run.notes.contains(&Note::NoTestRan)) {
        return Ok(());
    }
    let arguments = Vec::from_iter(launch.arguments.iter().map(|it| it.to_string_lossy()));
    let cause = match arguments.is_empty() {
        true => "the target has none that is not ignored".to_owned(),
        false => format!("`{}` selects none, or only ignored ones", arguments.join(" ")),
    };
    bail!(
        "no test ran: {cause}; `cargo test -- --list` names the tests, and `--include-ignored` \
         runs the ignored ones too"
    )
}

/// The command that Cargo would start the program through, as a JSON list of words.
fn runner(launch: &Launch) -> Option<&OsStr> {
    launch.variable(variable::RUNNER)
}

fn cannot_start(launch: &Launch) -> String {
    let runner = runner(launch).map(|words| format!(" through the runner {}", words.display()));
    let (executable, directory) = (launch.executable.display(), launch.directory.display());
    format!("cannot run {executable} in {directory}{}", runner.unwrap_or_default())
}

/// Reads what the program wrote to `path`, and adds how it ended: with `status`, or because we
/// stopped it for this reason.
fn collect(
    path: &Path,
    launch: &Launch,
    status: ExitStatus,
    stopped: Option<String>,
) -> Result<Recording> {
    collect_up_to(u64::MAX, path, launch, status, stopped)
}

/// As [`collect`], but reads at most `bytes` of the file.
fn collect_up_to(
    bytes: u64,
    path: &Path,
    launch: &Launch,
    status: ExitStatus,
    stopped: Option<String>,
) -> Result<Recording> {
    let mut recording = match File::open(path) {
        // The recorder has said why: there was no room even for a header.
        Ok(file) if file.metadata().is_ok_and(|file| file.len() == 0) => {
            let mut run = Run::default();
            run.notes.push(Note::Stopped("nothing could be recorded".into()));
            Recording { runs: vec![run], ..Recording::default() }
        }
        Ok(file) => Recording::read(BufReader::new(file.take(bytes)))
            .context("cannot read what the program recorded")?,
        // It ended before its first event.
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            Recording { runs: vec![Run::default()], ..Recording::default() }
        }
        Err(error) => return Err(error).context("cannot read what the program recorded"),
    };
    let ending = ending(status, stopped);
    for run in &mut recording.runs {
        run.notes.retain(|note| !matches!(note, Note::Launched(_)));
        run.notes.extend([Note::Launched(launch.clone()), ending.clone()]);
    }
    Ok(recording)
}

fn ending(status: ExitStatus, stopped: Option<String>) -> Note {
    match (stopped, status.code()) {
        (Some(reason), _) => Note::Stopped(reason),
        (None, Some(code)) => Note::Exited(code),
        (None, None) => Note::Signalled(status.signal().unwrap_or(0)),
    }
}
