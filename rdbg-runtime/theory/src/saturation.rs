//! Single-execution nets, and making each of their conflicts a shared place.

use std::collections::BTreeSet;

use super::relation::set;
use super::violation::require;
use super::{Behaviour, Marking, Net, Set, StateSpace, TooManyStates, Violation};

/// The token game, remembering which transitions have fired.
struct Fired<'a>(&'a Net);

impl Behaviour for Fired<'_> {
    type State = (Marking, Set);
    type Move = usize;

    fn initial(&self) -> Self::State {
        (self.0.initial(), set(self.0.transitions.len(), []))
    }

    fn moves(&self, (marking, _): &Self::State) -> Vec<usize> {
        self.0.moves(marking)
    }

    fn after(&self, (marking, fired): &Self::State, t: usize) -> Self::State {
        (self.0.after(marking, t), set(fired.len(), fired.ones().chain([t])))
    }
}

/// An answer that takes a search of the states, and so may be out of reach.
type Searched<T> = Result<Result<T, Violation>, TooManyStates>;

impl Net {
    /// Whether no firing sequence has a transition twice.
    pub fn check_single_execution(&self, limit: usize) -> Searched<()> {
        let witness = StateSpace::find(&Fired(self), limit, |space, state| {
            let (marking, fired) = &space.states[state];
            let again = fired.ones().find(|&t| self.transitions[t].is_enabled(marking))?;
            Some(format!("{} can fire", self.sequence(&[space.path(state), vec![again]].concat())))
        })?;
        Ok(require("no transition may fire twice", witness))
    }

    /// Whether any two transitions that no firing sequence has together share a place.
    pub fn check_conflict_saturated(&self, limit: usize) -> Searched<()> {
        let witness = self.hidden_conflicts(limit)?.first().map(|&(a, b)| {
            let (a, b) = (&self.transitions[a].name, &self.transitions[b].name);
            format!("`{a}` and `{b}` never both fire, and share none")
        });
        Ok(require("transitions in conflict must share a place", witness))
    }

    /// The equivalent conflict-saturated net, if this one is single-execution. Transitions that
    /// already share a place get no other.
    pub fn saturate(&self, limit: usize) -> Searched<Net> {
        if let Err(violation) = self.check_single_execution(limit)? {
            return Ok(Err(violation));
        }
        let mut net = self.clone();
        for (a, b) in self.hidden_conflicts(limit)? {
            net.add_conflict(a, b);
        }
        Ok(Ok(net.with_distinct_places()))
    }

    /// The pairs of `confl(N)` whose presets are disjoint.
    fn hidden_conflicts(&self, limit: usize) -> Result<Vec<(usize, usize)>, TooManyStates> {
        let size = self.transitions.len();
        // Two transitions share a state if one can fire at a marking that the other leads to.
        let space = self.reachable_markings(limit)?;
        let mut earlier = vec![set(size, []); space.states.len()];
        let mut precede = vec![set(size, []); size];
        let mut pending: BTreeSet<usize> = (0..space.states.len()).collect();
        while let Some(from) = pending.pop_first() {
            let first = space.moves.partition_point(|&(source, ..)| source < from);
            for &(_, t, to) in space.moves[first..].iter().take_while(|step| step.0 == from) {
                let mut fired = earlier[from].clone();
                precede[t].union_with(&fired);
                fired.insert(t);
                if !fired.is_subset(&earlier[to]) {
                    earlier[to].union_with(&fired);
                    pending.insert(to);
                }
            }
        }
        let shared = self.direct_conflict();
        let pairs = (0..size).flat_map(|a| (a + 1..size).map(move |b| (a, b)));
        let is_hidden = |&(a, b): &(usize, usize)| {
            !precede[a].contains(b) && !precede[b].contains(a) && !shared.holds(a, b)
        };
        Ok(pairs.filter(is_hidden).collect())
    }
}
