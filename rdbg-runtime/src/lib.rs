//! The library of the rdbg reversible debugger.

pub use ::std::{sync, thread};

#[cfg(feature = "theory")]
pub mod theory;
