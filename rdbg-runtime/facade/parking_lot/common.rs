//! The type aliases and the `Once` that every version of `parking_lot` has.

use std::fmt;
use std::num::NonZeroUsize;

use rdbg_runtime::ecosystem::{self, hooks};

use super::{RawFairMutex, RawMutex, RawRwLock, lock_api};

pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;
pub type MappedMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawMutex, T>;

pub type FairMutex<T> = lock_api::Mutex<RawFairMutex, T>;
pub type FairMutexGuard<'a, T> = lock_api::MutexGuard<'a, RawFairMutex, T>;
pub type MappedFairMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawFairMutex, T>;

pub type ReentrantMutex<T> = lock_api::ReentrantMutex<RawMutex, RawThreadId, T>;
pub type ReentrantMutexGuard<'a, T> = lock_api::ReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;
pub type MappedReentrantMutexGuard<'a, T> =
    lock_api::MappedReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;

pub type RwLock<T> = lock_api::RwLock<RawRwLock, T>;
pub type RwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLock, T>;
pub type RwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLock, T>;
pub type RwLockUpgradableReadGuard<'a, T> = lock_api::RwLockUpgradableReadGuard<'a, RawRwLock, T>;
pub type MappedRwLockReadGuard<'a, T> = lock_api::MappedRwLockReadGuard<'a, RawRwLock, T>;
pub type MappedRwLockWriteGuard<'a, T> = lock_api::MappedRwLockWriteGuard<'a, RawRwLock, T>;

pub struct RawThreadId;

// SAFETY: no two threads have the same number.
unsafe impl lock_api::GetThreadId for RawThreadId {
    const INIT: RawThreadId = RawThreadId;

    fn nonzero_thread_id(&self) -> NonZeroUsize {
        ecosystem::thread_number()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnceState {
    New,
    Poisoned,
    InProgress,
    Done,
}

impl OnceState {
    pub const fn poisoned(self) -> bool {
        matches!(self, OnceState::Poisoned)
    }

    pub const fn done(self) -> bool {
        matches!(self, OnceState::Done)
    }

    fn of(state: ecosystem::OnceState) -> OnceState {
        match state {
            ecosystem::OnceState::New => OnceState::New,
            ecosystem::OnceState::Poisoned => OnceState::Poisoned,
            ecosystem::OnceState::InProgress => OnceState::InProgress,
            ecosystem::OnceState::Done => OnceState::Done,
        }
    }
}

pub struct Once(pub(super) ecosystem::Once);

impl Once {
    #[track_caller]
    pub const fn new() -> Once {
        Once(ecosystem::Once::new(ecosystem::OnceState::New))
    }

    #[track_caller]
    pub fn state(&self) -> OnceState {
        OnceState::of(self.0.state())
    }

    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, f: F) {
        self.0.call(false, |_| f());
    }

    #[track_caller]
    pub fn call_once_force<F: FnOnce(OnceState)>(&self, f: F) {
        self.0.call(true, |state| f(OnceState::of(state)));
    }
}

impl Default for Once {
    #[track_caller]
    fn default() -> Once {
        Once::new()
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        hooks::debug_if_rendering("Once", f)
            .unwrap_or_else(|| f.debug_struct("Once").field("state", &self.state()).finish())
    }
}
