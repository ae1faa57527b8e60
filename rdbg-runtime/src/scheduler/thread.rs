//! What the scheduler knows of one thread.

use std::sync::{Arc, Condvar};

use super::clock::{Clock, Readings, Timer};
use super::condition::Condition;
use super::spin::Spin;
use super::stopwatch::Stopwatch;
use super::{Carriage, Choice, Request, Turn};
use crate::format::{Kind, ThreadKey};
use crate::log::Wait;
use crate::os::Tid;

pub(super) struct Thread {
    pub key: ThreadKey,
    /// The kernel thread that runs it.
    pub tid: Option<Tid>,
    pub status: Status,
    /// What it is waiting to do, or did last.
    pub request: Option<Request>,
    /// When that request times out, on the virtual clock.
    pub timer: Option<Timer>,
    /// Whether it has had a turn.
    pub has_moved: bool,
    /// Whether it has said that it waits for something outside the process.
    pub is_outside: bool,
    pub readings: Readings,
    /// It runs while the thread does, once the program has read the clock.
    pub stopwatch: Option<Stopwatch>,
    pub spin: Spin,
    /// Notified when it is given the turn.
    pub wakeup: Arc<Condvar>,
    /// How it gets a kernel thread, while it is a task that has made its request without one.
    pub carriage: Option<Carriage>,
}

pub(super) enum Status {
    Running,
    /// Running, but stuck in something unrecorded, so the others do not wait for it.
    Away,
    Waiting(Condition),
    Chosen(Turn),
    /// It shares a kernel thread with others, and only their runtime says when it runs again.
    Dormant,
    Ended,
}

impl Thread {
    pub fn new(key: ThreadKey, readings: Readings, wakeup: Arc<Condvar>) -> Thread {
        let (status, spin) = (Status::Running, Spin::default());
        let (tid, request, timer) = (None, None, None);
        Thread {
            key,
            tid,
            status,
            request,
            timer,
            has_moved: false,
            is_outside: false,
            readings,
            stopwatch: None,
            spin,
            wakeup,
            carriage: None,
        }
    }

    /// Notes that it is about to do `request`.
    pub fn ask(&mut self, request: Request, clock: &Clock) {
        self.request = Some(request);
        self.timer = match request.operation.wait {
            Wait::For(timeout) => clock.timer(timeout),
            Wait::Forever | Wait::No => None,
        };
    }

    pub fn is_waiting(&self) -> bool {
        matches!(self.status, Status::Waiting(_)) && !self.lacks_worker()
    }

    /// Whether it is a task that could not be polled now, since every worker has another.
    pub fn lacks_worker(&self) -> bool {
        self.carriage.as_ref().is_some_and(|carriage| !(carriage.has_worker)())
    }

    pub fn is_away(&self) -> bool {
        matches!(self.status, Status::Away)
            || self.is_outside && self.is_waiting() && !self.is_ready()
    }

    /// Whether it can move without timing out.
    pub fn is_ready(&self) -> bool {
        let Status::Waiting(condition) = &self.status else { return false };
        !self.lacks_worker()
            && (self.request.is_some_and(|it| it.operation.wait == Wait::No) || condition.holds())
    }

    /// Whether it can move without any other thread, be that only by timing out.
    pub fn can_move(&self) -> bool {
        self.is_waiting() && self.timer.is_some() || self.is_ready()
    }

    /// Whether its time has run out. A timeout of zero is an option rather than a duty, since a
    /// spurious wake-up is one.
    pub fn is_due(&self, now: u64) -> bool {
        self.is_waiting()
            && self.timer.is_some_and(|it| it.start < it.deadline && it.deadline <= now)
    }

    /// Whether a plan can have it time out, or stop parking without its token.
    pub fn can_fail(&self, choice: Choice) -> bool {
        let is_parked = matches!(self.wants(), Some(Kind::Park | Kind::Resume));
        choice == Choice::Fail && (self.can_move() || self.is_waiting() && is_parked)
    }

    pub fn wants(&self) -> Option<Kind> {
        self.request.map(|request| request.operation.kind)
    }

    pub fn is_spinning(&self) -> bool {
        self.request.is_some_and(|request| self.spin.would_repeat(request))
    }
}
