//! What the stand-ins for `parking_lot` and `crossbeam`, and the hooks in `tracing`, are built on.
//!
//! The stand-ins, in this crate's `facade` folder, have those crates' names, traits and errors.
//! The types here make the events, and depend on no other crate. They go through their gates
//! whether or not anything is being recorded.

pub mod cell;
pub mod channel;
mod condvar;
mod contents;
pub mod hashers;
pub mod hooks;
mod lock;
mod once;
mod parker;
pub mod scope;
pub mod spans;

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use condvar::RawCondvar;
pub use lock::{Guards, RawLock, RawMutex, RawRwLock};
pub use once::Once;
pub use parker::Parker;

pub use crate::libc::system_call;
pub use crate::log::Wait;
pub use crate::primitives::once::OnceState;
pub use crate::recorder::outside::uses_stand_in;

/// Tells this thread from the others of the process.
pub fn thread_number() -> NonZeroUsize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local! {
        static NUMBER: usize = THREADS.fetch_add(1, Relaxed);
    }
    NonZeroUsize::MIN.saturating_add(NUMBER.with(|number| *number))
}
