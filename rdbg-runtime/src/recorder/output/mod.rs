//! What the program prints and traces, and the locks that it takes to print.

pub mod annotations;
#[cfg(rdbg_facade)]
pub mod captured;
#[cfg_attr(not(rdbg_facade), expect(dead_code, reason = "the streams are std's own"))]
pub(crate) mod streams;
