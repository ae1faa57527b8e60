//! `RwLock`. Readers only mark its tally, so they do not order each other.
//!
//! A writer takes two steps. Its claim keeps new readers out, as a waiting writer does in std on
//! Linux; its lock is caused by the releases of the readers that were in.
//!
//! ```text
//! reader        writer       late reader
//! read-lock
//!               claim
//!                            (waits)
//! read-unlock
//!               write-lock
//!               unlock
//!                            read-lock
//! ```

use std::ops::{Deref, DerefMut};
use std::sync::{self as real, LockResult, TryLockError, TryLockResult};

use super::guarded::{Guarded, Hold, format_as_target, lock_basics, map_attempt, map_result};
use super::is_gated_at;
use crate::format::{Class, Kind};
use crate::recorder::gate::{Done, Gate, Primitive};
use crate::recorder::value::{Renderer, Shows, Value};
use crate::recorder::{At, Operation, Patience};

/// [`std::sync::RwLock`], recorded.
pub struct RwLock<T: ?Sized> {
    guarded: Guarded<State>,
    real: real::RwLock<T>,
}

struct State {
    readers: u32,
    /// Whether a writer holds the lock or waits for the readers.
    is_claimed: bool,
}

impl Primitive for State {
    const CLASS: Class = Class::RwLock;
}

/// [`std::sync::RwLockReadGuard`], recorded.
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct RwLockReadGuard<'a, T: ?Sized + 'a> {
    /// Empty only while the guard is being given up.
    real: Option<real::RwLockReadGuard<'a, T>>,
    /// Not the whole lock, which would make the guard invariant in `T`, unlike std's.
    hold: Option<(&'a Gate<State>, At)>,
}

/// [`std::sync::RwLockWriteGuard`], recorded.
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct RwLockWriteGuard<'a, T: ?Sized + 'a> {
    lock: &'a RwLock<T>,
    /// Empty only while the guard is being given up.
    real: Option<real::RwLockWriteGuard<'a, T>>,
    hold: Option<Hold>,
}

lock_basics!(RwLock, State { readers: 0, is_claimed: false }, try_read);
format_as_target!(RwLockReadGuard, RwLockWriteGuard);

#[expect(missing_docs, reason = "std's methods")]
impl<T: ?Sized> RwLock<T> {
    #[inline]
    #[track_caller]
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_result(self.real.read(), RwLockReadGuard::ungated);
        }
        self.read_gated(Patience::Forever, At::caller()).expect("a read that waits succeeds")
    }

    #[track_caller]
    pub fn try_read(&self) -> TryLockResult<RwLockReadGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_attempt(self.real.try_read(), RwLockReadGuard::ungated);
        }
        Ok(self.read_gated(Patience::None, At::caller()).ok_or(TryLockError::WouldBlock)??)
    }

    fn read_gated(&self, patience: Patience, at: At) -> Option<LockResult<RwLockReadGuard<'_, T>>> {
        let operation = Operation::new(Kind::ReadLock, at).with(patience);
        let is_open = |state: &State| !state.is_claimed;
        let real = self.guarded.gate.perform(operation, is_open, |state, turn| {
            if !turn.ready {
                return Done::new(Kind::Busy, None);
            }
            state.readers += 1;
            Done::new(Kind::ReadLock, Some(self.real.read()))
        })?;
        Some(map_result(real, |real| {
            self.guarded.record_found(&*real, at);
            RwLockReadGuard { real: Some(real), hold: Some((&self.guarded.gate, at)) }
        }))
    }

    #[inline]
    #[track_caller]
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_result(self.real.write(), |real| self.write_guard(real, None));
        }
        self.write_gated(At::caller())
    }

    fn write_gated(&self, at: At) -> LockResult<RwLockWriteGuard<'_, T>> {
        let gate = &self.guarded.gate;
        let is_open = |state: &State| !state.is_claimed;
        gate.perform(Operation::new(Kind::Claim, at), is_open, |state, _| {
            state.is_claimed = true;
            Done::new(Kind::Claim, ())
        });
        let is_empty = |state: &State| state.readers == 0;
        let real = gate.perform(Operation::new(Kind::WriteLock, at), is_empty, |_, _| {
            Done::new(Kind::WriteLock, self.real.write())
        });
        map_result(real, |real| self.write_guard(real, Some(at)))
    }

    #[track_caller]
    pub fn try_write(&self) -> TryLockResult<RwLockWriteGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_attempt(self.real.try_write(), |real| self.write_guard(real, None));
        }
        let at = At::caller();
        let operation = Operation::new(Kind::WriteLock, at).with(Patience::None);
        let real = self.guarded.gate.apply(operation, |state| match state {
            State { is_claimed: true, .. } => Done::new(Kind::Busy, None),
            State { readers: 1.., .. } => Done::new(Kind::BusyReading, None),
            State { is_claimed, .. } => {
                *is_claimed = true;
                Done::new(Kind::WriteLock, Some(self.real.write()))
            }
        });
        let real = real.ok_or(TryLockError::WouldBlock)?;
        Ok(map_result(real, |real| self.write_guard(real, Some(at)))?)
    }

    /// `at` is where it was taken, if through the gate.
    #[inline]
    fn write_guard<'a>(
        &'a self,
        real: real::RwLockWriteGuard<'a, T>,
        at: Option<At>,
    ) -> RwLockWriteGuard<'a, T> {
        if let Some(at) = at {
            self.guarded.record_found(&*real, at);
        }
        RwLockWriteGuard { lock: self, real: Some(real), hold: at.map(Hold::new) }
    }
}

