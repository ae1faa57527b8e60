//! Stands in for `rdbg` in an annotated program, which thereby shares the facades' runtime.

pub use rdbg_runtime::*;

#[cfg(feature = "macros")]
pub use rdbg_macros::trace;
