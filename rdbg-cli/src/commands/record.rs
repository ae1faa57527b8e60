//! `rdbg record`: builds a program, runs it and keeps the recording.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use clap::Args;
use rdbg_debugger::recording::{Note, Recording};
use rdbg_format::ENDED_BY_RECORDER;
use tempfile::{NamedTempFile, TempPath};

use crate::build::{self, Target};
use crate::prompt::recorded::failure;
use crate::run::{self, Free, FreeRun};
use crate::{output, recordings, signals, text};

/// The exit status for rdbg's own errors, apart from any that a program is likely to use.
pub const OWN_ERROR: u8 = 125;

/// The exit status of a program that passed but for a data race, as ThreadSanitizer has it.
const HAD_DATA_RACE: u8 = 66;

/// How long rdbg goes on compressing a recording once the program has ended, and then explaining it.
const PATIENCE: Duration = Duration::from_secs(5);
/// How long it goes on with a large recording, in all, after a timeout or a signal. A thread that
/// spins leaves gigabytes, and the user wants an end.
const OVERTIME: Duration = Duration::from_millis(500);

/// Run a program and record it
#[derive(Args)]
pub struct Record {
    /// Where to save the recording
    #[arg(short, long, value_name = "FILE", default_value = "run.rdbg")]
    output: PathBuf,
    /// Run it again and again, and keep the first run that fails
    #[arg(long)]
    until_failure: bool,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    free: Free,
}

impl Record {
    pub fn run(self) -> Result<ExitCode> {
        recordings::check_destination(&self.output)?;
        let launch = self.target.build()?;
        signals::note_termination();

        // Written in place, the recording outlives even a `kill -9` of rdbg itself.
        let is_plain_file = self.output.symlink_metadata().map_or(true, |file| file.is_file());
        let scratch = match (is_plain_file, self.until_failure) {
            (true, false) => None,
            (true, true) => Some(output::draft_of(&self.output)?.into_temp_path()),
            (false, _) => Some(NamedTempFile::with_suffix(".rdbg")?.into_temp_path()),
        };
        let path = scratch.as_deref().unwrap_or(&self.output).to_owned();

        let mut runs = 1;
        let mut run = self.free.run(&launch, &path, false)?;
        if self.until_failure && run.status == 0 && launch.is_test() {
            run::require_a_test(&launch, &run.read()?)?;
        }
        let checks_races = self.until_failure && build::checks_races(&launch.executable);
        let passes = |run: &FreeRun| {
            run.status == 0 && !(checks_races && run.read().is_ok_and(|it| it.has_data_race()))
        };
        while self.until_failure && run.interruption.is_none() && passes(&run) {
            run = self.free.run(&launch, &path, false)?;
            runs += 1;
        }
        if self.until_failure && run.interruption.is_some() {
            text::note(format_args!("rdbg: interrupted in run {runs}; that run is kept"));
        } else if self.until_failure {
            text::note(format_args!("rdbg: run {runs} failed"));
        }

        let deadline = run.deadline.filter(|_| run.is_large()).map(|it| it + OVERTIME);
        let sealed =
            if is_plain_file { self.seal(&run, patience(deadline)) } else { self.stream(&run) };
        let recording = match sealed {
            Ok(recording) => Some(recording),
            // The program's own file is sound, even if the disk has no room for a second copy.
            Err(error) if fs::metadata(&path).is_ok_and(|file| file.len() > 0) => {
                text::warn(format_args!("the recording stays uncompressed: {error:#}"));
                if let Err(error) = run.amend() {
                    text::warn(format_args!("it may not say how the run ended: {error}"));
                }
                let scratch = scratch.map(TempPath::keep).transpose()?;
                if !is_plain_file {
                    bail!(
                        "{} is incomplete; the recording is in {}",
                        self.output.display(),
                        path.display()
                    );
                }
                if let Some(scratch) = scratch {
                    fs::rename(&scratch, &self.output)
                        .with_context(|| format!("the recording is in {}", scratch.display()))?;
                }
                None
            }
            Err(error) => return Err(error),
        };
        self.report(&run, recording, patience(deadline))
    }

    /// Replaces the program's file with a compressed one, if that can be done in good time.
    fn seal(&self, run: &FreeRun, patience: Duration) -> Result<Recording> {
        let run = run.clone();
        let recording =
            signals::wait_for(patience, move || run.read()).with_context(given_up)??;
        output::write(Some(&self.output), |out| Ok(recording.write(Interruptible(out))?))?;
        Ok(recording)
    }

    /// Sends the recording to a pipe, a device or a link, which takes as long as it takes.
    fn stream(&self, run: &FreeRun) -> Result<Recording> {
        let (run, output) = (run.clone(), self.output.clone());
        let send = move || {
            let recording = run.read()?;
            recordings::save(&recording, &output).map(|()| recording)
        };
        signals::unless_interrupted(send)
    }

    /// The streams are the program's own, so rdbg speaks only to a person, or if it ended the run or
    /// found a data race.
    fn report(
        &self,
        run: &FreeRun,
        recording: Option<Recording>,
        patience: Duration,
    ) -> Result<ExitCode> {
        let file = text::inert(self.output.display());
        // A recording that only ran out of room has nothing to explain.
        let is_cut = |recording: &Recording| {
            let ending = recording.runs.first().and_then(|run| run.ending());
            matches!(ending, Some(Note::Deadlocked | Note::Stopped(_)))
        };
        let was_ended =
            i32::from(run.status) == ENDED_BY_RECORDER && recording.as_ref().is_none_or(is_cut);
        let has_race = recording.as_ref().is_some_and(Recording::has_data_race);
        if was_ended || has_race {
            match recording.and_then(|it| signals::wait_for(patience, move || explain(it))) {
                Some(explanation) => text::note(explanation?.trim_end()),
                None if has_race => text::note(format_args!(
                    "rdbg: the run had a data race; `rdbg info {file}` shows it"
                )),
                None => {
                    if let Some(reason) = &run.stopped {
                        text::note(format_args!("rdbg: the run is incomplete: {reason}"));
                    }
                    text::note(format_args!("rdbg: `rdbg info {file}` says who waits for what"));
                }
            }
        }
        if was_ended || has_race || io::stderr().is_terminal() {
            text::note(format_args!("rdbg: `rdbg debug {file}` opens the recording"));
        }
        Ok(ExitCode::from(if has_race && run.status == 0 { HAD_DATA_RACE } else { run.status }))
    }
}

/// How long the next piece of work may take.
fn patience(deadline: Option<Instant>) -> Duration {
    deadline.map_or(PATIENCE, |it| it.saturating_duration_since(Instant::now()).min(PATIENCE))
}

/// A writer that fails once a signal has come.
struct Interruptible<W>(W);

impl<W: Write> Write for Interruptible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match signals::is_interrupted() {
            true => Err(io::Error::other(given_up())),
            false => self.0.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// How the run ended, and who waits for what.
fn explain(recording: Recording) -> Result<String> {
    let session = recordings::open(recording)?;
    let view = session.view();
    let ending = text::inert(view.ending(view.guide));
    Ok(format!("rdbg: the run {ending}\n{}", failure::text(&view, view.guide)))
}

fn given_up() -> &'static str {
    match signals::is_interrupted() {
        true => "rdbg was interrupted",
        false => "it is large; `save` at the prompt compresses it",
    }
}
