//! The part of rdbg that reads recordings. It runs outside the program, and starts no process.
//!
//! Use it through `rdbg-runtime`'s `debugger` feature, whose paths are the stable ones.

#![forbid(unsafe_code)]

mod error;
pub mod history;
pub mod recording;
mod runner;
pub mod search;
pub mod session;
pub mod source;
