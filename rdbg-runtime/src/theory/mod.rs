//! Event structures and Petri nets, as defined by Melgratti, Mezzina and Pinna in
//! *A Reversible Perspective on Petri Nets and Event Structures*.

mod model;
mod order;
mod restrict;

pub use model::{Event, Model, Undo};
pub use order::Cycle;
