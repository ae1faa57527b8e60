//! Events and obstacles in words, which every view shares.

pub(super) mod describe;
pub(super) mod labels;
pub(super) mod refusal;
