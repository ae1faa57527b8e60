//! `Mutex`. Each lock and unlock replaces the version before it, so an unlock causes the next lock.
//!
//! std's lock is taken and released within the gate's step, where it is always free, so that
//! poisoning happens at the recorded event.

use std::ops::{Deref, DerefMut};
use std::sync::{self as real, LockResult, TryLockError, TryLockResult};

use super::guarded::{Guarded, Hold, format_as_target, lock_basics, map_attempt, map_result};
use super::is_gated_at;
use crate::format::{Class, Kind};
use crate::recorder::gate::{Done, Primitive};
use crate::recorder::value::{Renderer, Shows};
use crate::recorder::{At, Operation, Patience};

/// [`std::sync::Mutex`], recorded.
pub struct Mutex<T: ?Sized> {
    guarded: Guarded<State>,
    real: real::Mutex<T>,
}

struct State {
    is_held: bool,
}

impl Primitive for State {
    const CLASS: Class = Class::Mutex;
}

/// [`std::sync::MutexGuard`], recorded.
#[must_use = "if unused the Mutex will immediately unlock"]
#[clippy::has_significant_drop]
pub struct MutexGuard<'a, T: ?Sized + 'a> {
    pub(super) lock: &'a Mutex<T>,
    /// Empty only while the guard is being given up.
    real: Option<real::MutexGuard<'a, T>>,
    hold: Option<Hold>,
}

lock_basics!(Mutex, State { is_held: false }, try_lock);
format_as_target!(MutexGuard);

#[expect(missing_docs, reason = "std's methods")]
impl<T: ?Sized> Mutex<T> {
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_result(self.real.lock(), |real| self.guard(real, None));
        }
        self.lock_at(At::caller())
    }

    pub(super) fn lock_at(&self, at: At) -> LockResult<MutexGuard<'_, T>> {
        let is_free = |state: &State| !state.is_held;
        let real =
            self.guarded.gate.perform(Operation::new(Kind::Lock, at), is_free, |state, _| {
                state.is_held = true;
                Done::new(Kind::Lock, self.real.lock())
            });
        self.enter(real, at)
    }

    #[track_caller]
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_attempt(self.real.try_lock(), |real| self.guard(real, None));
        }
        let at = At::caller();
        let operation = Operation::new(Kind::Lock, at).with(Patience::None);
        let real = self.guarded.gate.apply(operation, |state| {
            if std::mem::replace(&mut state.is_held, true) {
                return Done::new(Kind::Busy, None);
            }
            Done::new(Kind::Lock, Some(self.real.lock()))
        });
        Ok(self.enter(real.ok_or(TryLockError::WouldBlock)?, at)?)
    }

    fn enter<'a>(
        &'a self,
        real: LockResult<real::MutexGuard<'a, T>>,
        at: At,
    ) -> LockResult<MutexGuard<'a, T>> {
        map_result(real, |real| {
            self.guarded.record_found(&*real, at);
            self.guard(real, Some(Hold::new(at)))
        })
    }

    #[inline]
    pub(super) fn guard<'a>(
        &'a self,
        real: real::MutexGuard<'a, T>,
        hold: Option<Hold>,
    ) -> MutexGuard<'a, T> {
        MutexGuard { lock: self, real: Some(real), hold }
    }
}

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    /// std's own guard if this one was not taken through the gate, and otherwise itself.
    pub(super) fn into_real(mut self) -> Result<real::MutexGuard<'a, T>, Self> {
        if self.hold.is_some() { Err(self) } else { self.real.take().ok_or(self) }
    }

    /// Unlocks, as an event `at` that place.
    pub(super) fn unlock_at(mut self, at: At) {
        self.hold.iter_mut().for_each(|hold| hold.at = at);
    }
}

// SAFETY: as with std's guard, `&self` gives only `&T`: the lock is never taken through it.
#[expect(unsafe_code)]
unsafe impl<T: ?Sized + Sync> Sync for MutexGuard<'_, T> {}

impl<T: ?Sized> Drop for MutexGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if let Some(hold) = self.hold
            && let Some(real) = self.real.take()
        {
            self.lock.guarded.release(hold.release(), real, hold.at, |state, real| {
                drop(real);
                state.is_held = false;
            });
        }
    }
}

impl<T: ?Sized> Deref for MutexGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.real.as_ref().expect("a guard in use holds its lock")
    }
}

impl<T: ?Sized> DerefMut for MutexGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.real.as_mut().expect("a guard in use holds its lock")
    }
}

impl<T: ?Sized> Shows<T> for MutexGuard<'_, T> {
    fn show_with(&self, renderer: Renderer<T>) {
        self.lock.guarded.show_with(renderer, self.hold.map(|hold| (&**self, hold.at)));
    }
}
