//! Runs the program once with nothing recorded or scheduled, before rdbg blames it for a failure
//! that needs no race and no lateness. If that passes, rdbg's model is the suspect.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use nix::sys::signal::{self, Signal};
use nix::unistd::Pid;
use rdbg_debugger::history::{History, Outcome, RunId};
use rdbg_debugger::recording::Launch;
use rdbg_debugger::search::Deadline;
use rdbg_format::variable;

/// How long the free run gets. One that is expected to hang would use up all of it.
const TIME: Duration = Duration::from_secs(5);
const TIME_FOR_A_HANG: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(2);

/// Whether the failed `run` has no race and no lateness, and yet the program passes by itself
/// before the `deadline`.
pub fn passes_freely(history: &History, run: RunId, launch: &Launch, deadline: &Deadline) -> bool {
    // A program that passes says nothing against a data race.
    let has_race =
        history.every_race(run).next().is_some() || history.run(run).data_race().is_some();
    if has_race || !history.run(run).lateness().is_zero() {
        return false;
    }
    let hangs = history.run(run).outcome() == Outcome::Deadlock;
    let limit = Deadline::after(Some(if hangs { TIME_FOR_A_HANG } else { TIME }));
    let Ok(mut command) = super::command(launch, Path::new("/dev/null")) else { return false };
    command.env_remove(variable::RECORD).env("RUST_BACKTRACE", "0").process_group(0);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    let Ok(mut child) = command.spawn() else { return false };
    while limit.reason().or(deadline.reason()).is_none() {
        match child.try_wait() {
            Ok(Some(status)) => return status.success(),
            Ok(None) => thread::sleep(POLL),
            Err(_) => break,
        }
    }
    // Both fail only if it is gone already.
    let _ = signal::killpg(Pid::from_raw(child.id().cast_signed()), Signal::SIGKILL);
    let _ = child.wait();
    false
}
