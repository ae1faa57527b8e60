//! `parking_lot` 0.12, on `lock_api` 0.4.

#[path = "common.rs"]
mod common;

use std::fmt;
use std::time::{Duration, Instant};

pub use common::*;
use rdbg_runtime::ecosystem::hooks::Recorded;
use rdbg_runtime::ecosystem::{self, Beside, MutexLock, SharedLock, Wait};

use super::{GuardMarker, lock_api};

pub const fn const_mutex<T>(val: T) -> Mutex<T> {
    Mutex::const_new(lock_api::RawMutex::INIT, val)
}

pub const fn const_fair_mutex<T>(val: T) -> FairMutex<T> {
    FairMutex::const_new(lock_api::RawMutex::INIT, val)
}

pub const fn const_reentrant_mutex<T>(val: T) -> ReentrantMutex<T> {
    ReentrantMutex::const_new(lock_api::RawMutex::INIT, RawThreadId, val)
}

pub const fn const_rwlock<T>(val: T) -> RwLock<T> {
    RwLock::const_new(lock_api::RawRwLock::INIT, val)
}

macro_rules! raw_mutex {
    ($raw:ident, $is_fair:literal) => {
        // SAFETY: the gate lets in only those that the trait allows.
        unsafe impl lock_api::RawMutex for $raw {
            const INIT: Self = $raw(MutexLock::mutex());
            type GuardMarker = GuardMarker;

            #[track_caller]
            fn lock(&self) {
                self.0.lock(Wait::Forever);
            }

            #[track_caller]
            fn try_lock(&self) -> bool {
                self.0.lock(Wait::No)
            }

            unsafe fn unlock(&self) {
                if $is_fair { self.0.fairly(MutexLock::unlock) } else { self.0.unlock() }
            }

            #[track_caller]
            fn is_locked(&self) -> bool {
                self.0.is_locked()
            }
        }

        // SAFETY: the gate lets in only those that the trait allows.
        unsafe impl lock_api::RawMutexFair for $raw {
            unsafe fn unlock_fair(&self) {
                self.0.fairly(MutexLock::unlock);
            }

            #[track_caller]
            unsafe fn bump(&self) {
                self.0.fairly(MutexLock::unlock);
                self.0.lock(Wait::Forever);
            }
        }

        // SAFETY: the gate lets in only those that the trait allows.
        unsafe impl lock_api::RawMutexTimed for $raw {
            type Duration = Duration;
            type Instant = Instant;

            #[track_caller]
            fn try_lock_for(&self, timeout: Duration) -> bool {
                self.0.lock(Wait::For(timeout))
            }

            #[track_caller]
            fn try_lock_until(&self, deadline: Instant) -> bool {
                self.0.lock(Wait::until(deadline))
            }
        }
    };
}

raw_mutex!(RawMutex, false);
raw_mutex!(RawFairMutex, true);

pub struct RawRwLock(SharedLock);

