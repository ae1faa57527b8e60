//! A free run: the program has the terminal, and its threads run as they would unrecorded.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result};
use nix::sys::signal::{self, Signal};
use nix::unistd::Pid;
use rdbg::recorder::process::{ENDED_BY_RECORDER, variable};
use rdbg::recording::{self, Launch, Note, Recording};

use super::{POLL, signals};

/// A signal from the terminal has reached the program too. One that it has not answered in this
/// time was meant for us alone, and is passed on.
const GRACE: Duration = Duration::from_millis(200);

/// How to record a free run.
#[derive(clap::Args)]
#[command(next_help_heading = "Recording")]
pub struct Free {
    /// End the program after this long, and keep what it recorded
    #[arg(long, value_name = "SECONDS", value_parser = super::seconds)]
    pub timeout: Option<Duration>,
    /// Keep every value, even of objects so hot that they are otherwise thinned out
    #[arg(long)]
    all_values: bool,
    /// Stop recording at this size, and let the program go on [default: 16384]
    #[arg(long, value_name = "MEGABYTES")]
    limit: Option<u64>,
}

/// A free run that is over.
#[derive(Clone)]
pub struct FreeRun {
    path: PathBuf,
    launch: Launch,
    exit: ExitStatus,
    /// Why we ended it, if we did.
    pub stopped: Option<String>,
    /// As a shell would report it.
    pub status: u8,
    /// Whether the user interrupted it.
    pub was_interrupted: bool,
}

impl FreeRun {
    /// What it recorded.
    pub fn read(&self) -> Result<Recording> {
        super::collect(&self.path, &self.launch, self.exit, self.stopped.clone())
    }

    /// Adds to the program's own file how it was started and how it ended, without reading it.
    pub fn amend(&self) -> io::Result<()> {
        let file = fs::OpenOptions::new().read(true).write(true).open(&self.path)?;
        let ending = super::ending(self.exit, self.stopped.clone());
        recording::amend(file, &[Note::Launched(self.launch.clone()), ending])
    }
}

impl Free {
    /// Runs the program, which records to `path`. Where our own standard input and output
    /// `are_taken`, it reads nothing and writes to standard error.
    pub fn run(&self, launch: &Launch, path: &Path, are_taken: bool) -> Result<FreeRun> {
        let mut command = super::command(launch, path)?;
        command.envs(self.all_values.then_some((variable::VALUES, "all")));
        command.envs(self.limit.map(|limit| (variable::LIMIT, limit.to_string())));
        if are_taken {
            command.stdin(Stdio::null()).stdout(io::stderr());
        }
        let stamp = || fs::metadata(path).and_then(|file| file.modified()).ok();
        let earlier = stamp();
        let child = command.spawn().with_context(|| super::cannot_start(launch))?;
        let (status, timed_out, was_interrupted) = self.supervise(child)?;

        if earlier.is_some() && stamp() == earlier {
            fs::remove_file(path).with_context(|| format!("cannot replace {}", path.display()))?;
        }
        let stopped =
            self.timeout.filter(|_| timed_out).map(|it| format!("it was ended after {it:?}"));
        let code = status.code().or(status.signal().map(|signal| 128 + signal));
        Ok(FreeRun {
            path: path.to_owned(),
            launch: launch.clone(),
            exit: status,
            stopped,
            status: code.filter(|_| !timed_out).unwrap_or(ENDED_BY_RECORDER) as u8,
            was_interrupted,
        })
    }

    /// Waits for `child`, and tells whether it timed out, and whether it was interrupted.
    fn supervise(&self, child: Child) -> Result<(ExitStatus, bool, bool)> {
        let (pid, ending) = watch(child);
        let deadline = self.timeout.map(|timeout| Instant::now() + timeout);
        let (mut timed_out, mut was_interrupted, mut passing_on) = (false, false, None);
        loop {
            if let Ok(status) = ending.recv_timeout(POLL) {
                return Ok((status?, timed_out, was_interrupted || signals::take().is_some()));
            }
            let now = Instant::now();
            timed_out |= deadline.is_some_and(|deadline| now >= deadline);
            let mut signal = passing_on.take_if(|(_, due)| now >= *due).map(|(signal, _)| signal);
            match signals::take() {
                Some(_) if was_interrupted => signal = Some(Signal::SIGKILL),
                Some(first) => (was_interrupted, passing_on) = (true, Some((first, now + GRACE))),
                None => {}
            }
            if let Some(signal) = timed_out.then_some(Signal::SIGKILL).or(signal) {
                // It may have ended this very moment.
                let _ = signal::kill(pid, signal);
            }
        }
    }
}

/// Waits for `child` on another thread, so that the caller can wait with a timeout.
fn watch(mut child: Child) -> (Pid, Receiver<io::Result<ExitStatus>>) {
    let (pid, (ended, ending)) = (Pid::from_raw(child.id().cast_signed()), mpsc::channel());
    thread::spawn(move || ended.send(child.wait()));
    (pid, ending)
}
