//! Notices that a freely running program will never move again.
//!
//! A thread that has waited for a while without a timeout becomes a suspect. It is a deadlock when
//! every thread of the process is one, and each has found its condition false twice since the last
//! change in that: the first look may have come before the change, the second cannot have.

use std::sync::Mutex;
use std::time::Duration;

use super::{complain, harness, hold, process};
use crate::format::Note;
use crate::os::Task;

/// How often a waiting thread looks up.
pub(super) const PATROL: Duration = Duration::from_millis(50);

static CENSUS: Mutex<Census> = Mutex::new(Census { threads: 0, confirmed: 0, epoch: 0 });

struct Census {
    threads: usize,
    /// How many suspects have looked twice in this epoch.
    confirmed: usize,
    epoch: u64,
}

impl Census {
    fn start_over(&mut self) {
        self.epoch += 1;
        self.confirmed = 0;
    }
}

/// The threads of the process that could end a wait, if that can be told. A test harness's main
/// thread is not among them while it only waits for the tests.
pub(crate) fn tasks() -> Option<Vec<Task>> {
    let mut tasks = Task::all()?;
    tasks.retain(|&task| !harness::awaits_tests(task));
    Some(tasks)
}

pub(super) fn enter() {
    let mut census = hold(&CENSUS);
    census.threads += 1;
    census.start_over();
}

pub(super) fn leave() {
    let mut census = hold(&CENSUS);
    census.threads -= 1;
    census.start_over();
}

/// A thread that waits without a timeout.
#[derive(Default)]
pub(super) struct Suspect {
    epoch: u64,
    looks: u32,
}

impl Suspect {
    pub fn is_still_blocked(&mut self) {
        let mut census = hold(&CENSUS);
        if self.looks == 0 {
            census.start_over();
        }
        if self.epoch != census.epoch {
            (self.epoch, self.looks) = (census.epoch, 0);
        }
        self.looks += 1;
        census.confirmed += usize::from(self.looks == 2);
        if census.confirmed < census.threads {
            return;
        }
        // A thread that has recorded nothing yet may still come to the rescue.
        if tasks().is_some_and(|tasks| tasks.len() == census.threads) {
            complain("deadlock: every thread waits for another, so the program ends here");
            process::end(&Note::Deadlocked);
        }
        census.start_over();
    }
}

impl Drop for Suspect {
    fn drop(&mut self) {
        if self.looks > 0 {
            hold(&CENSUS).start_over();
        }
    }
}
