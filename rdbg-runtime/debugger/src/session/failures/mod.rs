//! What a recording tells of a run that failed or hung.

mod awaits;
pub(super) mod cause;
pub(super) mod ending;
pub(super) mod hangs;
pub(super) mod memory;
pub(super) mod shape;
pub(super) mod sides;
pub(super) mod task_causes;
mod waits;
