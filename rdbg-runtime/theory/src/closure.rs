//! From a [`Model`] to the structure that it generates, and back.

use super::order::{predecessors, topological};
use super::relation::{common, set};
use super::{Cycle, Event, Model, Ppes, Relation, Rpes};

/// The most events for which the relations are written out, at one bit for each pair.
pub const MAX_EVENTS: usize = 5_000;

/// Why a model's relations cannot be written out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ModelError {
    /// Causality is no partial order.
    #[error(transparent)]
    Cycle(#[from] Cycle),
    /// There are more than [`MAX_EVENTS`].
    #[error("it has {0} events, and the paper's structures are built for at most {MAX_EVENTS}")]
    TooLarge(usize),
}

impl Model {
    /// Every event, each after its causes.
    pub fn causal_order(&self) -> Result<Vec<usize>, Cycle> {
        topological(&predecessors(self.events.len(), self.causes.iter().copied()))
    }
}

impl Ppes {
    /// The forward part of `model`, its relations closed.
    pub fn new(model: &Model) -> Result<Ppes, ModelError> {
        let size = model.events.len();
        if size > MAX_EVENTS {
            return Err(ModelError::TooLarge(size));
        }
        let ppes = Ppes {
            events: model.events.iter().map(|event| event.id.clone()).collect(),
            causality: transitive_closure(size, &model.causes)?,
            conflict: Relation::new(
                size,
                model.conflicts.iter().flat_map(|&(a, b)| [(a, b), (b, a)]),
            ),
            prevention: Relation::new(size, model.prevents.iter().copied()),
        };
        Ok(if model.hereditary { ppes.hereditary_closure() } else { ppes })
    }
}

/// The least transitive relation with these `pairs`.
pub(super) fn transitive_closure(size: usize, pairs: &[(usize, usize)]) -> Result<Relation, Cycle> {
    let causes = predecessors(size, pairs.iter().copied());
    let mut closure = Relation::new(size, pairs.iter().copied());
    closure.inherit(&topological(&causes)?, &causes);
    Ok(closure)
}

impl Rpes {
    /// `model`, its relations closed. Rules for undoing an irreversible event have no effect.
    pub fn new(model: &Model) -> Result<Rpes, ModelError> {
        let forward = Ppes::new(model)?;
        let size = model.events.len();
        let reversible = set(size, model.reversible.iter().copied());
        let own = reversible.ones().map(|u| (u, u));
        let needs = Relation::new(size, model.undo_needs.iter().copied().chain(own));
        let mut prevention = Relation::new(size, model.prevents_undo.iter().copied());
        if model.causal_undo {
            prevention.unite(&forward.causality.converse());
        }
        Ok(Rpes {
            reverse_causality: needs.filter(|_, u| reversible.contains(u)),
            prevention: prevention.filter(|_, u| reversible.contains(u)),
            forward,
            reversible,
        })
    }

    /// A short model that [`Rpes::new`] closes to this structure again.
    pub fn to_model(&self) -> Model {
        let Ppes { events, causality, conflict, prevention } = &self.forward;
        let hereditary = conflict.count() > 0 && self.forward.check_heredity().is_ok();
        let causal_undo = !self.reversible.is_clear() && self.sustained_causation() == *causality;
        let inherits = |a, b| common(causality.sources(a), conflict.sources(b)).is_some();
        let implied = |a, b| hereditary && (inherits(a, b) || inherits(b, a));
        let listed = |relation: &Relation, keep: &dyn Fn(usize, usize) -> bool| {
            let mut pairs: Vec<_> = relation.pairs().filter(|&(a, b)| keep(a, b)).collect();
            pairs.sort_unstable();
            pairs
        };
        Model {
            events: events.iter().map(Event::new).collect(),
            causes: self.forward.immediate_causes(),
            conflicts: listed(conflict, &|a, b| a <= b && !implied(a, b)),
            prevents: listed(prevention, &|_, _| true),
            reversible: self.reversible.ones().collect(),
            undo_needs: listed(&self.reverse_causality, &|e, u| e != u),
            prevents_undo: listed(&self.prevention, &|e, u| {
                !(causal_undo && causality.holds(u, e))
            }),
            hereditary,
            causal_undo,
        }
    }

    /// What the paper's figures draw: this structure with immediate causes only, without
    /// inherited conflicts, and without a preventer that cannot be present unless another is.
    #[must_use]
    pub fn immediate(&self) -> Rpes {
        let Model { causes, conflicts, .. } = self.to_model();
        let size = self.events().len();
        let sustained = self.sustained_causation();
        let earliest = |prevention: &Relation| {
            prevention.filter(|p, e| common(sustained.sources(p), prevention.sources(e)).is_none())
        };
        let forward = Ppes {
            events: self.events().to_vec(),
            causality: Relation::new(size, causes),
            conflict: Relation::new(size, conflicts.iter().flat_map(|&(a, b)| [(a, b), (b, a)])),
            prevention: earliest(&self.forward.prevention),
        };
        Rpes { forward, prevention: earliest(&self.prevention), ..self.clone() }
    }
}
