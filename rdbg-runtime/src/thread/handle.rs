//! Handles on other threads.

use std::fmt;
use std::os::unix::thread::{JoinHandleExt, RawPthread};
use std::sync::Arc;
use std::thread::{self as real, Result, ThreadId};

use super::result::Share;
use crate::recorder::At;
use crate::recorder::thread::life::Life;

/// [`std::thread::Thread`], recorded.
#[derive(Clone)]
pub struct Thread {
    pub(super) real: real::Thread,
    /// None if it is not recorded.
    pub(super) life: Option<Arc<Life>>,
}

#[expect(missing_docs, reason = "std's methods")]
impl Thread {
    #[must_use]
    pub fn id(&self) -> ThreadId {
        self.real.id()
    }

    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.real.name()
    }

    #[track_caller]
    pub fn unpark(&self) {
        match &self.life {
            Some(life) => life.unpark(&self.real, At::caller()),
            None => self.real.unpark(),
        }
    }

    /// Waits for its last event, after which std's own `join` is brief.
    #[track_caller]
    pub(super) fn await_end(&self) {
        // Joining oneself is left to std, which panics.
        if let Some(life) = self.life.as_ref().filter(|_| self.id() != real::current().id()) {
            life.join(At::caller());
        }
    }

    #[track_caller]
    pub(super) fn is_finished(&self, unrecorded: impl FnOnce() -> bool) -> bool {
        match &self.life {
            Some(life) => life.is_finished(At::caller()),
            None => unrecorded(),
        }
    }
}

impl fmt::Debug for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.real.fmt(f)
    }
}

/// [`std::thread::JoinHandle`], recorded.
pub struct JoinHandle<T> {
    pub(super) result: Share<T>,
    pub(super) real: real::JoinHandle<Option<T>>,
    pub(super) thread: Thread,
}

// SAFETY: only a spawn makes one, and that requires `T: Send`.
#[expect(unsafe_code)]
unsafe impl<T> Send for JoinHandle<T> {}
// SAFETY: a shared reference gives no access to the result.
#[expect(unsafe_code)]
unsafe impl<T> Sync for JoinHandle<T> {}

#[expect(missing_docs, reason = "std's methods")]
impl<T> JoinHandle<T> {
    #[must_use]
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    #[track_caller]
    pub fn join(self) -> Result<T> {
        self.thread.await_end();
        self.real.join().map(|carried| self.result.take(carried))
    }

    #[track_caller]
    pub fn is_finished(&self) -> bool {
        self.thread.life.as_deref().inspect(|life| life.is_polled());
        self.thread.is_finished(|| self.real.is_finished())
    }
}

impl<T> JoinHandleExt for JoinHandle<T> {
    fn as_pthread_t(&self) -> RawPthread {
        self.real.as_pthread_t()
    }

    fn into_pthread_t(self) -> RawPthread {
        self.real.into_pthread_t()
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.real.fmt(f)
    }
}
