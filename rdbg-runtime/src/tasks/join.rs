//! A task's handles: its result, and the way to abort it.

use std::mem::{needs_drop, replace};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use super::place::Place;
use super::spawn::Spawned;
use crate::format::{Class, Kind, ThreadKey, Value};
use crate::log::settings;
use crate::os::hold;
use crate::recorder::objects::gate::{Done, Primitive};
use crate::recorder::{At, Operation, Wait};

pub(super) struct Outcome {
    owner: ThreadKey,
    is_concluded: bool,
    joiner: Option<Waker>,
    /// Whether the output has been stored, and whether the handle has been dropped.
    is_stored: bool,
    is_detached: bool,
}

impl Outcome {
    pub fn of(owner: ThreadKey) -> Outcome {
        Outcome { owner, is_concluded: false, joiner: None, is_stored: false, is_detached: false }
    }
}

impl Primitive for Outcome {
    const CLASS: Class = Class::Outcome;

    fn origin(&self) -> Option<u64> {
        Some(self.owner.0)
    }
}

impl Spawned {
    /// Lets its handle have its result.
    pub(super) fn conclude(&self, is_cancelled: bool) {
        let joiner = self.outcome.apply(Operation::new(Kind::Conclude, At::Nowhere), |outcome| {
            outcome.is_concluded = true;
            let value = if is_cancelled { Value::Bool(true) } else { Value::None };
            Done::new(Kind::Conclude, outcome.joiner.take()).with(value)
        });
        joiner.into_iter().for_each(Waker::wake);
    }

    fn settle<R>(&self, act: impl FnOnce(&mut Outcome) -> R) -> R {
        let operation = Operation::new(Kind::Settle, At::Nowhere);
        self.outcome.apply(operation, |outcome| Done::new(Kind::Settle, act(outcome)))
    }
}

/// Where a task's output waits. Left to the runtime, it would be dropped by whichever of the task
/// and its handle is last, with no event to say which that was.
pub(super) struct Slot<T>(Mutex<Option<T>>);

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Slot(Mutex::new(None))
    }
}

impl<T> Slot<T> {
    pub fn fill(&self, output: T, spawned: Option<&Arc<Spawned>>) {
        *hold(&self.0) = Some(output);
        let store = |outcome: &mut Outcome| {
            outcome.is_stored = true;
            outcome.is_detached
        };
        if needs_drop::<T>() && spawned.is_some_and(|spawned| spawned.settle(store)) {
            drop(self.take());
        }
    }

    fn take(&self) -> Option<T> {
        hold(&self.0).take()
    }
}

/// A task, unless it is not recorded.
#[derive(Clone, Default)]
pub struct TaskRef(Option<Arc<Spawned>>);

impl TaskRef {
    /// Aborts it, and tells whether that is done.
    #[track_caller]
    pub fn abort(&self) -> bool {
        let operation = Operation::new(Kind::Abort, Place::here().0);
        self.0.as_ref().map(|spawned| spawned.task.notify(operation)).is_some()
    }

    /// Whether it has its result.
    #[track_caller]
    pub fn is_finished(&self) -> Option<bool> {
        let operation = Operation::new(Kind::PollTask, Place::here().0).with(Wait::No);
        Some(self.0.as_ref()?.outcome.apply(operation, |&mut Outcome { is_concluded, .. }| {
            Done::new(Kind::PollTask, is_concluded).with(Value::Bool(is_concluded))
        }))
    }

    /// Hands it to its pool with `launch`: at once, or when the scheduler first gives it the turn.
    pub fn launch(&self, launch: impl FnOnce() + Send + 'static) {
        match &self.0 {
            Some(spawned) if settings::is_scheduled() => {
                hold(&spawned.task.real).launch = Some(Box::new(launch));
            }
            _ => launch(),
        }
    }
}

/// What a `JoinHandle` has of ours.
pub struct Join<T> {
    /// Its task.
    pub task: TaskRef,
    slot: Arc<Slot<T>>,
    has_waker: AtomicBool,
    is_joined: AtomicBool,
}

impl<T> Join<T> {
    pub(super) fn new(spawned: Option<Arc<Spawned>>, slot: Arc<Slot<T>>) -> Self {
        Join { task: TaskRef(spawned), slot, has_waker: false.into(), is_joined: false.into() }
    }

    /// Polls for the result, which `real` gets from the runtime once it is there.
    #[track_caller]
    pub fn poll<E>(
        &self,
        cx: &mut Context<'_>,
        real: impl FnOnce(&mut Context<'_>) -> Poll<Result<(), E>>,
    ) -> Poll<Result<T, E>> {
        let caller = Place::here();
        let place = self.task.0.as_ref().map_or(caller, |spawned| caller.or(Place(spawned.at)));
        if self.watch(cx.waker(), place) == Some(false) {
            return Poll::Pending;
        }
        real(cx).map(|result| {
            self.is_joined.store(true, Relaxed);
            result.map(|()| self.slot.take().expect("a task that has finished has left its output"))
        })
    }

    /// Tells whether the result is there. If not, `waker` is woken when it is.
    pub fn watch(&self, waker: &Waker, Place(at): Place) -> Option<bool> {
        let spawned = self.task.0.as_ref()?;
        let mut waker = Some(waker.clone());
        self.has_waker.store(true, Relaxed);
        Some(spawned.outcome.apply(Operation::new(Kind::JoinTask, at).with(Wait::No), |outcome| {
            if outcome.is_concluded {
                return Done::new(Kind::JoinTask, true);
            }
            waker = replace(&mut outcome.joiner, waker.take());
            Done::new(Kind::AwaitJoin, false)
        }))
    }

    /// Gives up the result, and drops it if it is there.
    pub fn detach(&mut self) {
        let is_joined = replace(self.is_joined.get_mut(), true);
        let matters = !is_joined && (needs_drop::<T>() || *self.has_waker.get_mut());
        let Some(spawned) = self.task.0.as_ref().filter(|_| matters) else { return };
        let (is_stored, _joiner) = spawned.settle(|outcome| {
            outcome.is_detached = true;
            (outcome.is_stored, outcome.joiner.take())
        });
        if is_stored {
            // As in tokio, a panic in the output's destructor stops here.
            let output = std::panic::AssertUnwindSafe(self.slot.take());
            drop(std::panic::catch_unwind(move || drop(output)));
        }
    }
}
