//! The condition variable of `parking_lot`, which wakes its oldest waiter and never spuriously.

use std::ptr;

use super::{RawMutex, Wait};
use crate::format::Kind;
use crate::primitives::condvar::Condvar;
use crate::recorder::At;

/// A condition variable for raw mutexes.
pub struct RawCondvar(Condvar);

impl RawCondvar {
    /// A condition variable with no waiter.
    pub const fn unused() -> RawCondvar {
        RawCondvar(Condvar::new(At::Nowhere))
    }

    /// Gives up `mutex` until a notify, and tells whether the time ran out first.
    #[track_caller]
    pub fn wait(&self, mutex: &RawMutex, wait: Wait) -> bool {
        let at = At::caller();
        let ticket = self.0.enqueue(ptr::from_ref(mutex).addr(), at);
        mutex.release_with_value(Kind::Unlock, at);
        let timed_out = self.0.sleep(ticket, wait, Kind::WaitTimeout, at);
        mutex.lock(Wait::Forever);
        timed_out
    }

    /// Tells whether there was a thread to wake.
    #[track_caller]
    pub fn notify_one(&self) -> bool {
        self.0.notify(Kind::NotifyOldest, At::caller()) > 0
    }

    /// Tells how many threads it woke.
    #[track_caller]
    pub fn notify_all(&self) -> usize {
        self.0.notify(Kind::NotifyAll, At::caller())
    }
}
