//! A runtime on one thread.
//!
//! Its queue, its timers and its paused clock are tokio's own, and follow from the steps of that
//! thread. What does not is recorded here: each piece of work that another thread posts, each look
//! for such work, and each wait.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::mem::take;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Waker;
use std::time::{Duration, Instant};

use super::context::{self, DRIVEN};
use super::runtime::Runtime;
use crate::format::{Class, Kind, ThreadKey, Value};
use crate::libc;
use crate::os::hold;
use crate::recorder::objects::gate::{Done, Gate, Primitive, Turn};
use crate::recorder::{self, At, Operation, Wait, thread};
use crate::scheduler::Choice;

/// While the kernel must be asked too, work that is posted waits this long at most.
const OUTSIDE_SLICE: Duration = Duration::from_millis(5);
/// tokio rounds deadlines up to this.
const GRAIN: Duration = Duration::from_millis(1);
/// A systematic search tries stalls up to this length. Chance tries any that the slack allows.
const LONGEST_SYSTEMATIC_STALL: Duration = Duration::from_secs(1);

/// The timers that are set, by deadline and number, each with its place and its task.
type Timers = BTreeMap<(Instant, u64), (At, Option<ThreadKey>)>;

pub(super) struct Driver {
    inbox: Gate<Inbox>,
    pub timers: Mutex<Timers>,
    /// Whether a task has waited for something outside the process.
    pub has_outside: AtomicBool,
}

struct Inbox {
    origin: Option<u64>,
    has_work: bool,
    /// The wakers of sockets that have become ready.
    ready: Vec<Waker>,
    /// How many blocking tasks keep a paused clock from advancing.
    blocking: isize,
}

impl Primitive for Inbox {
    const CLASS: Class = Class::Runtime;

    fn origin(&self) -> Option<u64> {
        self.origin
    }
}

thread_local! {
    static IS_PARKING: Cell<bool> = const { Cell::new(false) };
    static HAS_WOKEN: Cell<bool> = const { Cell::new(false) };
}

/// The driver has woken a task.
pub(super) fn note_wake() {
    HAS_WOKEN.set(true);
}

impl Driver {
    pub fn new(origin: Option<u64>) -> Driver {
        let inbox = Inbox { origin, has_work: false, ready: Vec::new(), blocking: 0 };
        Driver {
            inbox: Gate::new(inbox, At::Nowhere),
            timers: Mutex::default(),
            has_outside: false.into(),
        }
    }

    fn post<R>(&self, act: impl FnOnce(&mut Inbox) -> R) -> R {
        self.inbox.apply(Operation::new(Kind::Post, At::Nowhere), |inbox| {
            inbox.has_work = true;
            Done::new(Kind::Post, act(inbox))
        })
    }

    fn fetch<R>(&self, look: impl FnOnce(&Inbox) -> R) -> R {
        let operation = Operation::new(Kind::Fetch, At::Nowhere);
        self.inbox.apply(operation, |inbox| Done::new(Kind::Fetch, look(inbox)))
    }

    /// Has `waker` woken when the runtime next asks for sockets that are ready.
    pub fn post_ready(&self, waker: Waker) {
        self.post(|inbox| inbox.ready.push(waker));
    }
}

/// This thread drives a runtime for as long as it is kept.
pub struct Driving(usize);

impl Drop for Driving {
    fn drop(&mut self) {
        DRIVEN.set(self.0);
    }
}

impl Runtime {
    /// This thread starts to drive it.
    pub fn drive(&self) -> Driving {
        Driving(DRIVEN.replace(if context::is_recorded() { self.address() } else { 0 }))
    }

    fn is_driven_here(&self) -> bool {
        DRIVEN.get() == self.address()
    }

    /// Runs `work`, which gives the runtime something to do.
    pub fn deliver<R>(&self, work: impl FnOnce() -> R) -> R {
        if self.is_driven_here() { work() } else { self.hand_over(work) }
    }

    /// Runs `work`, which may change the thread that drives it.
    pub fn hand_over<R>(&self, work: impl FnOnce() -> R) -> R {
        if recorder::is_on() { self.driver.post(|_| work()) } else { work() }
    }

    /// Runs `look`, whose result another thread may decide.
    pub fn fetch<R>(&self, look: impl FnOnce() -> R) -> R {
        if self.is_driven_here() { self.driver.fetch(|_| look()) } else { look() }
    }

