//! What the stand-ins for `parking_lot` and `crossbeam`, and the hooks in `tracing`, are built on.
//!
//! The stand-ins, in this crate's `facade` folder, have those crates' names, traits and errors.
//! The types here have the state and the events, and depend on nothing. They go through their
//! gates whether or not anything is being recorded.

pub mod cell;
pub mod channel;
mod condvar;
mod contents;
pub mod hooks;
mod lock;
mod once;
mod parker;
pub mod scope;
pub mod spans;

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

pub use condvar::Condvar;
pub use lock::{Beside, Exclusive, Lock, MutexLock, Shared, SharedLock};
pub use once::{Once, Stage};
pub use parker::Parker;

use crate::recorder::Patience;

/// How long an operation waits to become possible.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    /// Not at all.
    No,
    /// This long.
    For(Duration),
    /// As long as it takes.
    Forever,
}

impl Wait {
    /// Up to `deadline`.
    pub fn until(deadline: Instant) -> Wait {
        Wait::For(deadline.saturating_duration_since(Instant::now()))
    }

    fn patience(self) -> Patience {
        match self {
            Wait::No => Patience::None,
            Wait::For(timeout) => Patience::Timeout(timeout),
            Wait::Forever => Patience::Forever,
        }
    }
}

/// Tells this thread from the others of the process.
pub fn thread_number() -> NonZeroUsize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local! {
        static NUMBER: usize = THREADS.fetch_add(1, Relaxed);
    }
    NonZeroUsize::MIN.saturating_add(NUMBER.with(|number| *number))
}
