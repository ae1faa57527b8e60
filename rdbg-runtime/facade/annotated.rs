//! Stands in for `rdbg` in an annotated program, which thereby shares the facades' runtime.

pub use rdbg_runtime::*;

#[cfg(feature = "macros")]
pub use rdbg_macros::trace;

// It needs the project's own `tracing` crates, which the facades' runtime was built without.
#[cfg(feature = "tracing")]
#[path = "../rdbg-runtime/tracing.rs"]
pub mod tracing;

// The wrapper has made these stand-ins.
#[cfg(feature = "crossbeam")]
pub use {::crossbeam_channel, ::crossbeam_queue};
#[cfg(feature = "parking_lot")]
pub use ::parking_lot;
