//! Raw locks: they hold no value, have no guards and are never poisoned.

mod mutex;
mod shared;

use std::panic::Location;
use std::ptr;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

pub use mutex::Exclusive;
pub use shared::Shared;

use super::Wait;
use super::contents::Contents;
use crate::format::{self, Kind};
use crate::recorder::gate::{Done, Gate, Primitive, Turn};
use crate::recorder::value::{Renderer, Value};
use crate::recorder::{self, At, Operation, hold, thread};

/// A raw mutex.
pub type MutexLock = Lock<Exclusive>;
/// A raw reader-writer lock.
pub type SharedLock = Lock<Shared>;

/// A raw lock with the state `S`.
pub struct Lock<S> {
    gate: Gate<S>,
    contents: Mutex<Option<Contents>>,
    /// Whether the recording has the value that is behind the lock now.
    is_value_known: AtomicBool,
    /// How many threads are trying to get in, and how many tries have ended.
    contenders: AtomicU32,
    tries: AtomicU32,
}

/// A lock, as far as the value beside it goes.
pub trait Beside {
    /// Records that the owner takes `&mut` to the value.
    fn lend_exclusively(&self, place: &'static Location<'static>);

    /// The value is no longer there.
    fn forget_value(&self);

    /// Records the value, unless the recording has it. The thread has just taken the lock.
    #[track_caller]
    fn look(&self);

    /// Where the way to the value is kept.
    fn slot(&self) -> Slot<'_>;
}

/// Where a lock keeps the way to its value.
pub struct Slot<'a> {
    contents: &'a Mutex<Option<Contents>>,
    is_value_known: &'a AtomicBool,
}

impl dyn Beside + '_ {
    /// From now on, records `value` with `renderer`.
    ///
    /// # Safety
    /// `value` must be what the lock guards, in the same struct, until [`Beside::forget_value`].
    #[expect(unsafe_code)]
    pub unsafe fn guards<T: ?Sized>(&self, value: *const T, renderer: Renderer<T>) {
        let (slot, address) = (self.slot(), ptr::from_ref(self).addr());
        if hold(slot.contents).replace(Contents::new(address, value, renderer)).is_none() {
            slot.is_value_known.store(false, Relaxed);
        }
    }
}

#[expect(private_bounds, reason = "the two states are all there are")]
impl<S: Primitive> Lock<S> {
    const fn with(state: S) -> Self {
        Lock {
            gate: Gate::new(state, At::Nowhere),
            contents: Mutex::new(None),
            is_value_known: AtomicBool::new(false),
            contenders: AtomicU32::new(0),
            tries: AtomicU32::new(0),
        }
    }

    /// A step towards holding the lock.
    fn contend<R>(
        &self,
        (kind, wait, at): (Kind, Wait, At),
        is_ready: impl Fn(&S) -> bool,
        act: impl FnOnce(&mut S, Turn) -> Done<R>,
    ) -> R {
        self.contenders.fetch_add(1, Relaxed);
        let result =
            self.gate.perform(Operation::new(kind, at).with(wait.patience()), is_ready, act);
        self.tries.fetch_add(1, Relaxed);
        self.contenders.fetch_sub(1, Relaxed);
        result
    }

    /// Runs `release`, and then lets a thread that was waiting go first. Under the scheduler any
    /// thread may go first, since the other might not have been waiting yet.
    pub fn fairly(&self, release: impl FnOnce(&Self)) {
        let tries = self.tries.load(Relaxed);
        release(self);
        if thread::with(|recorder| recorder.is_some_and(|recorder| recorder.give_way())) {
            return;
        }
        while self.contenders.load(Relaxed) > 0 && self.tries.load(Relaxed) == tries {
            std::thread::yield_now();
        }
    }

    /// Calls `action` with the value. This thread holds the lock.
    #[expect(unsafe_code)]
    fn with_value<R>(&self, action: impl FnOnce(Value<'_>) -> R) -> R {
        let contents = *hold(&self.contents);
        // SAFETY: whoever called `guards` promised that the value is beside the lock.
        let value = contents.as_ref().map(|it| unsafe { it.show(ptr::from_ref(self).addr()) });
        action(value.unwrap_or(Value::opaque()))
    }

    /// The value that the holder leaves.
    fn render(&self, at: At) -> format::Value<'static> {
        if !recorder::is_on() {
            return format::Value::None;
        }
        self.with_value(|value| value.render(at))
    }

    fn record_found(&self, at: At) {
        if recorder::is_on() && !self.is_value_known.swap(true, Relaxed) {
            self.with_value(|value| value.record_as_found(at));
        }
    }

    /// An event that is always possible.
    fn step(&self, kind: Kind, at: At, value: format::Value<'static>, act: impl FnOnce(&mut S)) {
        self.gate.apply(Operation::new(kind, at), |state| {
            act(state);
            Done::new(kind, ()).with(value)
        });
    }

    /// An event that only looks, and is `Free` if it finds nothing in the way.
    fn is_taken(&self, at: At, find: impl FnOnce(&S) -> Kind) -> bool {
        let operation = Operation::new(Kind::Free, at).with(Wait::No.patience());
        self.gate.apply(operation, |state| {
            let kind = find(state);
            Done::new(kind, kind != Kind::Free)
        })
    }
}

impl<S: Primitive> Beside for Lock<S> {
    fn lend_exclusively(&self, place: &'static Location<'static>) {
        // Until some thread has taken the lock, this is still part of making it.
        if self.is_value_known.swap(false, Relaxed) {
            self.step(Kind::Exclusive, At::Caller(place), format::Value::None, |_| ());
        }
    }

    fn forget_value(&self) {
        *hold(&self.contents) = None;
    }

    fn look(&self) {
        self.record_found(At::caller());
    }

    fn slot(&self) -> Slot<'_> {
        Slot { contents: &self.contents, is_value_known: &self.is_value_known }
    }
}
