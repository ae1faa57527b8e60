//! What wakes a task, or the future of a `block_on`. It works as a thread's park token does: a
//! wake-up causes the next poll, and several before that poll count as one.

use std::mem::{replace, take};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};

use super::runtime::Runtime;
use super::timer::Timers;
use super::{context, driver, wakers};
use crate::format::{Class, Kind};
use crate::log::settings;
use crate::os::hold;
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation, thread};
use crate::{libc, scheduler};

/// How a future comes to be polled.
pub(super) enum Style {
    /// By any worker of this runtime.
    Pool(Runtime),
    /// Once, on a thread of this runtime's that may block.
    Blocking(Runtime),
    /// By a runtime on one thread or a `LocalSet`, in the place of the thread that drives that.
    Nested,
    /// It is the future with which a thread drives a runtime.
    Root,
    /// It is any other future that a thread blocks on.
    Blocker,
}

pub(super) struct Task {
    pub style: Style,
    pub signal: Gate<Signal>,
    /// What has the runtime poll it.
    pub real: Mutex<Real>,
    pub timers: Timers,
    /// Whether its last poll left a waker with something outside the process.
    pub awaits_outside: AtomicBool,
}

#[derive(Default)]
pub(super) struct Real {
    pub waker: Option<Waker>,
    /// Hands it to its pool for the first time.
    pub launch: Option<Box<dyn FnOnce() + Send>>,
}

pub(super) struct Signal {
    class: Class,
    origin: Option<u64>,
    pub is_woken: bool,
    pub is_aborted: bool,
    /// Whether a nested task is between its resume and its suspend.
    is_polled: bool,
    pub has_hope: bool,
}

impl Primitive for Signal {
    const CLASS: Class = Class::Task;

    fn class(&self) -> Class {
        self.class
    }

    fn origin(&self) -> Option<u64> {
        self.origin
    }

    fn has_hope(&self) -> bool {
        self.has_hope
    }
}

impl Task {
    pub fn new(style: Style, origin: Option<u64>, birth: At) -> Arc<Task> {
        let is_spawned = !matches!(style, Style::Root | Style::Blocker);
        let signal = Signal {
            class: if is_spawned { Class::Task } else { Class::Waker },
            origin,
            is_woken: !matches!(style, Style::Blocker),
            is_aborted: false,
            is_polled: false,
            has_hope: false,
        };
        let (real, timers, awaits_outside) = Default::default();
        Arc::new(Task { style, signal: Gate::new(signal, birth), real, timers, awaits_outside })
    }

    /// Records a wake-up or an abort, and passes it on.
    pub fn notify(&self, operation: Operation) {
        let is_own = context::is_polled(std::ptr::from_ref(self).cast());
        let is_news = self.signal.apply(operation, |signal| {
            signal.is_aborted |= operation.kind == Kind::Abort;
            // Whether the runtime still counts a poll as under way is not recorded. So the task
            // itself passes on what comes during one.
            let is_news = !replace(&mut signal.is_woken, true) && (is_own || !signal.is_polled);
            Done::new(operation.kind, is_news)
        });
        match self.style {
            _ if !is_news => {}
            Style::Nested | Style::Root => self.wake_really(),
            Style::Pool(_) if !settings::is_scheduled() => self.wake_really(),
            _ if thread::key().is_none() => scheduler::look_again(),
            Style::Pool(_) | Style::Blocking(_) | Style::Blocker => {}
        }
    }

    /// Has the runtime poll it.
    pub fn wake_really(&self) {
        let mut real = hold(&self.real);
        let (launch, waker) = (real.launch.take(), real.waker.clone());
        drop(real);
        launch.into_iter().for_each(|launch| launch());
        waker.into_iter().for_each(Waker::wake);
    }

    pub fn set_real_waker(&self, waker: &Waker) {
        let mut real = hold(&self.real);
        if !real.waker.as_ref().is_some_and(|known| known.will_wake(waker)) {
            real.waker = Some(waker.clone());
        }
    }

    /// Records the start of a poll, and tells whether it is to be cancelled instead. Only the future
    /// of a blocked thread waits here: any other has been picked by its runtime already.
    pub fn resume(&self, operation: Operation) -> bool {
        let is_ready = |signal: &Signal| signal.is_woken || !matches!(self.style, Style::Blocker);
        self.awaits_outside.store(false, Relaxed);
        self.signal.perform(operation, is_ready, |signal, _| {
            signal.is_polled = matches!(self.style, Style::Nested);
            let kind = if take(&mut signal.is_woken) { Kind::Resume } else { Kind::Rouse };
            Done::new(kind, signal.is_aborted)
        })
    }

    /// Records the end of a nested task's poll.
    pub fn suspend(&self) {
        let is_woken = self.signal.apply(Operation::new(Kind::Suspend, At::Nowhere), |signal| {
            signal.is_polled = false;
            Done::new(Kind::Suspend, signal.is_woken)
        });
        if is_woken {
            self.wake_really();
        }
    }

    /// Whether something outside the process may wake it.
    pub fn has_outside(&self) -> bool {
        self.awaits_outside.load(Relaxed) || libc::has_handler()
    }
}

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if wakers::is_deferring() {
            wakers::wake_later(Arc::clone(self).into());
        } else if matches!(self.style, Style::Nested | Style::Root) && context::is_between_polls() {
            // The thread that happens to drive a runtime is no cause of what its timers wake.
            driver::note_wake();
            self.wake_really();
        } else {
            self.notify(Operation::new(Kind::WakeTask, At::Nowhere));
        }
    }
}
