//! The `Once` of `parking_lot`, which tells its state and has none of std's underneath.

use crate::format::Value;
use crate::primitives::once::{self, OnceState};
use crate::recorder::At;

/// Runs one initialiser to its end.
pub struct Once(once::Once);

impl Once {
    /// A once in this `state`.
    #[track_caller]
    pub const fn new(state: OnceState) -> Once {
        Once(once::Once::new(state, At::caller()))
    }

    /// How far the once has come.
    #[track_caller]
    pub fn state(&self) -> OnceState {
        self.0.state(At::caller())
    }

    /// Waits for any running initialiser, and then runs `initialise` if that is still to do.
    #[track_caller]
    pub fn call(&self, ignores_poison: bool, initialise: impl FnOnce(OnceState)) {
        super::uses_stand_in("parking_lot");
        let (found, initialisation) = self.0.begin(ignores_poison, At::caller());
        let Some(initialisation) = initialisation else { return refuse_poison(found) };
        initialise(found);
        initialisation.complete(Value::None);
    }

    /// Waits until the once is done.
    #[track_caller]
    pub fn wait(&self, ignores_poison: bool) {
        refuse_poison(self.0.wait(ignores_poison, At::caller()));
    }
}

#[track_caller]
fn refuse_poison(state: OnceState) {
    assert!(state != OnceState::Poisoned, "Once instance has previously been poisoned");
}
