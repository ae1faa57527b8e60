//! The seats of tasks, which have a kernel thread only while they are being polled.
//!
//! A task of a pool makes its request and gives its worker up. Its runtime hears of a wake-up only
//! once that request is granted, so the scheduler chooses which task is polled next.
//!
//! Tasks that share one kernel thread are left to their runtime, whose order programs rely on. All
//! but the one that is running are dormant.

use std::time::Duration;

use super::condition::Condition;
use super::table::Table;
use super::thread::{Status, Thread};
use super::{Request, Seat, TABLE, hand_over};
use crate::format::ThreadKey;
use crate::log::At;
use crate::os::{Tid, hold};

/// How a task that has been given the turn comes by a kernel thread.
pub(crate) struct Carriage {
    /// Whether a worker is free to poll it.
    pub has_worker: Box<dyn Fn() -> bool + Send>,
    /// Has the runtime poll it. This runs inside the scheduler, so it must record nothing.
    pub dispatch: Box<dyn Fn() + Send>,
}

/// Something outside the recording has changed what a thread waits for.
pub(crate) fn look_again() {
    if let Some(table) = TABLE.get() {
        let mut table = hold(table);
        table.follow_real_time(None);
        table.advance();
        hand_over(table);
    }
}

impl Seat {
    /// Makes a `request` without waiting for it. The next wait for a turn is for this one.
    pub fn post(
        &self,
        request: Request,
        is_ready: Box<dyn Fn() -> bool + Send>,
        carriage: Carriage,
    ) {
        let mut guard = self.table();
        let table = &mut *guard;
        let thread = &mut table.threads[self.index];
        thread.ask(request, &table.clock);
        (thread.tid, thread.stopwatch, thread.carriage) = (None, None, Some(carriage));
        table.arrive(self.index, Condition::Owned(is_ready));
        hand_over(guard);
    }

    /// Whether a request that it has posted is still to be granted.
    pub fn is_posted(&self) -> bool {
        matches!(self.table().threads[self.index].status, Status::Waiting(_))
    }

    /// Another thread goes on in its place, on the same kernel thread.
    pub fn rest(&self) {
        let thread = &mut self.table().threads[self.index];
        (thread.status, thread.stopwatch) = (Status::Dormant, None);
    }

    /// This kernel thread runs it from now on.
    pub fn take_up(&self) {
        let thread = &mut self.table().threads[self.index];
        thread.tid = Some(Tid::current());
        if matches!(thread.status, Status::Dormant) {
            thread.status = Status::Running;
        }
    }

    /// Whether the slack allows a stall of this length, for the timer `at` this place.
    pub fn may_stall(&self, time: Duration, at: At) -> bool {
        self.table().clock.allows(nanoseconds(time), at)
    }

    /// Its step takes this much `time`, which makes the `held` tasks late.
    pub fn stall(&self, time: Duration, held: Vec<ThreadKey>) {
        let mut table = self.table();
        let step = table.progress - 1;
        table.clock.stall(nanoseconds(time), step, held);
    }
}

/// A stall of more than a year would only overflow the clock.
fn nanoseconds(time: Duration) -> u64 {
    time.min(Duration::from_secs(1 << 25)).as_nanos() as u64
}

impl Thread {
    /// Why its runtime cannot poll it now, if that is what keeps it from moving.
    pub fn held_by_runtime(&self) -> Option<&'static str> {
        match self.status {
            Status::Dormant => Some(
                "the runtime cannot reach this state: it polls the tasks of one thread in its \
                 own order, each up to an await",
            ),
            Status::Waiting(_) if self.lacks_worker() => {
                Some("the runtime cannot reach this state: each of its workers has another task")
            }
            _ => None,
        }
    }
}

impl Table {
    /// Why reversing races may miss a run here: a runtime orders tasks with no event that says so.
    pub fn limit_of_runtime(&self) -> Option<&'static str> {
        if !self.is_exact || !self.threads.iter().any(|it| it.held_by_runtime().is_some()) {
            return None;
        }
        let is_live = |it: &&Thread| !matches!(it.status, Status::Dormant | Status::Ended);
        (self.threads.iter().filter(is_live).count() > 1)
            .then_some("tasks had to take turns on a thread, in orders that races do not show")
    }
}
