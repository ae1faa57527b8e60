//! What is kept of one runtime.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::context;
use super::driver::Driver;
use super::pool::Pool;
use crate::recorder::At;

/// A runtime. Its clones are the same one.
#[derive(Clone)]
pub struct Runtime(Arc<Parts>);

pub struct Parts {
    /// How many workers it has, or 0 if the thread that blocks on it drives it.
    workers: AtomicUsize,
    pub(super) driver: Driver,
    pub(super) pool: Pool,
}

impl Runtime {
    /// A runtime on one thread.
    #[expect(clippy::new_without_default, reason = "making one counts toward the next's origin")]
    pub fn new() -> Runtime {
        let [driver, pool] = [(); 2].map(|()| context::next_origin(At::Nowhere));
        Runtime(Arc::new(Parts {
            workers: 0.into(),
            driver: Driver::new(driver),
            pool: Pool::new(pool),
        }))
    }

    /// Makes it a runtime with this many `workers`.
    pub fn set_workers(&self, workers: usize) {
        self.workers.store(workers, Relaxed);
    }

    /// How many workers it has, or 0 if it runs on one thread.
    pub fn workers(&self) -> usize {
        self.workers.load(Relaxed)
    }

    pub(super) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

impl Deref for Runtime {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}
