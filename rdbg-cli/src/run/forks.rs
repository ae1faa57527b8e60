//! Runs the program to one plan after another. It is started once, and forks before `main` for
//! each, so that every run has fresh statics and costs no loading.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Child, ExitStatus};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::symbols::{Executable, Resolver};
use crate::signals;
use anyhow::{Context, Result};
use nix::sys::signal::{self, Signal};
use nix::unistd::Pid;
use rdbg_debugger::recording::{Launch, Recording};
use rdbg_format::plan::{LivelockLimits, Plan};
use rdbg_format::variable;
use tempfile::TempDir;

/// A program that has not answered by then is not waiting before `main`.
const START_LIMIT: Duration = Duration::from_secs(20);

type ReasonToStop<'a> = dyn Fn() -> Option<&'static str> + 'a;

/// The process group and the folder of each server that has not been dropped.
static SERVERS: Mutex<Vec<(Pid, PathBuf)>> = Mutex::new(Vec::new());

fn servers() -> MutexGuard<'static, Vec<(Pid, PathBuf)>> {
    SERVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends every server and removes its files, where the threads that own them are not waited for.
pub fn end_all() {
    for (group, folder) in servers().drain(..) {
        // Both fail only if it is gone already.
        let _ = signal::killpg(group, Signal::SIGKILL);
        let _ = fs::remove_dir_all(folder);
    }
}

/// The program, waiting before `main`. Dropping it ends it, with everything that it started.
pub struct ForkServer {
    launch: Launch,
    server: Child,
    control: UnixStream,
    folder: TempDir,
    output: File,
    resolver: Resolver,
    /// How many idle steps the program's loops have turned out to need.
    patience: u64,
}

impl ForkServer {
    /// Starts the program. Its runs keep `all_values`, or thin out the hot ones.
    pub fn start(launch: &Launch, all_values: bool) -> Result<ForkServer> {
        // A search makes and drops thousands of small files a second, which is best kept off disk.
        let in_memory = (!all_values).then(|| TempDir::with_prefix_in("rdbg-", "/dev/shm").ok());
        let folder = in_memory.flatten().map_or_else(|| TempDir::with_prefix("rdbg-"), Ok);
        let folder = folder.context("cannot make a temporary folder")?;
        let output =
            File::options().create(true).append(true).open(folder.path().join("output"))?;
        let (control, theirs) = UnixStream::pair()?;
        control.set_read_timeout(Some(signals::POLL))?;
        control.set_write_timeout(Some(START_LIMIT))?;

        let mut command = super::command(launch, &folder.path().join("run.rdbg"))?;
        // The dynamic linker then does its work once, rather than in every run.
        command.env(variable::SERVE, "1").env("LD_BIND_NOW", "1");
        command.envs(all_values.then_some((variable::VALUES, "all")));
        // Resolving a backtrace takes longer than a hundred runs.
        command.env("RUST_BACKTRACE", "0");
        command
            .stdin(OwnedFd::from(theirs))
            .stdout(output.try_clone()?)
            .stderr(output.try_clone()?);
        let resolver = Resolver::new(Executable::open(launch), launch);
        let server =
            command.process_group(0).spawn().with_context(|| super::cannot_start(launch))?;
        servers().push((Pid::from_raw(server.id().cast_signed()), folder.path().to_owned()));
        Ok(ForkServer {
            launch: launch.clone(),
            server,
            control,
            folder,
            output,
            resolver,
            patience: 0,
        })
    }

    /// Has one run follow `plan`. It is cut short once there is a `reason_to_stop`.
    pub fn run(&mut self, plan: &Plan, reason_to_stop: &ReasonToStop<'_>) -> Result<Recording> {
        loop {
            let patience = self.patience.max(plan.livelock.patience);
            let livelock = LivelockLimits { patience, ..plan.livelock };
            let mut recording =
                self.run_once(&Plan { livelock, ..plan.clone() }.encode(), reason_to_stop)?;
            match super::needed_patience(&recording) {
                Some(steps) => self.patience = steps.max(patience.saturating_add(1)),
                None => {
                    self.resolver.resolve(&mut recording);
                    return Ok(recording);
                }
            }
        }
    }

    fn run_once(&mut self, plan: &[u8], reason_to_stop: &ReasonToStop<'_>) -> Result<Recording> {
        let path = self.folder.path().join("run.rdbg");
        // There is none before the first run.
        let _ = fs::remove_file(&path);
        let length = u32::try_from(plan.len()).context("the schedule is too long")?;
        self.output.set_len(0)?;

        let mut stopped = None;
        let mut exchange = || -> io::Result<i32> {
            self.control.write_all(&[&length.to_le_bytes(), plan].concat())?;
            let asked = Instant::now();
            let child = read_word(&mut self.control, || {
                if asked.elapsed() < START_LIMIT {
                    Ok(())
                } else {
                    Err(io::ErrorKind::TimedOut.into())
                }
            })?;
            read_word(&mut self.control, || {
                stopped = stopped.or_else(reason_to_stop);
                // It may have ended this very moment.
                let _ = stopped.map(|_| signal::kill(Pid::from_raw(child), Signal::SIGKILL));
                Ok(())
            })
        };
        let status = exchange().with_context(|| {
            format!(
                "{} does not take a schedule; build it again with this rdbg",
                self.launch.executable.display()
            )
        })?;
        super::collect(
            &path,
            &self.launch,
            ExitStatus::from_raw(status),
            stopped.map(str::to_owned),
        )
    }

    /// What the last run printed, on either stream.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.folder.path().join("output")).unwrap_or_default())
            .into_owned()
    }
}

/// Reads four bytes, and calls `meanwhile` each time that they have not come yet.
fn read_word(
    control: &mut UnixStream,
    mut meanwhile: impl FnMut() -> io::Result<()>,
) -> io::Result<i32> {
    let (mut word, mut filled) = ([0; 4], 0);
    while filled < word.len() {
        match control.read(&mut word[filled..]) {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(count) => filled += count,
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
                ) =>
            {
                meanwhile()?
            }
            Err(error) => return Err(error),
        }
    }
    Ok(i32::from_le_bytes(word))
}

impl Drop for ForkServer {
    fn drop(&mut self) {
        let group = Pid::from_raw(self.server.id().cast_signed());
        servers().retain(|server| server.0 != group);
        // Both fail only if it is gone already.
        let _ = signal::killpg(group, Signal::SIGKILL);
        let _ = self.server.wait();
    }
}
