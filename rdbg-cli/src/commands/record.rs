//! `rdbg record`: builds a program, runs it and keeps the recording.

use std::fs;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use rdbg::recorder::process::ENDED_BY_RECORDER;
use rdbg::recording::Note;
use tempfile::TempDir;

use crate::build::Target;
use crate::prompt::recorded::show;
use crate::run::{Free, FreeRun, signals};
use crate::{recordings, text};

/// The exit status for rdbg's own errors, apart from any that a program is likely to use.
pub const OWN_ERROR: u8 = 125;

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
        let scratch = (self.until_failure || !is_plain_file).then(TempDir::new).transpose()?;
        let path =
            scratch.as_ref().map_or(self.output.clone(), |folder| folder.path().join("run.rdbg"));

        let mut runs = 1;
        let mut run = self.free.run(&launch, &path, false)?;
        while self.until_failure && run.status == 0 && !run.was_interrupted {
            run = self.free.run(&launch, &path, false)?;
            runs += 1;
        }
        if self.until_failure && run.was_interrupted {
            text::note(format_args!("rdbg: interrupted in run {runs}; that run is kept"));
        } else if self.until_failure {
            text::note(format_args!("rdbg: run {runs} failed"));
        }
        match recordings::save(&run.recording, &self.output) {
            // On a full disk there is no room for a second copy, and the program's own is sound.
            Err(error) if scratch.is_none() && fs::metadata(&path).is_ok_and(|it| it.len() > 0) => {
                text::warn(format_args!("the recording stays uncompressed: {error:#}"));
            }
            saved => saved?,
        }
        self.report(run)
    }

    /// The streams are the program's own, so rdbg speaks only to a person, or if it ended the run.
    fn report(&self, run: FreeRun) -> Result<ExitCode> {
        let ending = run.recording.runs.first().and_then(|run| run.ending());
        // A recording that only ran out of room has nothing to explain, and may be huge.
        let was_ended = matches!(ending, Some(Note::Deadlocked | Note::Stopped(_)))
            && i32::from(run.status) == ENDED_BY_RECORDER;
        if was_ended {
            let session = recordings::open(run.recording)?;
            let view = session.view();
            let (ending, details) =
                (text::inert(view.ending(view.guide)), show::failure(&view, view.guide));
            text::note(format!("rdbg: the run {ending}\n{details}").trim_end());
        }
        if was_ended || io::stderr().is_terminal() {
            text::note(format_args!(
                "rdbg: `rdbg debug {}` opens the recording",
                text::inert(self.output.display())
            ));
        }
        Ok(ExitCode::from(run.status))
    }
}
