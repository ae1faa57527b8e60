//! Notices that a freely running program will never move again.
//!
//! A thread that has waited for a while without a timeout becomes a suspect. It is a deadlock when
//! every thread of the process is one, and each has found its condition false twice since the last
//! change in that: the first look may have come before the change, the second cannot have.

use std::sync::Mutex;
use std::time::Duration;

use super::{carriers, harness};
use crate::format::Note;
use crate::log::store;
use crate::os::Tid;
use crate::os::{complain, hold};

/// How often a waiting thread looks up.
pub(in crate::recorder) const PATROL: Duration = Duration::from_millis(50);

static CENSUS: Mutex<Census> =
    Mutex::new(Census { threads: 0, confirmed: 0, epoch: 0, switches: 0 });

struct Census {
    threads: usize,
    /// How many suspects have looked twice in this epoch.
    confirmed: usize,
    epoch: u64,
    /// How often workers had changed tasks at the last look. A change makes for a new epoch.
    switches: u64,
}

impl Census {
    fn start_over(&mut self) {
        self.epoch += 1;
        self.confirmed = 0;
    }
}

/// The threads of the process that could end a wait, if that can be told. A test harness's main
/// thread is not among them while it only waits for the tests.
pub(crate) fn active_threads() -> Option<Vec<Tid>> {
    let mut tids = Tid::all()?;
    tids.retain(|&tid| !harness::awaits_tests(tid));
    carriers::leave_out(&mut tids);
    Some(tids)
}

pub(in crate::recorder) fn enter() {
    let mut census = hold(&CENSUS);
    census.threads += 1;
    census.start_over();
}

pub(in crate::recorder) fn leave() {
    let mut census = hold(&CENSUS);
    census.threads -= 1;
    census.start_over();
}

/// A thread that waits without a timeout.
#[derive(Default)]
pub(in crate::recorder) struct Suspect {
    epoch: u64,
    looks: u32,
}

impl Suspect {
    pub fn is_still_blocked(&mut self) {
        let mut census = hold(&CENSUS);
        if self.looks == 0 {
            census.threads += usize::from(carriers::set_suspect(true));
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
        let switches = carriers::switches_if_quiet();
        let is_quiet = switches.is_some_and(|it| it == std::mem::replace(&mut census.switches, it));
        if is_quiet && active_threads().is_some_and(|tids| tids.len() == census.threads) {
            complain("deadlock: every thread waits for another, so the program ends here");
            store::end_run(&Note::Deadlocked);
        }
        census.start_over();
    }
}

impl Drop for Suspect {
    fn drop(&mut self) {
        if self.looks > 0 {
            let mut census = hold(&CENSUS);
            census.threads -= usize::from(carriers::set_suspect(false));
            census.start_over();
        }
    }
}
