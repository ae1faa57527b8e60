//! Commands that run the program again, and the comparison of such a run with the recording.

pub(super) mod branch;
pub(super) mod compare;
pub(super) mod explain;
mod values;
pub(super) mod visit;
pub(super) mod whatif;