    pub(super) fn count_blocking(&self, change: isize) {
        if self.workers() == 0 {
            self.driver.post(|inbox| inbox.blocking += change);
        }
    }

    /// Whether a paused clock may jump, if it `can` as far as tokio knows.
    pub fn may_advance(&self, can: impl FnOnce() -> bool) -> bool {
        match self.is_driven_here() {
            true => self.driver.fetch(|inbox| inbox.blocking == 0 && can()),
            false => can(),
        }
    }

    /// Whether the wait that the runtime is about to make is for [`park`](Self::park) to make.
    pub fn parks_here(&self) -> bool {
        self.is_driven_here() && !IS_PARKING.get()
    }

    /// Waits for work. `real` asks the kernel for as long as it is told.
    pub fn park(&self, timeout: Option<Duration>, real: impl FnMut(Duration)) {
        let mut wait = match timeout {
            Some(Duration::ZERO) => Wait::No,
            timeout => timeout.map_or(Wait::Forever, Wait::For),
        };
        if self.driver.has_outside.load(Relaxed) || libc::has_handler() {
            thread::wait_outside(|| self.park_in_kernel(timeout.unwrap_or(Duration::MAX), real));
            wait = Wait::No;
        }
        let timers = hold(&self.driver.timers);
        let at =
            timers.values().next().filter(|_| timeout.is_some()).map_or(At::Nowhere, |it| it.0);
        drop(timers);
        let act = |inbox: &mut Inbox, _| {
            let kind = if take(&mut inbox.has_work) { Kind::Drive } else { Kind::DriveOn };
            Done::new(kind, take(&mut inbox.ready))
        };
        let operation = Operation::new(Kind::Drive, at).with(wait);
        let ready = self.driver.inbox.perform(operation, |inbox| inbox.has_work, act);
        ready.into_iter().for_each(Waker::wake);
    }

    fn park_in_kernel(&self, mut left: Duration, mut real: impl FnMut(Duration)) {
        let has_work = || HAS_WOKEN.get() || self.driver.inbox.unrecorded(|inbox| inbox.has_work);
        IS_PARKING.set(true);
        HAS_WOKEN.set(false);
        loop {
            let slice = if has_work() { Duration::ZERO } else { left.min(OUTSIDE_SLICE) };
            real(slice);
            left -= slice;
            if left.is_zero() || has_work() {
                break;
            }
        }
        IS_PARKING.set(false);
    }

    /// The runtime is about to fire the timers that are due by the clock that `now` reads. Lets the
    /// scheduler make it so late that the next one is due as well.
    pub fn linger(&self, now: impl Fn() -> Instant) {
        if !self.is_driven_here() || hold(&self.driver.timers).is_empty() {
            return;
        }
        let (earlier, mut time) = (now(), now());
        // Only a paused clock shows one time twice, and nothing is late by that.
        while earlier != time && self.stall_past_next_timer(time) {
            time = now();
        }
    }

    fn stall_past_next_timer(&self, now: Instant) -> bool {
        let timers = hold(&self.driver.timers);
        let Some((&(deadline, _), &(at, _))) = timers.range((now, 0)..).next() else {
            return false;
        };
        let mut held = Vec::from_iter(timers.range(..(now, 0)).filter_map(|it| it.1.1));
        if held.is_empty() {
            held.extend(thread::key());
        }
        drop(timers);
        let time = deadline - now + GRAIN;
        let may_stall = |it: &mut thread::Recorder| Some(it.seat.as_ref()?.may_stall(time, at));
        let may_stall = thread::with(|recorder| may_stall(recorder?)) == Some(true);
        let act = |_: &mut Inbox, turn: Turn| {
            let stalls = may_stall && turn.choice.among(2) == 1;
            let ways = if stalls || time <= LONGEST_SYSTEMATIC_STALL { 2 } else { 1 };
            let value = ways * i64::from(Choice::MOST_WAYS) + i64::from(stalls);
            Done::new(Kind::Linger, stalls).with(Value::Int(value))
        };
        let stalls = self.driver.inbox.perform(Operation::new(Kind::Linger, at), |_| true, act);
        if stalls {
            thread::with(|recorder| recorder?.seat.as_ref().map(|seat| seat.stall(time, held)));
        }
        stalls
    }
}
