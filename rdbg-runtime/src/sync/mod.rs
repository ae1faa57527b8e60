//! [`std::sync`], recorded.
//!
//! Each type holds std's own, and does no more than call it while nothing is being recorded.

#[cfg(rdbg_arc)]
pub(crate) mod arc;
pub mod atomic;
mod barrier;
mod condvar;
mod guarded;
mod lazy_lock;
pub mod mpsc;
mod mutex;
mod once;
mod once_lock;
mod rwlock;
pub(crate) mod spin;

pub use ::std::sync::*;

#[cfg(rdbg_arc)]
pub use arc::{Arc, Weak};
pub use barrier::{Barrier, BarrierWaitResult};
pub use condvar::{Condvar, WaitTimeoutResult};
pub use lazy_lock::LazyLock;
pub use mutex::{Mutex, MutexGuard};
#[expect(deprecated)]
pub use once::ONCE_INIT;
pub use once::Once;
pub use once_lock::OnceLock;
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::recorder::{self, thread, value};

/// Whether an operation on a lock or a once goes through its gate. Where the recorder itself is
/// the caller, through the program's allocator, std's own lock has to do.
#[inline]
fn is_gated() -> bool {
    recorder::is_on() && (!thread::is_busy() || value::is_rendering())
}

/// The same for an operation on `object`, which the allocator may have to itself.
#[inline]
fn is_gated_at<T>(object: &T) -> bool {
    is_gated() && !recorder::objects::allocator::owns(object)
}

/// Formats a shared object, unless it is part of a value that is being recorded: its contents
/// have a history of their own, and would go stale in there.
fn debug_unless_rendering(
    name: &str,
    f: &mut std::fmt::Formatter<'_>,
    debug: impl FnOnce(&mut std::fmt::Formatter<'_>) -> std::fmt::Result,
) -> std::fmt::Result {
    if value::is_rendering() { f.debug_struct(name).finish_non_exhaustive() } else { debug(f) }
}
