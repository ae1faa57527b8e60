//! `parking_lot` 0.13, on `lock_api` 0.5.

#[path = "common.rs"]
mod common;

use std::time::{Duration, Instant};

pub use common::*;
use rdbg_runtime::ecosystem::hooks::Recorded;
use rdbg_runtime::ecosystem::{self, Beside, MutexLock, SharedLock, Stage, Wait};

use super::{GuardMarker, lock_api};

pub type RawRwLockRecursive = RawRwLock<true>;
pub type RecursiveRwLock<T> = lock_api::RwLock<RawRwLockRecursive, T>;
pub type RecursiveRwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLockRecursive, T>;
pub type RecursiveRwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLockRecursive, T>;
pub type RecursiveRwLockUpgradableReadGuard<'a, T> =
    lock_api::RwLockUpgradableReadGuard<'a, RawRwLockRecursive, T>;
pub type MappedRecursiveRwLockReadGuard<'a, T> =
    lock_api::MappedRwLockReadGuard<'a, RawRwLockRecursive, T>;
pub type MappedRecursiveRwLockWriteGuard<'a, T> =
    lock_api::MappedRwLockWriteGuard<'a, RawRwLockRecursive, T>;

pub type Condvar = lock_api::Condvar<RawCondvar>;
pub use lock_api::WaitTimeoutResult;

macro_rules! raw_mutex {
    ($raw:ident, $is_fair:literal) => {
        // SAFETY: the gate lets in only those that the trait allows.
        unsafe impl lock_api::RawMutex for $raw {
            const INIT: Self = $raw(MutexLock::mutex());
            type Guard = GuardMarker;

            #[track_caller]
            fn lock(&self) -> GuardMarker {
                self.0.lock(Wait::Forever);
                GuardMarker::new()
            }

            #[track_caller]
            fn try_lock(&self) -> Option<GuardMarker> {
                self.0.lock(Wait::No).then_some(GuardMarker::new())
            }

            unsafe fn unlock(&self, _: GuardMarker) {
                if $is_fair { self.0.fairly(MutexLock::unlock) } else { self.0.unlock() }
            }

            #[track_caller]
            fn is_locked(&self) -> bool {
                self.0.is_locked()
            }
        }

        // SAFETY: the gate lets in only those that the trait allows.
        unsafe impl lock_api::RawMutexFair for $raw {
            unsafe fn unlock_fair(&self, _: GuardMarker) {
                self.0.fairly(MutexLock::unlock);
            }

            #[track_caller]
            unsafe fn bump(&self, _: &mut GuardMarker) {
                self.0.fairly(MutexLock::unlock);
                self.0.lock(Wait::Forever);
            }
        }

        // SAFETY: the gate lets in only those that the trait allows.
        unsafe impl lock_api::RawMutexTimed for $raw {
            type Duration = Duration;
            type Instant = Instant;

            #[track_caller]
            fn try_lock_for(&self, timeout: Duration) -> Option<GuardMarker> {
                self.0.lock(Wait::For(timeout)).then_some(GuardMarker::new())
            }

            #[track_caller]
            fn try_lock_until(&self, deadline: Instant) -> Option<GuardMarker> {
                self.0.lock(Wait::until(deadline)).then_some(GuardMarker::new())
            }
        }
    };
}

raw_mutex!(RawMutex, false);
raw_mutex!(RawFairMutex, true);

pub struct RawRwLock<const RECURSIVE: bool = false>(SharedLock);

