//! The ways in which an operation on a shared object is made one step, and recorded.

pub(crate) mod allocator;
pub(crate) mod cell;
pub(crate) mod choice;
pub(crate) mod gate;
#[cfg_attr(not(rdbg_arc), expect(dead_code, reason = "`Arc` is std's own"))]
pub(crate) mod handles;
mod latch;
pub(crate) mod named;
pub(crate) mod section;
pub(crate) mod statics;
