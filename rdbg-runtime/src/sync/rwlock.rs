//! `RwLock`: std's own, inside the recorded [`rwlock`](crate::primitives::rwlock).

use std::ops::{Deref, DerefMut};
use std::sync::{self as real, LockResult, TryLockError, TryLockResult};

use super::guarded::{Guarded, Hold, format_as_target, lock_basics, map_attempt, map_result};
use super::is_gated_at;
use crate::format::{self, Kind};
use crate::primitives::lock::Lock;
use crate::primitives::rwlock::State;
use crate::recorder::value::{Renderer, Shows, Value};
use crate::recorder::{At, Wait};

/// [`std::sync::RwLock`], recorded.
pub struct RwLock<T: ?Sized> {
    guarded: Guarded<State>,
    real: real::RwLock<T>,
}

/// [`std::sync::RwLockReadGuard`], recorded.
#[must_use = "if unused the RwLock will immediately unlock"]
#[clippy::has_significant_drop]
pub struct RwLockReadGuard<'a, T: ?Sized + 'a> {
    /// Empty only while the guard is being given up.
    real: Option<real::RwLockReadGuard<'a, T>>,
    /// Not the whole lock, which would make the guard invariant in `T`, unlike std's.
    hold: Option<(&'a Lock<State>, At)>,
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

lock_basics!(RwLock, try_read);
format_as_target!(RwLockReadGuard, RwLockWriteGuard);

#[expect(missing_docs, reason = "std's methods")]
impl<T: ?Sized> RwLock<T> {
    #[inline]
    #[track_caller]
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_result(self.real.read(), RwLockReadGuard::ungated);
        }
        self.read_gated(Wait::Forever, At::caller()).expect("a read that waits succeeds")
    }

    #[track_caller]
    pub fn try_read(&self) -> TryLockResult<RwLockReadGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_attempt(self.real.try_read(), RwLockReadGuard::ungated);
        }
        Ok(self.read_gated(Wait::No, At::caller()).ok_or(TryLockError::WouldBlock)??)
    }

    fn read_gated(&self, wait: Wait, at: At) -> Option<LockResult<RwLockReadGuard<'_, T>>> {
        let real = self.guarded.lock.read(false, wait, at, || self.real.read())?;
        Some(map_result(real, |real| {
            self.guarded.record_found(&*real, at);
            RwLockReadGuard { real: Some(real), hold: Some((&self.guarded.lock, at)) }
        }))
    }

    #[inline]
    #[track_caller]
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_result(self.real.write(), |real| self.ungated_write_guard(real));
        }
        self.write_gated(Wait::Forever, At::caller()).expect("a write that waits succeeds")
    }

    #[track_caller]
    pub fn try_write(&self) -> TryLockResult<RwLockWriteGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_attempt(self.real.try_write(), |real| self.ungated_write_guard(real));
        }
        Ok(self.write_gated(Wait::No, At::caller()).ok_or(TryLockError::WouldBlock)??)
    }

    fn write_gated(&self, wait: Wait, at: At) -> Option<LockResult<RwLockWriteGuard<'_, T>>> {
        let real = self.guarded.lock.write(None, wait, at, || self.real.write())?;
        Some(map_result(real, |real| {
            self.guarded.record_found(&*real, at);
            RwLockWriteGuard { lock: self, real: Some(real), hold: Some(Hold::new(at)) }
        }))
    }

    #[inline]
    fn ungated_write_guard<'a>(
        &'a self,
        real: real::RwLockWriteGuard<'a, T>,
    ) -> RwLockWriteGuard<'a, T> {
        RwLockWriteGuard { lock: self, real: Some(real), hold: None }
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
        let real = guarded.release(Kind::Downgrade, real, at, real::RwLockWriteGuard::downgrade);
        RwLockReadGuard { real: Some(real), hold: Some((&guarded.lock, at)) }
    }
}

impl<T: ?Sized> Drop for RwLockReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if let Some((lock, at)) = self.hold {
            lock.release(Kind::ReadUnlock, at, format::Value::None, || self.real = None);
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
            self.lock.guarded.release(hold.release(), real, hold.at, drop);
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