impl<const RECURSIVE: bool> Recorded for RawRwLock<RECURSIVE> {
    fn beside(&self) -> &dyn Beside {
        &self.0
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLock for RawRwLock<RECURSIVE> {
    const INIT: Self = RawRwLock(SharedLock::shared());
    type SharedGuard = GuardMarker;
    type ExclusiveGuard = GuardMarker;

    #[track_caller]
    fn lock_shared(&self) -> GuardMarker {
        self.0.read(Wait::Forever, RECURSIVE);
        GuardMarker::new()
    }

    #[track_caller]
    fn try_lock_shared(&self) -> Option<GuardMarker> {
        self.0.read(Wait::No, RECURSIVE).then_some(GuardMarker::new())
    }

    unsafe fn unlock_shared(&self, _: GuardMarker) {
        self.0.unlock_read();
    }

    #[track_caller]
    fn lock_exclusive(&self) -> GuardMarker {
        self.0.write(Wait::Forever);
        GuardMarker::new()
    }

    #[track_caller]
    fn try_lock_exclusive(&self) -> Option<GuardMarker> {
        self.0.write(Wait::No).then_some(GuardMarker::new())
    }

    unsafe fn unlock_exclusive(&self, _: GuardMarker) {
        self.0.unlock_write();
    }

    #[track_caller]
    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }

    #[track_caller]
    fn is_locked_exclusive(&self) -> bool {
        self.0.is_write_locked(false)
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockFair for RawRwLock<RECURSIVE> {
    unsafe fn unlock_shared_fair(&self, _: GuardMarker) {
        self.0.unlock_read();
    }

    unsafe fn unlock_exclusive_fair(&self, _: GuardMarker) {
        self.0.fairly(SharedLock::unlock_write);
    }

    #[track_caller]
    unsafe fn bump_shared(&self, _: &mut GuardMarker) {
        self.0.unlock_read();
        self.0.read(Wait::Forever, RECURSIVE);
    }

    #[track_caller]
    unsafe fn bump_exclusive(&self, _: &mut GuardMarker) {
        self.0.fairly(SharedLock::unlock_write);
        self.0.write(Wait::Forever);
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockDowngrade for RawRwLock<RECURSIVE> {
    #[track_caller]
    unsafe fn downgrade(&self, _: GuardMarker) -> GuardMarker {
        self.0.downgrade();
        GuardMarker::new()
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockTimed for RawRwLock<RECURSIVE> {
    type Duration = Duration;
    type Instant = Instant;

    #[track_caller]
    fn try_lock_shared_for(&self, timeout: Duration) -> Option<GuardMarker> {
        self.0.read(Wait::For(timeout), RECURSIVE).then_some(GuardMarker::new())
    }

    #[track_caller]
    fn try_lock_shared_until(&self, deadline: Instant) -> Option<GuardMarker> {
        self.0.read(Wait::until(deadline), RECURSIVE).then_some(GuardMarker::new())
    }

    #[track_caller]
    fn try_lock_exclusive_for(&self, timeout: Duration) -> Option<GuardMarker> {
        self.0.write(Wait::For(timeout)).then_some(GuardMarker::new())
    }

    #[track_caller]
    fn try_lock_exclusive_until(&self, deadline: Instant) -> Option<GuardMarker> {
        self.0.write(Wait::until(deadline)).then_some(GuardMarker::new())
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgrade for RawRwLock<RECURSIVE> {
    type UpgradableGuard = GuardMarker;

    #[track_caller]
    fn lock_upgradable(&self) -> GuardMarker {
        self.0.read_upgradable(Wait::Forever);
        GuardMarker::new()
    }

    #[track_caller]
    fn try_lock_upgradable(&self) -> Option<GuardMarker> {
        self.0.read_upgradable(Wait::No).then_some(GuardMarker::new())
    }

    unsafe fn unlock_upgradable(&self, _: GuardMarker) {
        self.0.unlock_upgradable();
    }

    #[track_caller]
    unsafe fn upgrade(&self, _: GuardMarker) -> GuardMarker {
        self.0.upgrade(Wait::Forever);
        GuardMarker::new()
    }

    #[track_caller]
    unsafe fn try_upgrade(&self, guard: GuardMarker) -> Result<GuardMarker, GuardMarker> {
        if self.0.upgrade(Wait::No) { Ok(guard) } else { Err(guard) }
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgradeFair for RawRwLock<RECURSIVE> {
    unsafe fn unlock_upgradable_fair(&self, _: GuardMarker) {
        self.0.fairly(SharedLock::unlock_upgradable);
    }

    #[track_caller]
    unsafe fn bump_upgradable(&self, _: &mut GuardMarker) {
        self.0.fairly(SharedLock::unlock_upgradable);
        self.0.read_upgradable(Wait::Forever);
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgradeDowngrade for RawRwLock<RECURSIVE> {
    #[track_caller]
    unsafe fn downgrade_upgradable(&self, _: GuardMarker) -> GuardMarker {
        self.0.downgrade();
        GuardMarker::new()
    }

    #[track_caller]
    unsafe fn downgrade_to_upgradable(&self, _: GuardMarker) -> GuardMarker {
        self.0.downgrade_to_upgradable();
        GuardMarker::new()
    }
}

// SAFETY: the gate lets in only those that the trait allows.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgradeTimed for RawRwLock<RECURSIVE> {
    #[track_caller]
    fn try_lock_upgradable_for(&self, timeout: Duration) -> Option<GuardMarker> {
        self.0.read_upgradable(Wait::For(timeout)).then_some(GuardMarker::new())
    }

    #[track_caller]
    fn try_lock_upgradable_until(&self, deadline: Instant) -> Option<GuardMarker> {
        self.0.read_upgradable(Wait::until(deadline)).then_some(GuardMarker::new())
    }

    #[track_caller]
    unsafe fn try_upgrade_for(
        &self,
        guard: GuardMarker,
        timeout: Duration,
    ) -> Result<GuardMarker, GuardMarker> {
        if self.0.upgrade(Wait::For(timeout)) { Ok(guard) } else { Err(guard) }
    }

    #[track_caller]
    unsafe fn try_upgrade_until(
        &self,
        guard: GuardMarker,
        deadline: Instant,
    ) -> Result<GuardMarker, GuardMarker> {
        if self.0.upgrade(Wait::until(deadline)) { Ok(guard) } else { Err(guard) }
    }
}

pub struct RawCondvar(ecosystem::Condvar);

// SAFETY: a wait returns, or panics, with the mutex held.
unsafe impl lock_api::RawCondvar for RawCondvar {
    const INIT: Self = RawCondvar(ecosystem::Condvar::unused());
    type RawMutex = RawMutex;

    #[track_caller]
    unsafe fn wait(&self, mutex: &RawMutex, _: &mut GuardMarker) {
        self.0.wait(&mutex.0, Wait::Forever);
    }

    #[track_caller]
    fn notify_one(&self) -> bool {
        self.0.notify_one()
    }

    #[track_caller]
    fn notify_all(&self) -> usize {
        self.0.notify_all()
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawCondvarTimed for RawCondvar {
    fn checked_duration_to_instant(timeout: &Duration) -> Option<Instant> {
        Instant::now().checked_add(*timeout)
    }

    #[track_caller]
    unsafe fn wait_until(&self, mutex: &RawMutex, _: &mut GuardMarker, deadline: &Instant) -> bool {
        self.0.wait(&mutex.0, Wait::until(*deadline))
    }

    #[track_caller]
    unsafe fn wait_for(&self, mutex: &RawMutex, _: &mut GuardMarker, timeout: &Duration) -> bool {
        self.0.wait(&mutex.0, Wait::For(*timeout))
    }
}

impl OnceState {
    pub const fn is_poisoned(self) -> bool {
        self.poisoned()
    }

    pub const fn is_completed(self) -> bool {
        self.done()
    }
}

impl Once {
    #[track_caller]
    pub const fn new_completed() -> Once {
        Once(ecosystem::Once::at(Stage::Done))
    }

    #[track_caller]
    pub fn is_completed(&self) -> bool {
        self.state().done()
    }

    #[track_caller]
    pub fn wait(&self) {
        self.0.wait(false);
    }

    #[track_caller]
    pub fn wait_force(&self) {
        self.0.wait(true);
    }
}
