//! A free run that nobody watches: it has no input, and its output goes to a file.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{ExitStatus, Stdio};

use anyhow::{Context, Result};
use nix::sys::signal::{self, Signal};
use rdbg_debugger::recording::{Launch, Recording};
use rdbg_debugger::search::Deadline;
use rdbg_format::variable;
use tempfile::TempDir;

use super::free::watch;
use super::symbols::{Executable, Resolver};
use crate::signals;

/// The recording stops at this size, which is some twenty million events, and the program goes on.
const MOST_MEGABYTES: u64 = 128;

#[derive(Clone, Copy)]
pub enum Manner {
    /// With nothing recorded.
    Plain,
    Recorded,
    /// Recorded, with the delays that this seed picks.
    Delayed(u64),
}

/// Such a run, which is over.
pub struct QuietRun {
    pub status: ExitStatus,
    folder: TempDir,
    executable: Executable,
}

impl QuietRun {
    /// Runs the program to its end, unless the `deadline` or a signal comes first. Whatever it has
    /// started is ended with it.
    pub fn of(launch: &Launch, manner: Manner, deadline: &Deadline) -> Result<Option<QuietRun>> {
        let folder = TempDir::with_prefix("rdbg-").context("cannot make a temporary folder")?;
        let mut run = QuietRun {
            status: ExitStatus::default(),
            folder,
            executable: Executable::open(launch),
        };
        let output = File::options().create(true).append(true).open(run.output_file())?;
        let mut command = super::command(launch, &run.recording_file())?;
        command.env("RUST_BACKTRACE", "0").process_group(0);
        command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output);
        match manner {
            Manner::Plain => command.env_remove(variable::RECORD),
            _ => command.env(variable::LIMIT, MOST_MEGABYTES.to_string()),
        };
        if let Manner::Delayed(seed) = manner {
            command.env(variable::DELAYS, seed.to_string());
        }
        let (group, exit) = watch(command.spawn().with_context(|| super::cannot_start(launch))?);
        let status = loop {
            let status = exit.recv_timeout(signals::POLL).ok();
            if status.is_some() || deadline.reason().is_some() || signals::is_interrupted() {
                break status;
            }
        };
        // This fails only if none of them is left.
        let _ = signal::killpg(group, Signal::SIGKILL);
        let Some(status) = status else {
            // The next run may need its port.
            let _ = exit.recv();
            return Ok(None);
        };
        run.status = status?;
        Ok(Some(run))
    }

    /// What it printed, on either stream.
    pub fn output(&self) -> io::Result<String> {
        Ok(String::from_utf8_lossy(&fs::read(self.output_file())?).into_owned())
    }

    /// What it recorded, if `launch` started it.
    pub fn read(&self, launch: &Launch) -> Result<Recording> {
        let mut recording = super::collect(&self.recording_file(), launch, self.status, None)?;
        Resolver::new(self.executable.clone(), launch).resolve(&mut recording);
        Ok(recording)
    }

    fn output_file(&self) -> PathBuf {
        self.folder.path().join("output")
    }

    fn recording_file(&self) -> PathBuf {
        self.folder.path().join("run.rdbg")
    }
}
