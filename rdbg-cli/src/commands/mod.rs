//! One module for each subcommand.

pub mod build;
pub mod completions;
pub mod dap;
pub mod debug;
pub mod diff;
pub mod explore;
pub mod export;
pub mod info;
pub mod net;
pub mod record;
pub mod replay;
pub mod test;
pub mod view;
