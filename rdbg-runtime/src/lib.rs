//! The library of the rdbg reversible debugger.

pub use ::std::{sync, thread};