impl<'a, T: ?Sized> RwLockReadGuard<'a, T> {
    #[inline]
    fn ungated(real: real::RwLockReadGuard<'a, T>) -> Self {
        RwLockReadGuard { real: Some(real), hold: None }
    }
}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    /// See [`std::sync::RwLockWriteGuard::downgrade`].
    #[track_caller]
    pub fn downgrade(mut s: Self) -> RwLockReadGuard<'a, T> {
        let real = s.real.take().expect("a guard in use holds its lock");
        if s.hold.is_none() {
            return RwLockReadGuard::ungated(real::RwLockWriteGuard::downgrade(real));
        }
        let (guarded, at) = (&s.lock.guarded, At::caller());
        let real = guarded.release(Kind::Downgrade, real, at, |state, real| {
            *state = State { readers: 1, is_claimed: false };
            real::RwLockWriteGuard::downgrade(real)
        });
        RwLockReadGuard { real: Some(real), hold: Some((&guarded.gate, at)) }
    }
}

impl<T: ?Sized> Drop for RwLockReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if let Some((gate, at)) = self.hold {
            gate.apply(Operation::new(Kind::ReadUnlock, at), |state| {
                self.real = None;
                state.readers -= 1;
                Done::new(Kind::ReadUnlock, ())
            });
        }
    }
}

// SAFETY: as with std's guard, `&self` gives only `&T`: the lock is never taken through it.
#[expect(unsafe_code)]
unsafe impl<T: ?Sized + Sync> Sync for RwLockWriteGuard<'_, T> {}

impl<T: ?Sized> Drop for RwLockWriteGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if let Some(hold) = self.hold
            && let Some(real) = self.real.take()
        {
            self.lock.guarded.release(hold.release(), real, hold.at, |state, real| {
                drop(real);
                state.is_claimed = false;
            });
        }
    }
}

impl<T: ?Sized> Deref for RwLockReadGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.real.as_ref().expect("a guard in use holds its lock")
    }
}

impl<T: ?Sized> Deref for RwLockWriteGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.real.as_ref().expect("a guard in use holds its lock")
    }
}

impl<T: ?Sized> DerefMut for RwLockWriteGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.real.as_mut().expect("a guard in use holds its lock")
    }
}

/// A read guard is covariant, so its `T` may not be the lock's: the renderer is used here alone.
impl<T: ?Sized> Shows<T> for RwLockReadGuard<'_, T> {
    fn show_with(&self, renderer: Renderer<T>) {
        if let Some((_, at)) = self.hold {
            Value::new(&**self, renderer).record_as_found(at);
        }
    }
}

impl<T: ?Sized> Shows<T> for RwLockWriteGuard<'_, T> {
    fn show_with(&self, renderer: Renderer<T>) {
        self.lock.guarded.show_with(renderer, self.hold.map(|hold| (&**self, hold.at)));
    }
}
