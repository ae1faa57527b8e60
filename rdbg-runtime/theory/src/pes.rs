//! Pre-prime and prime event structures.

use super::order::{predecessors, topological};
use super::relation::{common, outside};
use super::violation::{Check, Named, require};
use super::{Blocked, Relation, Set, Violation};

/// `(E, <, #)`, extended with prevention between forward events.
///
/// Whether it is a pPES or a PES is for [`check_ppes`](Self::check_ppes) and
/// [`check_pes`](Self::check_pes) to say.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ppes {
    /// `E`, by name.
    pub events: Vec<String>,
    /// `<`.
    pub causality: Relation,
    /// `#`.
    pub conflict: Relation,
    /// `(a, b)`: `b` cannot happen while `a` is present.
    pub prevention: Relation,
}

impl Ppes {
    /// Whether this is a pre-prime event structure.
    pub fn check_ppes(&self) -> Result<(), Violation> {
        let (causality, conflict) = (self.named(&self.causality, "<"), self.named_conflict());
        let one_way = self.conflict.pairs().find(|&(a, b)| !self.conflict.holds(b, a));
        let one_way =
            one_way.map(|(a, b)| format!("only `{} # {}`", self.events[a], self.events[b]));
        require("conflict must be irreflexive", conflict.against_irreflexivity())?;
        require("conflict must be symmetric", one_way)?;
        require("causality must be irreflexive", causality.against_irreflexivity())?;
        require("causality must be transitive", causality.against_transitivity())?;
        require(
            "an event and its causes must be conflict-free",
            conflict.within(|e| self.causality.history(e), false),
        )
    }

    /// Whether this is a prime event structure.
    pub fn check_pes(&self) -> Result<(), Violation> {
        self.check_ppes()?;
        self.check_heredity()
    }

    pub(super) fn check_heredity(&self) -> Check {
        require(
            "conflict must be inherited along causality",
            self.named_conflict().against_heredity(self.named(&self.causality, "<")),
        )
    }

    /// `CF(X)`.
    pub fn is_conflict_free(&self, x: &Set) -> bool {
        self.conflict.pair_within(x).is_none()
    }

    /// Whether `x` is conflict-free, has the causes of its events, and can happen in an order in
    /// which no event comes after one that prevents it.
    pub fn is_configuration(&self, x: &Set) -> bool {
        let mut earlier = vec![Vec::new(); self.events.len()];
        for e in x.ones() {
            earlier[e].extend(self.causality.sources(e).ones());
            let preventers = self.prevention.sources(e).ones().filter(|&p| p != e && x.contains(p));
            preventers.for_each(|preventer| earlier[preventer].push(e));
        }
        self.is_conflict_free(x)
            && self.causality.is_left_closed(x)
            && topological(&earlier).is_ok()
    }

    /// Whether the events `a` are enabled together at the conflict-free `x`.
    pub fn enabled(&self, x: &Set, a: impl Iterator<Item = usize> + Clone) -> Result<(), Blocked> {
        for event in a.clone() {
            let in_x_or_a = |set: &Set| {
                common(set, x).or_else(|| a.clone().find(|&e| e != event && set.contains(e)))
            };
            if x.contains(event) {
                return Err(Blocked::Present { event });
            }
            if let Some(cause) = outside(self.causality.sources(event), x) {
                return Err(Blocked::MissingCause { event, cause });
            }
            if let Some(rival) = in_x_or_a(self.conflict.sources(event)) {
                return Err(Blocked::Conflict { event, rival });
            }
            if let Some(by) = in_x_or_a(self.prevention.sources(event)) {
                return Err(Blocked::Prevented { event, by });
            }
        }
        Ok(())
    }

    /// `hc`: this structure with each conflict inherited by the consequences of both its ends.
    #[must_use]
    pub fn hereditary_closure(&self) -> Ppes {
        let causes = predecessors(self.events.len(), self.immediate_causes());
        let order = self.causal_order();
        let mut conflict = self.conflict.clone();
        conflict.inherit(&order, &causes);
        conflict = conflict.converse();
        conflict.inherit(&order, &causes);
        Ppes { conflict, ..self.clone() }
    }

    /// The pairs `a < b` with no event between.
    pub fn immediate_causes(&self) -> Vec<(usize, usize)> {
        let order = self.causal_order();
        let mut pairs = Vec::new();
        for b in 0..self.events.len() {
            let mut unexplained = self.causality.sources(b).clone();
            for &a in order.iter().rev() {
                if unexplained.contains(a) {
                    pairs.push((a, b));
                    unexplained.difference_with(self.causality.sources(a));
                }
            }
        }
        pairs.sort_unstable();
        pairs
    }

    /// Every event, after its causes, since those have fewer causes than it has.
    fn causal_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.events.len()).collect();
        order.sort_by_cached_key(|&e| self.causality.sources(e).count_ones(..));
        order
    }

    pub(super) fn named<'a>(&'a self, relation: &'a Relation, symbol: &'static str) -> Named<'a> {
        Named { relation, symbol, names: &self.events }
    }

    pub(super) fn named_conflict(&self) -> Named<'_> {
        self.named(&self.conflict, "#")
    }
}
