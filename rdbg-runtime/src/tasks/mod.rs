//! What the hooks in tokio call, so that its tasks are threads of the history.
//!
//! tokio is compiled with [`unrecorded`] atomics, locks and threads, so its own workings leave no
//! trace. What they decide is recorded here instead, in a few steps:
//!
//! ```text
//! receiver                 sender
//! wait to receive          .                  a poll of a primitive is one `object` operation
//! .                        send
//! .                        wake receiver      each `task` has a waker of ours
//! resume                                      `polling` lends it a kernel thread
//! receive
//! ```
//!
//! Under the scheduler, a task of a `pool` of workers is polled when it is given the turn. A runtime
//! on one thread keeps its own order, and all that reaches its `driver` from elsewhere is a step.

mod awaited;
mod block_on;
mod context;
mod driver;
mod foreign;
mod join;
mod lookout;
mod object;
mod opaque_mutex;
mod place;
mod polling;
mod pool;
mod readiness;
mod runtime;
mod select;
mod spawn;
mod task;
mod timer;
mod wakers;

pub use awaited::{Captures, scoped};
pub use block_on::{block_on, root};
pub(crate) use context::is_in_task;
pub use context::{as_runtime, yields_at_once};
pub use foreign::block_on_foreign;
pub use join::{Join, TaskRef};
pub use object::{Borrow, Object, Unseen, Verdict, leaves, step};
pub use opaque_mutex::Mutex as OpaqueMutex;
pub use place::{Place, scope};
pub use polling::polling;
pub use pool::{blocks_in_place, carrier};
pub use readiness::{Readiness, awaits_outside};
pub use runtime::Runtime;
pub use select::first_arm;
pub use spawn::{spawns_here, track};
pub use timer::Timer;

pub use crate::format::{Class, Kind};

/// std's own types, for the workings of a runtime.
pub mod unrecorded {
    pub use std::{hint, sync, thread};

    /// The same for tokio's primitives, whose methods take the program's `Arc`.
    pub mod sync_but_arc {
        pub use std::sync::*;

        pub use crate::sync::{Arc, Weak};
    }
}

/// Whether the program is being recorded.
pub fn is_recorded() -> bool {
    crate::recorder::is_on()
}

/// Whether the scheduler is in charge.
pub fn is_scheduled() -> bool {
    crate::log::settings::is_scheduled()
}

/// The program gives its runtime code to run between tasks, on threads that are not recorded.
pub fn sets_callback() {
    let action = "has its runtime's threads run a callback, which is not recorded";
    crate::recorder::outside::reaches(action, crate::log::assumptions::Contact::Brief);
}

/// Makes the runtime's own descriptors, which must be the kernel's alone.
pub fn unmodelled<R>(make: impl FnOnce() -> R) -> R {
    crate::recorder::thread::while_busy(|_| make())
}

/// Gives the types that hooks add as fields the traits that tokio's own types promise.
macro_rules! fit_for_fields {
    ($($name:ident $(<$parameter:ident>)?),*) => {$(
        impl$(<$parameter>)? std::fmt::Debug for $name$(<$parameter>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("..")
            }
        }
        impl$(<$parameter>)? std::panic::UnwindSafe for $name$(<$parameter>)? {}
        impl$(<$parameter>)? std::panic::RefUnwindSafe for $name$(<$parameter>)? {}
    )*};
}

fit_for_fields!(Borrow, Join<T>, Object, OpaqueMutex<T>, Place, Readiness, Runtime, TaskRef, Timer);
