//! Place/transition nets as PNML, in the dialects of the common tools.

mod labels;
mod read;
mod write;

pub use read::read;
pub use write::{check_size, write};
