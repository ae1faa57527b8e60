//! The library of the rdbg reversible debugger.
//!
//! In a program, [`sync`] and [`thread`] stand in for std's modules, and `#[rdbg::trace]` records
//! locals and calls. With `RDBG_RECORD=run.rdbg` in its environment the program records to that
//! file; without it, the program just runs.
//!
//! ```
//! use rdbg::std;
//!
//! use std::sync::Mutex;
//!
//! let total = Mutex::new(0);
//! std::thread::scope(|scope| {
//!     scope.spawn(|| *total.lock().unwrap() += 1);
//!     *total.lock().unwrap() += 2;
//! });
//! assert_eq!(total.into_inner().unwrap(), 3);
//! ```
//!
//! The features `theory` and `debugger` add what reads recordings, which a program never needs.

#![cfg_attr(rdbg_facade, feature(specialization), allow(incomplete_features))]
#![cfg_attr(
    rdbg_facade,
    feature(can_vector, internal_output_capture, print_internals),
    allow(internal_features)
)]
#![cfg_attr(rdbg_facade, feature(const_eval_select, core_intrinsics, rustc_attrs))]
#![cfg_attr(rdbg_arc, feature(clone_from_ref, clone_to_uninit, coerce_unsized, dispatch_from_dyn))]
#![cfg_attr(
    rdbg_arc,
    feature(dropck_eyepatch, legacy_receiver_trait, pin_coerce_unsized_trait, unsize)
)]

#[cfg(feature = "macros")]
pub use rdbg_macros::trace;

// The stand-ins for other crates know this one by that name.
#[cfg(any(feature = "crossbeam", feature = "parking_lot"))]
extern crate self as rdbg_runtime;

#[cfg(feature = "crossbeam")]
#[doc(hidden)]
pub use self::crossbeam_channel as __rdbg_channel;

#[cfg(feature = "crossbeam")]
#[path = "../facade/crossbeam_channel/annotated.rs"]
pub mod crossbeam_channel;
#[cfg(feature = "crossbeam")]
#[path = "../facade/crossbeam_queue/lib.rs"]
pub mod crossbeam_queue;
#[cfg(feature = "parking_lot")]
#[path = "../facade/parking_lot/annotated.rs"]
pub mod parking_lot;
pub mod sync;
pub mod thread;
#[cfg(feature = "tracing")]
pub mod tracing;

/// [`std`](::std) with the recorded `sync`, `thread` and `panic`. `use rdbg::std;` swaps it in.
pub mod std {
    pub use ::std::*;

    #[cfg(rdbg_facade)]
    pub use crate::{env, fs, io};
    pub use crate::{hint, panic, process, sync, task, thread};
}

/// Every event of one run or many, as one event structure; and the search for all its executions.
#[cfg(feature = "debugger")]
pub mod history {
    #[doc(inline)]
    pub use rdbg_debugger::history::*;
    #[doc(inline)]
    pub use rdbg_debugger::search::{Exhaustive, Shard};
}

/// [`std::task`](::std::task), with a `Wake` for the `Arc` of [`sync`].
pub mod task {
    pub use ::std::task::*;

    #[cfg(rdbg_arc)]
    pub use crate::sync::arc::Wake;
}

/// [`std::hint`](::std::hint), with a `spin_loop` that the scheduler sees.
#[doc(hidden)]
pub mod hint {
    pub use ::std::hint::*;

    pub use crate::sync::spin::spin_loop;
}

/// [`std::process`](::std::process), with an `exit` that the scheduler orders.
#[doc(hidden)]
pub mod process {
    pub use ::std::process::*;

    pub use crate::recorder::process::exit;
}

/// [`std::panic`](mod@::std::panic), with hooks that keep panics in the recording.
pub mod panic {
    pub use ::std::panic::*;

    pub use crate::recorder::panics::{resume_unwind, set_hook, take_hook};
}

#[cfg(feature = "debugger")]
#[doc(inline)]
pub use rdbg_debugger::{recording, session, source};
#[doc(hidden)]
pub use rdbg_format as format;
#[cfg(feature = "theory")]
#[doc(inline)]
pub use rdbg_theory as theory;

#[doc(hidden)]
pub mod annotate;
#[doc(hidden)]
pub mod ecosystem;
#[cfg(rdbg_facade)]
#[doc(hidden)]
pub mod env;
#[cfg(rdbg_facade)]
#[doc(hidden)]
pub mod fs;
#[cfg(rdbg_facade)]
#[doc(hidden)]
pub mod io;
mod libc;
mod log;
#[cfg_attr(not(rdbg_races), allow(dead_code, unused_imports, reason = "little of it is called"))]
mod memory;
mod os;
mod primitives;
#[doc(hidden)]
pub mod recorder;
#[doc(hidden)]
pub mod scheduler;
#[doc(hidden)]
pub mod tasks;
