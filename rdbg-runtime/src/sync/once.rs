//! `Once`, and the events that it shares with `OnceLock` and `LazyLock`.
//!
//! An initialiser's beginning and its end each replace the version; finding the once complete or
//! incomplete is a read. The gate decides who initialises, and std's type then does the work.

use std::fmt;
use std::sync::{self as real, OnceState};

use super::{debug_unless_rendering, is_gated_at};
use crate::format::{self, Class, Kind};
use crate::recorder::gate::{Done, Gate, Primitive};
use crate::recorder::value::{self, Value};
use crate::recorder::{At, Operation, Patience};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Incomplete,
    Running,
    Poisoned,
    Complete,
}

impl Primitive for Stage {
    const CLASS: Class = Class::Once;
}

pub(super) struct Initialiser(Gate<Stage>);

impl Initialiser {
    pub const fn new(stage: Stage, birth: At) -> Self {
        Initialiser(Gate::new(stage, birth))
    }

    /// Waits for any running initialiser, and then calls `force`, which initialises std's type if
    /// that is still to do. `show` gives the value from its result.
    pub fn force<R>(
        &self,
        at: At,
        force: impl FnOnce() -> R,
        show: impl FnOnce(&R) -> Option<Value<'_>>,
    ) -> R {
        if !is_gated_at(self) || self.is_seen_by_debug() {
            return force();
        }
        let is_idle = |stage: &Stage| *stage != Stage::Running;
        let begins = self.0.perform(Operation::new(Kind::Begin, at), is_idle, |stage, _| {
            if *stage == Stage::Complete {
                return Done::new(Kind::Get, false);
            }
            *stage = Stage::Running;
            Done::new(Kind::Begin, true)
        });
        if !begins {
            return force();
        }
        let mut ending = Ending { gate: &self.0, at, value: None };
        let result = force();
        ending.value = Some(show(&result).map_or(format::Value::None, |value| value.render(at)));
        result
    }

    /// Whether it is complete, as an event. `None` if nothing is being recorded.
    pub fn check(&self, at: At) -> Option<bool> {
        let operation = Operation::new(Kind::Get, at).with(Patience::None);
        (is_gated_at(self) && !self.is_seen_by_debug()).then(|| self.0.apply(operation, read))
    }

    /// Waits until it is complete, or poisoned if that counts as `is_over`.
    pub fn wait(&self, at: At, is_over: impl Fn(&Stage) -> bool) {
        if is_gated_at(self) {
            let operation = Operation::new(Kind::Await, at);
            self.0.perform(operation, is_over, |_, _| Done::new(Kind::Await, ()));
        }
    }

    /// Records that the owner changes the value, or takes it, through `&mut`.
    pub fn lend_exclusively(&mut self, at: At, then: Stage) {
        if is_gated_at(self) {
            self.0.apply(Operation::new(Kind::Exclusive, at), |stage| {
                *stage = then;
                Done::new(Kind::Exclusive, ())
            });
        }
    }

    /// A `Debug` that is being rendered may read a complete value, which cannot change.
    fn is_seen_by_debug(&self) -> bool {
        value::is_rendering() && self.0.unrecorded(|stage| *stage == Stage::Complete)
    }
}

fn read(stage: &mut Stage) -> Done<bool> {
    let is_complete = *stage == Stage::Complete;
    Done::new(if is_complete { Kind::Get } else { Kind::Unset }, is_complete)
}

/// Records the end of an initialiser, which has panicked unless it left a value.
struct Ending<'a> {
    gate: &'a Gate<Stage>,
    at: At,
    value: Option<format::Value<'static>>,
}

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        let (kind, next) = match self.value {
            Some(_) => (Kind::Complete, Stage::Complete),
            None => (Kind::Abandon, Stage::Poisoned),
        };
        self.gate.apply(Operation::new(kind, self.at), |stage| {
            *stage = next;
            Done::new(kind, ()).with(self.value.take().unwrap_or_default())
        });
    }
}

/// [`std::sync::Once`], recorded.
pub struct Once {
    initialiser: Initialiser,
    real: real::Once,
}

/// See std's `ONCE_INIT`.
#[deprecated(note = "the `Once::new()` function is now preferred")]
#[expect(clippy::declare_interior_mutable_const)]
pub const ONCE_INIT: Once = Once::new();

#[expect(missing_docs, reason = "std's methods")]
impl Once {
    #[must_use]
    #[track_caller]
    #[expect(clippy::new_without_default, reason = "std's has none")]
    pub const fn new() -> Once {
        Once {
            initialiser: Initialiser::new(Stage::Incomplete, At::caller()),
            real: real::Once::new(),
        }
    }

    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, f: F) {
        self.initialiser.force(At::caller(), || self.real.call_once(f), |()| None);
    }

    #[track_caller]
    pub fn call_once_force<F: FnOnce(&OnceState)>(&self, f: F) {
        self.initialiser.force(At::caller(), || self.real.call_once_force(f), |()| None);
    }

    #[track_caller]
    pub fn is_completed(&self) -> bool {
        self.initialiser.check(At::caller()).unwrap_or_else(|| self.real.is_completed())
    }

    #[track_caller]
    pub fn wait(&self) {
        self.initialiser.wait(At::caller(), |it| matches!(it, Stage::Complete | Stage::Poisoned));
        self.real.wait();
    }

    #[track_caller]
    pub fn wait_force(&self) {
        self.initialiser.wait(At::caller(), |stage| *stage == Stage::Complete);
        self.real.wait_force();
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_unless_rendering("Once", f, |f| self.real.fmt(f))
    }
}
