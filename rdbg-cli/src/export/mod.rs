//! Pictures of models and recordings.

pub mod dot;
