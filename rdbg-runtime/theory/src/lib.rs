//! Event structures and Petri nets, as defined by Melgratti, Mezzina and Pinna in
//! *A Reversible Perspective on Petri Nets and Event Structures*.
//!
//! The definitions are literal: every relation is a table of all its pairs, and conditions keep
//! the paper's numbers. A [`Model`] is the compact form that they are built from.
//!
//! | The paper | Here |
//! |---|---|
//! | pPES, PES, hereditary closure | [`Ppes`] |
//! | rPES | [`Rpes`] |
//! | Net with inhibitor arcs | [`Net`] |
//! | Pre-causal net, causal net | [`PreCausalNet`] |
//! | Reversible causal net | [`ReversibleCausalNet`] |
//! | Occurrence net | [`OccurrenceNet`] |
//!
//! Prevention between forward events, which the paper adds for its C example, is part of every
//! class but the last. `docs/theory.md` lists each departure from the paper's letter.
//!
//! ```
//! use rdbg_theory::{Blocked, Event, Model, Move, Rpes, Undo};
//!
//! let events = vec![Event::new("write"), Event::new("read")];
//! let model = Model { events, causes: vec![(0, 1)], ..Model::default() };
//! let rpes = Rpes::new(&model.with_undo(Undo::Causal))?;
//!
//! let refusal = rpes.step(&rpes.set([0, 1]), &[Move::Undo(0)]);
//! assert_eq!(refusal, Err(Blocked::UndoPrevented { event: 0, by: 1 }));
//! # Ok::<(), rdbg_theory::ModelError>(())
//! ```

#![forbid(unsafe_code)]

mod causal_net;
mod closure;
mod equivalence;
mod model;
mod net;
mod occurrence_net;
mod order;
mod pes;
mod relation;
mod restrict;
mod reversible_net;
mod rpes;
mod saturation;
mod space;
mod step;
mod translate;
mod violation;
mod walk;

pub use causal_net::PreCausalNet;
pub use closure::{MAX_EVENTS, ModelError};
pub use equivalence::{Difference, Side, difference};
pub use model::{Event, Model, Undo};
pub use net::{Arcs, Disabled, Marking, Net, Place, Transition};
pub use occurrence_net::OccurrenceNet;
pub use order::Cycle;
pub use pes::Ppes;
pub use relation::{Relation, Set};
pub use reversible_net::ReversibleCausalNet;
pub use rpes::Rpes;
pub use space::{Behaviour, StateSpace, TooManyStates};
pub use step::{Blocked, Move};
pub use violation::Violation;
pub use walk::Walk;
