//! Keeps a thread that blocks or spins in something unrecorded from hanging the run.

use std::time::{Duration, Instant};

use super::table::Table;
use super::thread::{Status, Thread};
use crate::format::Note;
use crate::log::store;
use crate::os::Tid;

/// How often waiting threads look up.
pub(super) const PATROL: Duration = Duration::from_millis(15);
/// After this many looks at which the whole process slept, the others may move.
const LOOKS_ASLEEP: u32 = 3;
/// They may also move once a thread has computed for this long.
const LONG_COMPUTATION: Duration = Duration::from_secs(2);
/// After this many, a plan that waits for such a thread is given up.
const LOOKS_TO_GIVE_UP: u32 = 600;

#[derive(Default)]
pub(super) struct Watchdog(Option<Stall>);

struct Stall {
    progress: u64,
    since: Instant,
    last_look: Instant,
    looks_asleep: u32,
}

impl Table {
    pub fn patrol(&mut self) {
        self.follow_real_time(None);
        let (now, progress) = (Instant::now(), self.progress);
        let Some(stall) = self.watchdog.0.as_mut().filter(|stall| stall.progress == progress)
        else {
            self.watchdog.0 = Some(Stall { progress, since: now, last_look: now, looks_asleep: 0 });
            return;
        };
        if now - stall.last_look < PATROL {
            return;
        }
        // Asking about every thread tells a real wait from one for a thread that lacks a processor.
        let is_patrol = |tid| self.threads.iter().any(|it| it.tid == Some(tid) && it.is_waiting());
        let is_quiet = |tid: Tid| tid == Tid::current() || is_patrol(tid) || tid.is_asleep();
        let all_asleep = Tid::all().is_some_and(|tids| tids.into_iter().all(is_quiet));
        stall.last_look = now;
        stall.looks_asleep = if all_asleep { stall.looks_asleep + 1 } else { 0 };

        let (looks_asleep, since) = (stall.looks_asleep, stall.since);
        if looks_asleep >= LOOKS_TO_GIVE_UP && self.is_following() {
            store::end_run(&Note::Strayed(
                "a thread waits for something that is not recorded".into(),
            ));
        }
        let is_stalled = looks_asleep >= LOOKS_ASLEEP || now - since >= LONG_COMPUTATION;
        let is_stuck = |it: &&mut Thread| {
            matches!(it.status, Status::Running) && (is_stalled || it.is_outside)
        };
        let stuck =
            self.threads.iter_mut().filter(is_stuck).map(|it| it.status = Status::Away).count();
        self.follow_real_time((stuck > 0).then_some(since));
        self.advance();
    }
}
