//! Stands in for `std` in an untouched program: the real crate, with the recorded modules.

#![cfg_attr(rdbg_facade, feature(allow_internal_unstable, format_args_nl))]

pub use ::std::*;

pub use rdbg::{panic, sync, task, thread};

#[cfg(rdbg_facade)]
mod printing;
#[cfg(rdbg_facade)]
pub use printing::{__rdbg, prelude};
