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
use rdbg_debugger::recording::{self, Launch, Note, Recording};
use rdbg_format::{ENDED_BY_RECORDER, variable};

use super::symbols::{Executable, Resolver};
use crate::signals;

/// A signal from the terminal has reached the program too. One that it has not answered in this
/// time was meant for us alone, and is passed on.
const GRACE: Duration = Duration::from_millis(200);

/// A program's file of this size takes about half a second to open. Threads that spin until a
/// timeout leave a hundred times as much.
const QUICK_TO_OPEN: u64 = 24 << 20;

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
    /// Keep the call stack of every event, and not only those of panics and hangs
    #[arg(long)]
    stacks: bool,
    /// Stop recording at this size, and let the program go on [default: 16384]
    #[arg(long, value_name = "MEGABYTES")]
    limit: Option<u64>,
}

/// A free run that is over.
#[derive(Clone)]
pub struct FreeRun {
    path: PathBuf,
    /// How the recording says that the program was started.
    pub launch: Launch,
    executable: Executable,
    exit: ExitStatus,
    /// Why we ended it, if we did.
    pub stopped: Option<String>,
    /// The exit status, as a shell would report it.
    pub status: u8,
    /// The first signal that rdbg got meanwhile.
    pub interruption: Option<Signal>,
    /// When the user wanted it over: at the timeout, or at that signal.
    pub deadline: Option<Instant>,
}

/// How a wait for the program ended.
struct Ending {
    exit: ExitStatus,
    timed_out: bool,
    interruption: Option<Signal>,
    deadline: Option<Instant>,
}

impl Ending {
    /// The exit status, as a shell would report it.
    fn status(&self) -> u8 {
        let code = self.exit.code().or(self.exit.signal().map(|signal| 128 + signal));
        code.filter(|_| !self.timed_out).unwrap_or(ENDED_BY_RECORDER) as u8
    }
}

impl FreeRun {
    /// What it recorded.
    pub fn read(&self) -> Result<Recording> {
        super::collect(&self.path, &self.launch, self.exit, self.stopped.clone())
            .map(|it| self.resolved(it))
    }

    fn resolved(&self, mut recording: Recording) -> Recording {
        Resolver::new(self.executable.clone(), &self.launch).resolve(&mut recording);
        recording
    }

    /// Whether it left more than can be opened in a moment.
    pub fn is_large(&self) -> bool {
        fs::metadata(&self.path).is_ok_and(|file| file.len() > QUICK_TO_OPEN)
    }

    /// Whether the timeout ended it, and opening all of it would long outlast that.
    pub fn is_too_large_for_timeout(&self) -> bool {
        self.stopped.is_some() && self.is_large()
    }

    /// As much of the start of what it recorded as can be opened in a moment.
    pub fn read_start(&self) -> Result<Recording> {
        let mut recording =
            super::collect_up_to(QUICK_TO_OPEN, &self.path, &self.launch, self.exit, None)?;
        if let Some((run, stopped)) = recording.runs.first_mut().zip(self.stopped.as_ref()) {
            run.notes.retain(|note| !matches!(note, Note::Stopped(_) | Note::Signalled(_)));
            run.notes.insert(0, Note::Stopped(format!("{stopped}, and this is only its start")));
        }
        Ok(self.resolved(recording))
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
        command.envs(self.stacks.then_some((variable::STACKS, "1")));
        command.envs(self.limit.map(|limit| (variable::LIMIT, limit.to_string())));
        if are_taken {
            command.stdin(Stdio::null()).stdout(io::stderr());
        }
        let stamp = || fs::metadata(path).and_then(|file| file.modified()).ok();
        let (earlier, executable) = (stamp(), Executable::open(launch));
        let child = command.spawn().with_context(|| super::cannot_start(launch))?;
        let ending = self.supervise(child)?;

        if earlier.is_some() && stamp() == earlier {
            fs::remove_file(path).with_context(|| format!("cannot replace {}", path.display()))?;
        }
        let timeout = self.timeout.filter(|_| ending.timed_out);
        Ok(FreeRun {
            path: path.to_owned(),
            launch: launch.clone(),
            executable,
            exit: ending.exit,
            stopped: timeout.map(|it| format!("it was ended after {it:?}")),
            status: ending.status(),
            interruption: ending.interruption,
            deadline: ending.deadline,
        })
    }

    /// Runs the program without recording, and gives its status. It reads nothing, and writes to
    /// standard error.
    pub fn run_unrecorded(&self, launch: &Launch) -> Result<u8> {
        let mut command = super::command(launch, Path::new("/dev/null"))?;
        command.env_remove(variable::RECORD).stdin(Stdio::null()).stdout(io::stderr());
        let child = command.spawn().with_context(|| super::cannot_start(launch))?;
        Ok(self.supervise(child)?.status())
    }

    /// Waits for `child`, and ends it at the timeout or passes signals on to it.
    fn supervise(&self, child: Child) -> Result<Ending> {
        let (pid, exit) = watch(child);
        let timeout = self.timeout.map(|timeout| Instant::now() + timeout);
        let (mut timed_out, mut first, mut passing_on) = (false, None, None);
        loop {
            let exit = exit.recv_timeout(signals::POLL).ok().transpose()?;
            let now = Instant::now();
            let mut signal = passing_on.take_if(|(_, due)| now >= *due).map(|(signal, _)| signal);
            if let Some(taken) = signals::take() {
                // An editor's pause counts as Ctrl-C, even where the program ignores the real one.
                match first.is_some() || signals::is_ignored(taken as i32) {
                    true => signal = Some(Signal::SIGKILL),
                    false => passing_on = Some((taken, now + GRACE)),
                }
                first.get_or_insert((taken, now));
            }
            if let Some(exit) = exit {
                let (interruption, interrupted_at) = first.unzip();
                let deadline = timeout.into_iter().chain(interrupted_at).min();
                return Ok(Ending { exit, timed_out, interruption, deadline });
            }
            timed_out |= timeout.is_some_and(|timeout| now >= timeout);
            if let Some(signal) = timed_out.then_some(Signal::SIGKILL).or(signal) {
                // It may have ended this very moment.
                let _ = signal::kill(pid, signal);
            }
        }
    }
}

/// Waits for `child` on another thread, so that the caller can wait with a timeout.
pub(super) fn watch(mut child: Child) -> (Pid, Receiver<io::Result<ExitStatus>>) {
    let (pid, (ended, ending)) = (Pid::from_raw(child.id().cast_signed()), mpsc::channel());
    thread::spawn(move || ended.send(child.wait()));
    (pid, ending)
}
