//! Stands in for `parking_lot`: `lock_api`'s own types, around raw locks that are recorded.

#[cfg_attr(not(rdbg_version = "0.13"), path = "v0_12.rs")]
#[cfg_attr(rdbg_version = "0.13", path = "v0_13.rs")]
mod version;

pub use ::lock_api;
#[cfg(feature = "arc_lock")]
pub use lock_api::{ArcMutexGuard, ArcReentrantMutexGuard};
#[cfg(feature = "arc_lock")]
pub use lock_api::{ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard, ArcRwLockWriteGuard};
pub use version::*;

#[cfg(feature = "send_guard")]
type GuardMarker = lock_api::GuardSend;
#[cfg(not(feature = "send_guard"))]
type GuardMarker = lock_api::GuardNoSend;
