//! Keeps a thread that blocks or spins in something unrecorded from hanging the run.

use std::time::{Duration, Instant};

use super::table::{Status, Table};
use crate::format::Note;
use crate::os::Task;
use crate::recorder::process;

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
        let (now, progress) = (Instant::now(), self.progress);
        let Some(stall) = self.watchdog.0.as_mut().filter(|stall| stall.progress == progress)
        else {
            self.watchdog.0 = Some(Stall { progress, since: now, last_look: now, looks_asleep: 0 });
            return;
        };
        if now - stall.last_look < PATROL {
            return;
        }
        // Asking about every task tells a real wait from one for a thread that lacks a processor.
        let is_patrol =
            |task| self.threads.iter().any(|it| it.task == Some(task) && it.is_waiting());
        let is_quiet = |task: Task| task == Task::current() || is_patrol(task) || task.is_asleep();
        let all_asleep = Task::all().is_some_and(|tasks| tasks.into_iter().all(is_quiet));
        stall.last_look = now;
        stall.looks_asleep = if all_asleep { stall.looks_asleep + 1 } else { 0 };

        let (looks_asleep, since) = (stall.looks_asleep, stall.since);
        if looks_asleep >= LOOKS_TO_GIVE_UP && self.is_following() {
            process::end(&Note::Strayed(
                "a thread waits for something that is not recorded".into(),
            ));
        }
        if looks_asleep >= LOOKS_ASLEEP || now - since >= LONG_COMPUTATION {
            for thread in self.threads.iter_mut().filter(|it| matches!(it.status, Status::Running))
            {
                thread.status = Status::Away;
            }
        }
        self.advance();
    }
}
