//! Reversible prime event structures.

use super::relation::{common, set};
use super::violation::require;
use super::{Move, Ppes, Relation, Set, StateSpace, TooManyStates, Violation};

/// `(E, U, <, #, ≺, ▷)`. Whether it is an rPES is for [`check_rpes`](Self::check_rpes) to say;
/// its steps are defined either way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rpes {
    /// `(E, <, #)`.
    pub forward: Ppes,
    /// `U`.
    pub reversible: Set,
    /// `(e, u)`: `e ≺ undo u`.
    pub reverse_causality: Relation,
    /// `(e, u)`: `e ▷ undo u`.
    pub prevention: Relation,
}

impl From<Ppes> for Rpes {
    /// The structure in which nothing can be undone.
    fn from(forward: Ppes) -> Self {
        let size = forward.events.len();
        let none = Relation::new(size, []);
        let reversible = set(size, []);
        Rpes { forward, reversible, reverse_causality: none.clone(), prevention: none }
    }
}

impl Rpes {
    /// The names of the events.
    pub fn events(&self) -> &[String] {
        &self.forward.events
    }

    /// The set of these `events`.
    pub fn set(&self, events: impl IntoIterator<Item = usize>) -> Set {
        set(self.events().len(), events)
    }

    /// `≪`: the pairs `e < e'` in which `e` cannot be undone while `e'` is present.
    pub fn sustained_causation(&self) -> Relation {
        let sustained = |e, later| !self.reversible.contains(e) || self.prevention.holds(later, e);
        self.forward.causality.filter(sustained)
    }

    /// Whether this is a reversible prime event structure.
    pub fn check_rpes(&self) -> Result<(), Violation> {
        let (names, conflict) = (self.events(), self.forward.named_conflict());
        let needs = |u| self.reverse_causality.sources(u);
        let sustained = self.sustained_causation();
        let sustained = self.forward.named(&sustained, "≪");

        self.forward.check_ppes()?;
        let unneeded = self.reversible.ones().find(|&u| !needs(u).contains(u));
        require(
            "undoing an event must need it (rPES condition 1)",
            unneeded.map(|u| format!("not `{0} ≺ undo {0}`", names[u])),
        )?;
        require(
            "reverse causes must be conflict-free (rPES condition 1)",
            conflict.within(|u| needs(u).clone(), true),
        )?;
        let both =
            self.needed_preventer().map(|(e, u)| format!("`{e} ≺ undo {u}` and `{e} ▷ undo {u}`"));
        require("a reverse cause must not also prevent (rPES condition 2)", both)?;
        require(
            "sustained causation must be transitive (rPES condition 3)",
            sustained.against_transitivity(),
        )?;
        require(
            "conflict must be inherited along sustained causation (rPES condition 4)",
            conflict.against_heredity(sustained),
        )
    }

    /// The names of a pair in `≺ ∩ ▷`.
    pub(super) fn needed_preventer(&self) -> Option<(&str, &str)> {
        self.reversible.ones().find_map(|u| {
            let e = common(self.reverse_causality.sources(u), self.prevention.sources(u))?;
            Some((&*self.events()[e], &*self.events()[u]))
        })
    }

    /// Whether the paper's translation to nets applies: to an rPES, or to a pPES if nothing is
    /// reversible.
    pub fn check_translatable(&self) -> Result<(), Violation> {
        if self.reversible.is_clear() { self.forward.check_ppes() } else { self.check_rpes() }
    }

    /// The reachable configurations, with the moves between them.
    ///
    /// A step of several events reaches nothing more: its parts can be taken one at a time,
    /// the forward ones first.
    pub fn configurations(&self, limit: usize) -> Result<StateSpace<Self>, TooManyStates> {
        StateSpace::explore(self, limit)
    }

    /// A shortest sequence of moves to a configuration that no forward run reaches, with that
    /// configuration. Undoing is causal if there is none.
    pub fn out_of_order_run(
        &self,
        limit: usize,
    ) -> Result<Option<(Vec<Move>, Set)>, TooManyStates> {
        // If no cause can leave before its consequences, the events of a configuration can happen
        // in the order in which each was last done.
        if self.sustained_causation() == self.forward.causality {
            return Ok(None);
        }
        StateSpace::find(self, limit, |space, x| {
            let undid = matches!(space.arrival(x), Some((_, Move::Undo(_))));
            let state = &space.states[x];
            (undid && !self.forward.is_configuration(state)).then(|| (space.path(x), state.clone()))
        })
    }
}
