//! Where a thread leaves its result.
//!
//! A result that nobody joins is dropped by the thread or by the holder of its handle, whichever
//! lets go last. std decides that with an `Arc` that is not recorded, and after the thread's
//! `Finish`. So a result that has a destructor goes through a recorded `Arc` instead.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::{mem, process};

use crate::os::{complain, hold};
use crate::recorder;
use crate::sync::Arc;

/// The thread's share in its result, or the handle's. It is empty if std can carry the result.
pub(super) struct Share<T>(Option<Arc<Packet<T>>>);

struct Packet<T>(Mutex<Option<T>>);

impl<T> Share<T> {
    #[track_caller]
    pub fn pair() -> (Share<T>, Share<T>) {
        if !(mem::needs_drop::<T>() && recorder::is_on()) {
            return (Share(None), Share(None));
        }
        let packet = Arc::new(Packet(Mutex::new(None)));
        (Share(Some(Arc::clone(&packet))), Share(Some(packet)))
    }

    /// Leaves `result` for the handle, and returns what std is to carry.
    pub fn put(self, result: T) -> Option<T> {
        let Some(packet) = &self.0 else { return Some(result) };
        *hold(&packet.0) = Some(result);
        None
    }

    /// The result of a thread that has returned, given what std has `carried`.
    pub fn take(self, carried: Option<T>) -> T {
        let result = carried.or_else(|| hold(&self.0.as_ref()?.0).take());
        result.expect("a thread that returns leaves its result")
    }
}

impl<T> Drop for Packet<T> {
    fn drop(&mut self) {
        let result = hold(&self.0).take();
        if catch_unwind(AssertUnwindSafe(|| drop(result))).is_err() {
            complain("a thread's result panicked on drop, at which std aborts");
            process::abort();
        }
    }
}
