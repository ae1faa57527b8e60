//! Stands in for `crossbeam-channel`. The error types are the real crate's own.

mod api;
mod errors {
    include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/err.rs"));
}

#[doc(hidden)]
pub use crate as __rdbg_channel;
pub use api::*;

// `#[macro_use] extern crate` finds only macros that are defined with these names.
#[macro_export]
macro_rules! select {
    ($($cases:tt)*) => { $crate::__rdbg_cases!([false] [] [] $($cases)*) };
}

#[macro_export]
macro_rules! select_biased {
    ($($cases:tt)*) => { $crate::__rdbg_cases!([true] [] [] $($cases)*) };
}

/// The real crate's hidden macro, on which other crates build selects of their own. They define
/// `_IS_BIASED` around it.
#[doc(hidden)]
#[macro_export]
macro_rules! crossbeam_channel_internal {
    ($($cases:tt)*) => { $crate::__rdbg_cases!([_IS_BIASED] [] [] $($cases)*) };
}
