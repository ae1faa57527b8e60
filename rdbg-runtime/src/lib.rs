//! The library of the rdbg reversible debugger.

pub use ::std::{sync, thread};

#[cfg(feature = "debugger")]
#[doc(hidden)]
pub mod embedded;
#[cfg(feature = "theory")]
pub mod theory;
