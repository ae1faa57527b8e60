//! Everything that the runtime asks of the operating system.

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
compile_error!("rdbg runs only on Linux, on x86-64 and AArch64");

mod clock;
mod forks;
mod futex;
mod linux;

pub(crate) use clock::real_clocks;
pub(crate) use forks::{keep_to_one_processor, serve_forks};
pub(crate) use futex::{sleep_on, wake};
pub(crate) use linux::*;
