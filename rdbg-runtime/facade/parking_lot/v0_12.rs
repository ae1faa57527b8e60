//! `parking_lot` 0.12, on `lock_api` 0.4.

/// A method of `lock_api` 0.4, where an attempt gives a `bool` and a guard is never passed.
macro_rules! method {
    (take $name:ident () $call:ident $arguments:tt) => {
        #[track_caller]
        fn $name(&self) {
            self.0.$call $arguments;
        }
    };
    (attempt $name:ident ($($limit:tt)*) $call:ident $arguments:tt) => {
        #[track_caller]
        fn $name(&self, $($limit)*) -> bool {
            self.0.$call $arguments
        }
    };
    (try_convert $name:ident ($($limit:tt)*) $call:ident $arguments:tt) => {
        #[track_caller]
        unsafe fn $name(&self, $($limit)*) -> bool {
            self.0.$call $arguments
        }
    };
    ($release_bump_or_convert:ident $name:ident () $($call:ident $arguments:tt)+) => {
        #[track_caller]
        unsafe fn $name(&self) {
            $(self.0.$call $arguments;)+
        }
    };
}

macro_rules! guard_types {
    (upgradable) => {};
    ($mutex_or_rwlock:ident) => {
        type GuardMarker = GuardMarker;
    };
}

#[path = "common.rs"]
mod common;
#[macro_use]
#[path = "raw.rs"]
mod raw;

use std::fmt;
use std::time::{Duration, Instant};

pub use common::*;
pub use raw::{RawFairMutex, RawMutex};
use rdbg_runtime::ecosystem::{RawCondvar, Wait};

use super::{GuardMarker, lock_api};

/// Whether `is_locked_exclusive` counts a writer that still waits for readers.
const CLAIM_IS_EXCLUSIVE: bool = true;

pub type RawRwLock = raw::RawRwLock<false>;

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

// SAFETY: the state machine lets in only the threads that the trait allows.
unsafe impl lock_api::RawRwLockRecursive for RawRwLock {
    methods! {
        take lock_shared_recursive() => read(Wait::Forever, true);
        attempt try_lock_shared_recursive() => read(Wait::No, true);
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawRwLockRecursiveTimed for RawRwLock {
    methods! {
        attempt try_lock_shared_recursive_for(timeout: Duration) => read(Wait::For(timeout), true);
        attempt try_lock_shared_recursive_until(end: Instant) => read(Wait::until(end), true);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    pub fn timed_out(self) -> bool {
        self.0
    }
}

pub struct Condvar(RawCondvar);

impl Condvar {
    pub const fn new() -> Condvar {
        Condvar(RawCondvar::unused())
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
