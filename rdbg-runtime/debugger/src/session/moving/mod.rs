//! Moves of the state, and the breakpoints that stop them.

pub(super) mod breakpoints;
pub(super) mod calls;
pub(super) mod condition;
pub(super) mod functions;
pub(super) mod guide;
pub(super) mod lines;
pub(super) mod motion;
pub(super) mod travel;
