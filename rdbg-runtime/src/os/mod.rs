//! Everything that the runtime asks of the operating system.

#[cfg(not(target_os = "linux"))]
compile_error!("rdbg runs on Linux only");

mod linux;

pub(crate) use linux::*;
