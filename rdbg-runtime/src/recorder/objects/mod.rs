//! The ways in which an operation on a shared object is made one step, and recorded.

pub(crate) mod allocator;
pub(crate) mod atomic;
pub(crate) mod cell;
pub(crate) mod choice;
pub(crate) mod gate;
#[cfg_attr(not(rdbg_arc), expect(dead_code, reason = "`Arc` is std's own"))]
pub(crate) mod handles;
mod latch;
pub(crate) mod named;
#[cfg_attr(not(rdbg_facade), allow(dead_code, reason = "only the facade sees plain memory"))]
pub(crate) mod plain;
pub(crate) mod section;
pub(crate) mod statics;
