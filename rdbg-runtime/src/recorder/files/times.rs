//! The times of files on the virtual clock.
//!
//! The kernel stamps a file with the real time, which lags behind a run that skips its sleeps. So a
//! scheduled run remembers when it changed each file, and `stat` answers with that. The file itself
//! keeps its real times, which is what other processes and later runs should see.

use std::collections::BTreeMap;
use std::sync::Mutex;

use crate::format::Input;
use crate::os::{Inode, Status, hold};
use crate::scheduler;

/// The times of a file, in nanoseconds since 1970.
#[derive(Clone, Copy)]
pub(crate) struct Times {
    /// None if this run did not create it.
    pub created: Option<u64>,
    pub modified: u64,
    /// What the kernel had for `modified`. If it has another time now, someone else has set that.
    real: u64,
}

static TIMES: Mutex<BTreeMap<Inode, Times>> = Mutex::new(BTreeMap::new());

/// The program has just changed the file of which `status` tells, or made it if it `is_new`.
pub(super) fn stamp(is_new: bool, status: impl FnOnce() -> Option<Status>) {
    let Some(modified) = scheduler::glance(Input::WallClock) else { return };
    let Some(status) = status() else { return };
    let mut times = hold(&TIMES);
    let earlier = times.get(&status.inode).and_then(|times| times.created);
    let created = if is_new { Some(modified) } else { earlier };
    times.insert(status.inode, Times { created, modified, real: status.modified });
}

/// The program has set the times of `inode` itself.
pub(super) fn forget(inode: Inode) {
    hold(&TIMES).remove(&inode);
}

/// The times to show for `inode`, which the kernel says was last `modified` then.
pub(crate) fn of(inode: Inode, modified: u64) -> Option<Times> {
    hold(&TIMES).get(&inode).copied().filter(|times| times.real == modified)
}
