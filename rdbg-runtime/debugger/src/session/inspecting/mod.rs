//! Questions about the present state: its threads, frames, variables and listings.

pub(super) mod backtrace;
pub(super) mod contents;
pub(super) mod dependencies;
pub(super) mod effects;
pub(super) mod find;
pub(super) mod frames;
pub(super) mod handles;
pub(super) mod listing;
pub(super) mod outline;
pub(super) mod passage;
pub(super) mod reasons;
pub(super) mod shortcuts;
pub(super) mod threads;
pub(super) mod variables;
