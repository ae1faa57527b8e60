//! Event structures as JSON.

mod node;
mod read;
mod write;

pub use read::read;
pub use write::{fields, list, write};
