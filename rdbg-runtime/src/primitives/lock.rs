//! What a mutex and a reader-writer lock have in common.
//!
//! The operations take closures that run within the event's step. With them, std's types take and
//! release std's own lock while it is certain to be free, and so poison it at the recorded event.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::format::{Kind, Value};
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation, Wait};

/// The state of one sort of lock.
pub(crate) trait LockState: Primitive {
    /// The state in which no thread holds the lock.
    const FREE: Self;

    /// Makes the change of a release or a downgrade of this `kind`.
    fn release(&mut self, kind: Kind);

    /// Whether a thread holds the lock exclusively, or waits only for readers to leave.
    fn is_claimed(&self) -> bool;
}

/// A lock with the state `S`.
pub(crate) struct Lock<S> {
    pub(super) gate: Gate<S>,
    /// Whether the recording has the value that the lock guards now.
    is_value_known: AtomicBool,
}

impl<S: LockState> Lock<S> {
    pub const fn new(birth: At) -> Self {
        Lock { gate: Gate::new(S::FREE, birth), is_value_known: AtomicBool::new(false) }
    }

    /// Releases or downgrades the lock. `value` is what an exclusive holder leaves in it.
    #[inline]
    pub fn release<R>(
        &self,
        kind: Kind,
        at: At,
        value: Value<'static>,
        leave: impl FnOnce() -> R,
    ) -> R {
        self.gate.apply(Operation::new(kind, at), |state| {
            state.release(kind);
            Done::new(kind, leave()).with(value)
        })
    }

    /// Runs `action` as an event that leaves the lock's state as it is.
    pub fn record<R>(&self, kind: Kind, at: At, action: impl FnOnce() -> R) -> R {
        self.gate.apply(Operation::new(kind, at), |_| Done::new(kind, action()))
    }

    /// Records the kind that `find` gives, and tells whether that is anything but `Free`.
    pub(super) fn is_busy(&self, at: At, find: impl FnOnce(&S) -> Kind) -> bool {
        self.gate.apply(Operation::new(Kind::Free, at).with(Wait::No), |state| {
            let kind = find(state);
            Done::new(kind, kind != Kind::Free)
        })
    }

    /// [`LockState::is_claimed`], without an event.
    pub fn is_claimed(&self) -> bool {
        self.gate.unrecorded(|state| state.is_claimed())
    }

    #[inline]
    pub fn is_value_known(&self) -> bool {
        self.is_value_known.load(Relaxed)
    }

    /// Calls `record` unless the recording has the value already. This thread holds the lock.
    #[inline]
    pub fn learn_value(&self, record: impl FnOnce()) {
        if !self.is_value_known() && !self.is_value_known.swap(true, Relaxed) {
            record();
        }
    }

    /// Has the next holder record the value again, and tells whether the recording had it.
    pub fn forget_value(&self) -> bool {
        self.is_value_known() && self.is_value_known.swap(false, Relaxed)
    }
}
