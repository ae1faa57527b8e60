//! The raw locks, for every version of `lock_api`.
//!
//! The versions differ in what their methods pass and return, so each defines `method!` and
//! `guard_types!`. The sorts of method are `take`, `attempt`, `release`, `bump`, `convert` and
//! `try_convert`.

use std::time::{Duration, Instant};

use rdbg_runtime::ecosystem::hooks::Recorded;
use rdbg_runtime::ecosystem::{self, Guards, RawLock, Wait};

use super::{CLAIM_IS_EXCLUSIVE, GuardMarker, lock_api};

/// Defines each method from its sort, its name and parameters, and its calls on the recorded lock.
macro_rules! methods {
    ($($sort:ident $name:ident $parameters:tt => $($call:ident $arguments:tt),+;)*) => {
        $(method!($sort $name $parameters $($call $arguments)+);)*
    };
}

pub struct RawMutex(pub(super) ecosystem::RawMutex);

pub struct RawFairMutex(ecosystem::RawMutex);

pub struct RawRwLock<const RECURSIVE: bool = false>(pub(super) ecosystem::RawRwLock);

macro_rules! raw_mutex {
    ($raw:ident, $($unlock:tt)*) => {
        impl Recorded for $raw {
            fn guards(&self) -> &dyn Guards {
                &self.0
            }
        }

        // SAFETY: the state machine lets in only the threads that the trait allows.
        unsafe impl lock_api::RawMutex for $raw {
            const INIT: Self = $raw(RawLock::free());
            guard_types!(mutex);
            methods! {
                take lock() => lock(Wait::Forever);
                attempt try_lock() => lock(Wait::No);
                release unlock() => $($unlock)*;
            }

            #[track_caller]
            fn is_locked(&self) -> bool {
                self.0.is_locked()
            }
        }

        // SAFETY: as above.
        unsafe impl lock_api::RawMutexFair for $raw {
            methods! {
                release unlock_fair() => fairly(RawLock::unlock);
                bump bump() => fairly(RawLock::unlock), lock(Wait::Forever);
            }
        }

        // SAFETY: as above.
        unsafe impl lock_api::RawMutexTimed for $raw {
            type Duration = Duration;
            type Instant = Instant;
            methods! {
                attempt try_lock_for(timeout: Duration) => lock(Wait::For(timeout));
                attempt try_lock_until(deadline: Instant) => lock(Wait::until(deadline));
            }
        }
    };
}

raw_mutex!(RawMutex, unlock());
raw_mutex!(RawFairMutex, fairly(RawLock::unlock));

impl<const RECURSIVE: bool> Recorded for RawRwLock<RECURSIVE> {
    fn guards(&self) -> &dyn Guards {
        &self.0
    }
}

// SAFETY: the state machine lets in only the threads that the trait allows.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLock for RawRwLock<RECURSIVE> {
    const INIT: Self = RawRwLock(RawLock::free());
    guard_types!(rwlock);
    methods! {
        take lock_shared() => read(Wait::Forever, RECURSIVE);
        attempt try_lock_shared() => read(Wait::No, RECURSIVE);
        release unlock_shared() => unlock_read();
        take lock_exclusive() => write(Wait::Forever);
        attempt try_lock_exclusive() => write(Wait::No);
        release unlock_exclusive() => unlock();
    }

    #[track_caller]
    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }

    #[track_caller]
    fn is_locked_exclusive(&self) -> bool {
        self.0.is_write_locked(CLAIM_IS_EXCLUSIVE)
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockFair for RawRwLock<RECURSIVE> {
    methods! {
        release unlock_shared_fair() => unlock_read();
        release unlock_exclusive_fair() => fairly(RawLock::unlock);
        bump bump_shared() => unlock_read(), read(Wait::Forever, RECURSIVE);
        bump bump_exclusive() => fairly(RawLock::unlock), write(Wait::Forever);
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockDowngrade for RawRwLock<RECURSIVE> {
    methods! { convert downgrade() => downgrade(); }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockTimed for RawRwLock<RECURSIVE> {
    type Duration = Duration;
    type Instant = Instant;
    methods! {
        attempt try_lock_shared_for(timeout: Duration) => read(Wait::For(timeout), RECURSIVE);
        attempt try_lock_shared_until(deadline: Instant) => read(Wait::until(deadline), RECURSIVE);
        attempt try_lock_exclusive_for(timeout: Duration) => write(Wait::For(timeout));
        attempt try_lock_exclusive_until(deadline: Instant) => write(Wait::until(deadline));
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgrade for RawRwLock<RECURSIVE> {
    guard_types!(upgradable);
    methods! {
        take lock_upgradable() => read_upgradable(Wait::Forever);
        attempt try_lock_upgradable() => read_upgradable(Wait::No);
        release unlock_upgradable() => unlock_upgradable();
        convert upgrade() => upgrade(Wait::Forever);
        try_convert try_upgrade() => upgrade(Wait::No);
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgradeFair for RawRwLock<RECURSIVE> {
    methods! {
        release unlock_upgradable_fair() => fairly(RawLock::unlock_upgradable);
        bump bump_upgradable() => fairly(RawLock::unlock_upgradable), read_upgradable(Wait::Forever);
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgradeDowngrade for RawRwLock<RECURSIVE> {
    methods! {
        convert downgrade_upgradable() => downgrade();
        convert downgrade_to_upgradable() => downgrade_to_upgradable();
    }
}

// SAFETY: as above.
unsafe impl<const RECURSIVE: bool> lock_api::RawRwLockUpgradeTimed for RawRwLock<RECURSIVE> {
    methods! {
        attempt try_lock_upgradable_for(timeout: Duration) => read_upgradable(Wait::For(timeout));
        attempt try_lock_upgradable_until(end: Instant) => read_upgradable(Wait::until(end));
        try_convert try_upgrade_for(timeout: Duration) => upgrade(Wait::For(timeout));
        try_convert try_upgrade_until(deadline: Instant) => upgrade(Wait::until(deadline));
    }
}
