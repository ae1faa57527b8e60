//! Takes the place of `parking_lot_core`'s thread parker for Linux.

use std::time::Instant;

use rdbg_runtime::ecosystem::{Parker, Wait};

pub use std::thread::yield_now as thread_yield;

pub struct ThreadParker(Parker);

impl super::ThreadParkerT for ThreadParker {
    type UnparkHandle = UnparkHandle;

    const IS_CHEAP_TO_CONSTRUCT: bool = true;

    #[track_caller]
    fn new() -> Self {
        ThreadParker(Parker::new())
    }

    unsafe fn prepare_park(&self) {}

    #[track_caller]
    unsafe fn timed_out(&self) -> bool {
        !self.0.park(Wait::No)
    }

    #[track_caller]
    unsafe fn park(&self) {
        self.0.park(Wait::Forever);
    }

    #[track_caller]
    unsafe fn park_until(&self, deadline: Instant) -> bool {
        self.0.park(Wait::until(deadline))
    }

    #[track_caller]
    unsafe fn unpark_lock(&self) -> UnparkHandle {
        self.0.unpark();
        UnparkHandle
    }
}

/// It has nothing left to do.
pub struct UnparkHandle;

impl super::UnparkHandleT for UnparkHandle {
    unsafe fn unpark(self) {}
}
