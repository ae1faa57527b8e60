//! Stands in for `std` in an untouched program: the real crate, with the recorded modules.

#![cfg_attr(rdbg_facade, feature(allow_internal_unstable, format_args_nl))]

pub use ::std::*;

#[cfg(rdbg_facade)]
pub use rdbg::{env, fs, io};
pub use rdbg::{hint, panic, process, sync, task, thread};

#[cfg(rdbg_facade)]
mod printing;
#[cfg(rdbg_facade)]
pub use printing::{__rdbg, prelude};

mod assembly;
pub use assembly::__rdbg_assembly;

pub mod arch {
    pub use ::std::arch::*;

    pub use crate::__rdbg_asm as asm;
}
