//! `Once`, and what it shares with `OnceLock` and `LazyLock`.
//!
//! The recorded [`once`] decides which thread initialises, and std's type then does the work.

use std::fmt;
use std::sync as real;

use super::{debug_unless_rendering, is_gated_at};
use crate::format::{self, Kind};
use crate::primitives::once::{self, OnceState};
use crate::recorder::At;
use crate::recorder::value::{self, Value};

/// A recorded once that has events only while something is being recorded.
pub(super) struct Initialiser(once::Once);

impl Initialiser {
    pub const fn new(state: OnceState, birth: At) -> Self {
        Initialiser(once::Once::new(state, birth))
    }

    /// Waits for any running initialiser, and then calls `force`, which initialises std's type if
    /// that is still to do. `show` gives the value from its result.
    pub fn force<R>(
        &self,
        at: At,
        force: impl FnOnce() -> R,
        show: impl FnOnce(&R) -> Option<Value<'_>>,
    ) -> R {
        // It is std's type that refuses a poisoned once, by a panic in `force`.
        let initialisation = self.has_events().then(|| self.0.begin(true, at).1).flatten();
        let result = force();
        if let Some(initialisation) = initialisation {
            initialisation
                .complete(show(&result).map(|value| value.render(at)).unwrap_or_default());
        }
        result
    }

    /// Whether the once is complete, as an event. `None` if nothing is being recorded.
    pub fn check(&self, at: At) -> Option<bool> {
        self.has_events().then(|| self.0.state(at) == OnceState::Done)
    }

    /// Waits until the once is complete, or poisoned unless this thread `ignores_poison`.
    pub fn wait(&self, ignores_poison: bool, at: At) {
        if is_gated_at(self) {
            self.0.wait(ignores_poison, at);
        }
    }

    /// Records that the owner changes the value, or takes it, through `&mut`.
    pub fn lend_exclusively(&mut self, at: At, then: OnceState) {
        if is_gated_at(self) {
            self.0.set(then, Kind::Exclusive, format::Value::None, at);
        }
    }

    /// A `Debug` that is being rendered may read a complete value, which cannot change.
    fn has_events(&self) -> bool {
        is_gated_at(self) && !(value::is_rendering() && self.0.is_done())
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
            initialiser: Initialiser::new(OnceState::New, At::caller()),
            real: real::Once::new(),
        }
    }

    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, f: F) {
        self.initialiser.force(At::caller(), || self.real.call_once(f), |()| None);
    }

    #[track_caller]
    pub fn call_once_force<F: FnOnce(&real::OnceState)>(&self, f: F) {
        self.initialiser.force(At::caller(), || self.real.call_once_force(f), |()| None);
    }

    #[track_caller]
    pub fn is_completed(&self) -> bool {
        self.initialiser.check(At::caller()).unwrap_or_else(|| self.real.is_completed())
    }

    #[track_caller]
    pub fn wait(&self) {
        self.initialiser.wait(false, At::caller());
        self.real.wait();
    }

    #[track_caller]
    pub fn wait_force(&self) {
        self.initialiser.wait(true, At::caller());
        self.real.wait_force();
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_unless_rendering("Once", f, |f| self.real.fmt(f))
    }
}