impl Recorded for RawRwLock {
    fn beside(&self) -> &dyn Beside {
        &self.0
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLock for RawRwLock {
    const INIT: Self = RawRwLock(SharedLock::shared());
    type GuardMarker = GuardMarker;

    #[track_caller]
    fn lock_shared(&self) {
        self.0.read(Wait::Forever, false);
    }

    #[track_caller]
    fn try_lock_shared(&self) -> bool {
        self.0.read(Wait::No, false)
    }

    unsafe fn unlock_shared(&self) {
        self.0.unlock_read();
    }

    #[track_caller]
    fn lock_exclusive(&self) {
        self.0.write(Wait::Forever);
    }

    #[track_caller]
    fn try_lock_exclusive(&self) -> bool {
        self.0.write(Wait::No)
    }

    unsafe fn unlock_exclusive(&self) {
        self.0.unlock_write();
    }

    #[track_caller]
    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }

    #[track_caller]
    fn is_locked_exclusive(&self) -> bool {
        self.0.is_write_locked(true)
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLockFair for RawRwLock {
    unsafe fn unlock_shared_fair(&self) {
        self.0.unlock_read();
    }

    unsafe fn unlock_exclusive_fair(&self) {
        self.0.fairly(SharedLock::unlock_write);
    }

    #[track_caller]
    unsafe fn bump_shared(&self) {
        self.0.unlock_read();
        self.0.read(Wait::Forever, false);
    }

    #[track_caller]
    unsafe fn bump_exclusive(&self) {
        self.0.fairly(SharedLock::unlock_write);
        self.0.write(Wait::Forever);
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLockDowngrade for RawRwLock {
    #[track_caller]
    unsafe fn downgrade(&self) {
        self.0.downgrade();
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLockTimed for RawRwLock {
    type Duration = Duration;
    type Instant = Instant;

    #[track_caller]
    fn try_lock_shared_for(&self, timeout: Duration) -> bool {
        self.0.read(Wait::For(timeout), false)
    }

    #[track_caller]
    fn try_lock_shared_until(&self, deadline: Instant) -> bool {
        self.0.read(Wait::until(deadline), false)
    }

    #[track_caller]
    fn try_lock_exclusive_for(&self, timeout: Duration) -> bool {
        self.0.write(Wait::For(timeout))
    }

    #[track_caller]
    fn try_lock_exclusive_until(&self, deadline: Instant) -> bool {
        self.0.write(Wait::until(deadline))
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLockRecursive for RawRwLock {
    #[track_caller]
    fn lock_shared_recursive(&self) {
        self.0.read(Wait::Forever, true);
    }

    #[track_caller]
    fn try_lock_shared_recursive(&self) -> bool {
        self.0.read(Wait::No, true)
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLockRecursiveTimed for RawRwLock {
    #[track_caller]
    fn try_lock_shared_recursive_for(&self, timeout: Duration) -> bool {
        self.0.read(Wait::For(timeout), true)
    }

    #[track_caller]
    fn try_lock_shared_recursive_until(&self, deadline: Instant) -> bool {
        self.0.read(Wait::until(deadline), true)
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLockUpgrade for RawRwLock {
    #[track_caller]
    fn lock_upgradable(&self) {
        self.0.read_upgradable(Wait::Forever);
    }

    #[track_caller]
    fn try_lock_upgradable(&self) -> bool {
        self.0.read_upgradable(Wait::No)
    }

    unsafe fn unlock_upgradable(&self) {
        self.0.unlock_upgradable();
    }

    #[track_caller]
    unsafe fn upgrade(&self) {
        self.0.upgrade(Wait::Forever);
    }

    #[track_caller]
    unsafe fn try_upgrade(&self) -> bool {
        self.0.upgrade(Wait::No)
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLockUpgradeFair for RawRwLock {
    unsafe fn unlock_upgradable_fair(&self) {
        self.0.fairly(SharedLock::unlock_upgradable);
    }

    #[track_caller]
    unsafe fn bump_upgradable(&self) {
        self.0.fairly(SharedLock::unlock_upgradable);
        self.0.read_upgradable(Wait::Forever);
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLockUpgradeDowngrade for RawRwLock {
    #[track_caller]
    unsafe fn downgrade_upgradable(&self) {
        self.0.downgrade();
    }

    #[track_caller]
    unsafe fn downgrade_to_upgradable(&self) {
        self.0.downgrade_to_upgradable();
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl lock_api::RawRwLockUpgradeTimed for RawRwLock {
    #[track_caller]
    fn try_lock_upgradable_for(&self, timeout: Duration) -> bool {
        self.0.read_upgradable(Wait::For(timeout))
    }

    #[track_caller]
    fn try_lock_upgradable_until(&self, deadline: Instant) -> bool {
        self.0.read_upgradable(Wait::until(deadline))
    }

    #[track_caller]
    unsafe fn try_upgrade_for(&self, timeout: Duration) -> bool {
        self.0.upgrade(Wait::For(timeout))
    }

    #[track_caller]
    unsafe fn try_upgrade_until(&self, deadline: Instant) -> bool {
        self.0.upgrade(Wait::until(deadline))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    pub fn timed_out(self) -> bool {
        self.0
    }
}

pub struct Condvar(ecosystem::Condvar);

impl Condvar {
    pub const fn new() -> Condvar {
        Condvar(ecosystem::Condvar::unused())
    }

    #[track_caller]
    pub fn notify_one(&self) -> bool {
        self.0.notify_one()
    }

    #[track_caller]
    pub fn notify_all(&self) -> usize {
        self.0.notify_all()
    }

    #[track_caller]
    pub fn wait<T: ?Sized>(&self, guard: &mut MutexGuard<'_, T>) {
        self.wait_once(guard, Wait::Forever);
    }

    #[track_caller]
    pub fn wait_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.wait_once(guard, Wait::For(timeout))
    }

    #[track_caller]
    pub fn wait_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.wait_once(guard, Wait::until(deadline))
    }

    #[track_caller]
    pub fn wait_while<T: ?Sized, F: FnMut(&mut T) -> bool>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
    ) {
        self.wait_repeatedly(guard, condition, None);
    }

    #[track_caller]
    pub fn wait_while_for<T: ?Sized, F: FnMut(&mut T) -> bool>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.wait_repeatedly(guard, condition, Instant::now().checked_add(timeout))
    }

    #[track_caller]
    pub fn wait_while_until<T: ?Sized, F: FnMut(&mut T) -> bool>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.wait_repeatedly(guard, condition, Some(deadline))
    }

    #[track_caller]
    fn wait_once<T: ?Sized>(&self, guard: &mut MutexGuard<'_, T>, wait: Wait) -> WaitTimeoutResult {
        // SAFETY: the guard is borrowed for as long as its lock is given up.
        let raw = unsafe { MutexGuard::mutex(guard).raw() };
        WaitTimeoutResult(self.0.wait(&raw.0, wait))
    }

    #[track_caller]
    fn wait_repeatedly<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        mut condition: impl FnMut(&mut T) -> bool,
        deadline: Option<Instant>,
    ) -> WaitTimeoutResult {
        while condition(guard) {
            if self.wait_once(guard, deadline.map_or(Wait::Forever, Wait::until)).timed_out() {
                return WaitTimeoutResult(true);
            }
        }
        WaitTimeoutResult(false)
    }
}

impl Default for Condvar {
    fn default() -> Condvar {
        Condvar::new()
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Condvar { .. }")
    }
}
