//! `parking_lot` 0.13, on `lock_api` 0.5.

/// A method of `lock_api` 0.5, which passes a marker for the guard from each call to the next.
macro_rules! method {
    (take $name:ident () $call:ident $arguments:tt) => {
        #[track_caller]
        fn $name(&self) -> GuardMarker {
            self.0.$call $arguments;
            GuardMarker::new()
        }
    };
    (attempt $name:ident ($($limit:tt)*) $call:ident $arguments:tt) => {
        #[track_caller]
        fn $name(&self, $($limit)*) -> Option<GuardMarker> {
            self.0.$call $arguments.then_some(GuardMarker::new())
        }
    };
    (release $name:ident () $call:ident $arguments:tt) => {
        unsafe fn $name(&self, _: GuardMarker) {
            self.0.$call $arguments;
        }
    };
    (bump $name:ident () $($call:ident $arguments:tt)+) => {
        #[track_caller]
        unsafe fn $name(&self, _: &mut GuardMarker) {
            $(self.0.$call $arguments;)+
        }
    };
    (convert $name:ident () $call:ident $arguments:tt) => {
        #[track_caller]
        unsafe fn $name(&self, guard: GuardMarker) -> GuardMarker {
            self.0.$call $arguments;
            guard
        }
    };
    (try_convert $name:ident ($($limit:tt)*) $call:ident $arguments:tt) => {
        #[track_caller]
        unsafe fn $name(&self, guard: GuardMarker, $($limit)*) -> Result<GuardMarker, GuardMarker> {
            if self.0.$call $arguments { Ok(guard) } else { Err(guard) }
        }
    };
}

macro_rules! guard_types {
    (mutex) => {
        type Guard = GuardMarker;
    };
    (rwlock) => {
        type SharedGuard = GuardMarker;
        type ExclusiveGuard = GuardMarker;
    };
    (upgradable) => {
        type UpgradableGuard = GuardMarker;
    };
}

#[path = "common.rs"]
mod common;
#[path = "raw.rs"]
mod raw;

use std::time::{Duration, Instant};

pub use common::*;
pub use raw::{RawFairMutex, RawMutex, RawRwLock};
use rdbg_runtime::ecosystem::{self, Wait};

use super::{GuardMarker, lock_api};

/// Whether `is_locked_exclusive` counts a writer that still waits for readers.
const CLAIM_IS_EXCLUSIVE: bool = false;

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

pub struct RawCondvar(ecosystem::RawCondvar);

// SAFETY: a wait returns, or panics, with the mutex held.
unsafe impl lock_api::RawCondvar for RawCondvar {
    const INIT: Self = RawCondvar(ecosystem::RawCondvar::unused());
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
        Once(ecosystem::Once::new(ecosystem::OnceState::Done))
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
