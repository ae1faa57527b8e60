//! Stands in for `std` in an untouched program: the real crate, with the recorded modules.

pub use ::std::*;

pub use rdbg::{panic, sync, thread};
