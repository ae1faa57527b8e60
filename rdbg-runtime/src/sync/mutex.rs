//! `Mutex`: std's own, inside the recorded [`mutex`].

use std::ops::{Deref, DerefMut};
use std::sync::{self as real, LockResult, PoisonError, TryLockError, TryLockResult};

use super::guarded::{Guarded, Hold, format_as_target, lock_basics, map_attempt, map_result};
use super::is_gated_at;
use crate::format::Kind;
use crate::primitives::mutex;
use crate::recorder::value::{self, Renderer, Shows};
use crate::recorder::{self, At, Wait};

/// [`std::sync::Mutex`], recorded.
pub struct Mutex<T: ?Sized> {
    guarded: Guarded<mutex::State<false>>,
    real: real::Mutex<T>,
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

lock_basics!(Mutex, try_lock);
format_as_target!(MutexGuard);

#[expect(missing_docs, reason = "std's methods")]
impl<T: ?Sized> Mutex<T> {
    #[inline(always)]
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        let at = At::caller();
        // The guard is put together here alone, or it would be copied through memory.
        let (real, is_gated) = match recorder::is_on().then(|| self.lock_quickly(at)).flatten() {
            Some(real) => (Ok(real), true),
            None if is_gated_at(&self.guarded) => (self.lock_gated(at), true),
            None => (self.real.lock(), false),
        };
        let hold = is_gated.then(|| Hold::new(at));
        match real {
            Ok(real) => Ok(self.guard(real, hold)),
            Err(poisoned) => Err(PoisonError::new(self.guard(poisoned.into_inner(), hold))),
        }
    }

    /// The short path, for the usual case of a free run.
    #[inline(never)]
    fn lock_quickly(&self, at: At) -> Option<real::MutexGuard<'_, T>> {
        self.guarded.lock.lock_quickly(
            at,
            #[inline(always)]
            || if self.real.is_poisoned() { None } else { self.real.try_lock().ok() },
        )
    }

    #[inline(never)]
    fn lock_gated(&self, at: At) -> LockResult<real::MutexGuard<'_, T>> {
        self.acquire(Wait::Forever, at).expect("a lock that waits succeeds")
    }

    fn acquire(&self, wait: Wait, at: At) -> Option<LockResult<real::MutexGuard<'_, T>>> {
        let real = self.guarded.lock.lock(wait, at, || self.real.lock())?;
        Some(map_result(real, |real| {
            self.guarded.record_found(&*real, at);
            real
        }))
    }

    pub(super) fn lock_at(&self, at: At) -> LockResult<MutexGuard<'_, T>> {
        map_result(self.lock_gated(at), |real| self.guard(real, Some(Hold::new(at))))
    }

    #[track_caller]
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        if !is_gated_at(&self.guarded) {
            return map_attempt(self.real.try_lock(), |real| self.guard(real, None));
        }
        let at = At::caller();
        let real = self.acquire(Wait::No, at).ok_or(TryLockError::WouldBlock)?;
        Ok(map_result(real, |real| self.guard(real, Some(Hold::new(at))))?)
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

    #[inline(never)]
    fn unlock_quickly(&mut self) -> Option<()> {
        let hold = self.hold.filter(|hold| hold.release() == Kind::Unlock)?;
        let value = value::integer::<T>(self.real.as_ref()?)?;
        self.lock.guarded.lock.unlock_quickly(
            hold.at,
            value,
            #[inline(always)]
            || self.real = None,
        )
    }

    #[inline(never)]
    fn unlock(&mut self) {
        if let Some(hold) = self.hold
            && let Some(real) = self.real.take()
        {
            self.lock.guarded.release(hold.release(), real, hold.at, drop);
        }
    }
}

// SAFETY: as with std's guard, `&self` gives only `&T`: the lock is never taken through it.
#[expect(unsafe_code)]
unsafe impl<T: ?Sized + Sync> Sync for MutexGuard<'_, T> {}

impl<T: ?Sized> Drop for MutexGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if self.hold.is_some() && self.unlock_quickly().is_none() {
            self.unlock();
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
