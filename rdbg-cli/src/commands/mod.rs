//! One module for each subcommand.

pub mod build;
pub mod export;
pub mod net;
