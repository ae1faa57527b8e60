//! Petri nets with inhibitor arcs, and their token game.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::order::predecessors;
use super::violation::{Check, require};
use super::{Behaviour, Relation, StateSpace, TooManyStates, Violation};

/// The arcs of one kind at a transition: each place, with the arc's weight.
pub type Arcs = BTreeMap<usize, u32>;

/// The number of tokens on each place.
pub type Marking = Vec<u32>;

/// An element of `S`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// Unique among the places.
    pub name: String,
    /// Its share of the initial marking.
    pub tokens: u32,
}

/// An element of `T`, with its share of `F` and `I`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Transition {
    /// Unique among the transitions.
    pub name: String,
    /// `•t`.
    pub pre: Arcs,
    /// `t•`.
    pub post: Arcs,
    /// `°t`. A place inhibits once it holds as many tokens as the arc's weight.
    pub inhibitors: Arcs,
}

impl Transition {
    /// Whether it is enabled at `marking`, as a step of its own.
    pub fn is_enabled(&self, marking: &Marking) -> bool {
        self.pre.iter().all(|(&s, &weight)| marking[s] >= weight)
            && self.inhibitor(marking).is_none()
    }

    /// A place that inhibits it at `marking`.
    fn inhibitor(&self, marking: &Marking) -> Option<usize> {
        let inhibits = |(&s, &bound): (&usize, &u32)| (marking[s] >= bound).then_some(s);
        // In the net of a run, the arc in the way is nearly always among the first or the last.
        let mut from_both_ends = self.inhibitors.iter().zip(self.inhibitors.iter().rev());
        from_both_ends.find_map(|(early, late)| inhibits(early).or(inhibits(late)))
    }

    fn produce(&self, marking: &mut Marking) {
        self.post.iter().for_each(|(&s, &weight)| marking[s] = marking[s].saturating_add(weight));
    }
}

/// Why a step of a net cannot fire: a `transition` of it, and the `place` in its way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum Disabled {
    /// `place` has too few tokens for `transition` and the rest of the step.
    Lacks { transition: usize, place: usize },
    /// `place` inhibits `transition`, or would once the rest of the step has filled it.
    Inhibited { transition: usize, place: usize },
    /// `transition` would put more on `place` than a marking can count.
    Overflows { transition: usize, place: usize },
}

/// `⟨S, T, F, I, m⟩`. The paper's nets are those in which every weight is 1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Net {
    /// `S` and `m`.
    pub places: Vec<Place>,
    /// `T`, `F` and `I`.
    pub transitions: Vec<Transition>,
}

impl Net {
    /// `m[A⟩`: whether the multiset of transitions `step` is enabled at `marking`.
    ///
    /// What the *other* transitions of the step produce counts towards inhibiting each one. The
    /// paper counts its own products too, which would block every backward transition.
    pub fn enabled(&self, marking: &Marking, step: &[usize]) -> Result<(), Disabled> {
        let mut left = marking.clone();
        for &transition in step {
            for (&place, &weight) in &self.transitions[transition].pre {
                let lack = Disabled::Lacks { transition, place };
                left[place] = left[place].checked_sub(weight).ok_or(lack)?;
            }
        }
        for (member, &transition) in step.iter().enumerate() {
            let others = step.iter().enumerate().filter(|&(other, _)| other != member);
            let mut at_most = marking.clone();
            others.for_each(|(_, &other)| self.transitions[other].produce(&mut at_most));
            if let Some(place) = self.transitions[transition].inhibitor(&at_most) {
                return Err(Disabled::Inhibited { transition, place });
            }
        }
        Ok(())
    }

    /// `m − •A + A•`, if `step` is enabled at `marking`.
    pub fn fire(&self, marking: &Marking, step: &[usize]) -> Result<Marking, Disabled> {
        self.enabled(marking, step)?;
        step.iter().try_fold(marking.clone(), |marking, &transition| {
            let next = self.after(&marking, transition);
            let full = self.transitions[transition].post.keys().find(|&&s| next[s] == u32::MAX);
            full.map_or(Ok(next), |&place| Err(Disabled::Overflows { transition, place }))
        })
    }

    /// The reachable markings, with the transitions between them.
    pub fn reachable_markings(&self, limit: usize) -> Result<StateSpace<Self>, TooManyStates> {
        // Looking for a pump takes a walk to the start, so only a doubled record sets it off.
        let mut records: Marking = self.initial();
        let (space, end) = StateSpace::search(self, limit, |space, state| {
            let (marking, (_, fired)) = (&space.states[state], space.arrival(state)?);
            let mut filled = self.transitions[fired].post.keys().copied();
            if let Some(s) = filled.clone().find(|&s| marking[s] == u32::MAX) {
                return Some(TooManyStates::Overflow(self.places[s].name.clone()));
            }
            let place = filled.find(|&s| marking[s] > records[s].max(1))?;
            records[place] = marking[place].saturating_mul(2);
            self.pump(space, state)
        });
        end?.map_or(Ok(space), Err)
    }

    /// A sequence that ends at `state`, only adds tokens, and is not inhibited by those.
    fn pump(&self, space: &StateSpace<Self>, state: usize) -> Option<TooManyStates> {
        let now = &space.states[state];
        let (mut cycle, mut inhibiting) = (Vec::new(), BTreeSet::new());
        for (earlier, t) in space.way_back(state) {
            let (then, fired) = (&space.states[earlier], &self.transitions[t]);
            cycle.push(fired.name.clone());
            inhibiting.extend(fired.inhibitors.keys().copied());
            if now.iter().zip(then).all(|(now, then)| now >= then)
                && inhibiting.iter().all(|&s| now[s] == then[s])
            {
                let (_, place) = self.places.iter().enumerate().find(|&(s, _)| now[s] > then[s])?;
                cycle.reverse();
                return Some(TooManyStates::Unbounded { place: place.name.clone(), cycle });
            }
        }
        None
    }

    /// Whether every reachable marking is a set.
    pub fn check_safe(&self, limit: usize) -> Result<Result<(), Violation>, TooManyStates> {
        let witness = StateSpace::find(self, limit, |space, state| {
            let (place, tokens) =
                self.places.iter().zip(&space.states[state]).find(|p| *p.1 > 1)?;
            let when = match space.path(state).as_slice() {
                [] => "at the start".to_owned(),
                path => format!("after {}", self.sequence(path)),
            };
            Some(format!("`{}` holds {tokens} {when}", place.name))
        })?;
        Ok(require("no place may hold two tokens", witness))
    }

    /// What the paper assumes of every net.
    pub(super) fn check_ordinary(&self) -> Check {
        let weighted = self.transitions.iter().find_map(|t| {
            let mut arcs = t.pre.iter().chain(&t.post).chain(&t.inhibitors);
            let (&s, weight) = arcs.find(|&(_, &weight)| weight != 1)?;
            Some(format!("the one between `{}` and `{}` has {weight}", self.places[s].name, t.name))
        });
        require("every arc must have weight 1", weighted)?;
        let spontaneous = self.transitions.iter().find(|t| t.pre.is_empty());
        require(
            "every transition must consume a token",
            spontaneous.map(|t| format!("`{}` has an empty preset", t.name)),
        )?;
        let crowded = self.places.iter().find(|place| place.tokens > 1);
        require(
            "the initial marking must be a set",
            crowded.map(|place| format!("`{}` holds {}", place.name, place.tokens)),
        )
    }

    /// For each place, the transitions that have it in their `side`.
    pub(super) fn by_place(&self, side: Side) -> Vec<Vec<usize>> {
        let transitions = self.transitions.iter().enumerate();
        let arcs = transitions.flat_map(|(t, arcs)| side(arcs).keys().map(move |&s| (t, s)));
        predecessors(self.places.len(), arcs)
    }

    /// The pairs `(t, t')` with `left(t) ∩ right(t') ≠ ∅`.
    pub(super) fn meets(&self, left: Side, right: Side) -> Relation {
        let (left, right) = (self.by_place(left), self.by_place(right));
        let pairs = left.iter().zip(&right).flat_map(|(left, right)| {
            left.iter().flat_map(move |&t| right.iter().map(move |&other| (t, other)))
        });
        Relation::new(self.transitions.len(), pairs)
    }

    /// The pairs of different transitions that share a place of their presets.
    pub(super) fn direct_conflict(&self) -> Relation {
        self.meets(PRE, PRE).filter(|t, other| t != other)
    }

    /// The names of the transitions.
    pub fn names(&self) -> Vec<String> {
        self.transitions.iter().map(|t| t.name.clone()).collect()
    }

    /// The names of some `transitions`, quoted as one sequence.
    pub(super) fn sequence(&self, transitions: &[usize]) -> String {
        let names: Vec<&str> = transitions.iter().map(|&t| &*self.transitions[t].name).collect();
        format!("`{}`", names.join(" "))
    }

    /// Adds a place, and returns its index.
    pub(super) fn add_place(&mut self, name: String, tokens: u32) -> usize {
        self.places.push(Place { name, tokens });
        self.places.len() - 1
    }

    /// Primes the name of each place that an earlier one already has.
    pub(super) fn with_distinct_places(mut self) -> Net {
        let mut taken = HashSet::new();
        for place in &mut self.places {
            while !taken.insert(place.name.clone()) {
                place.name.push('\'');
            }
        }
        self
    }
}

/// One of the three kinds of arcs at a transition.
pub(super) type Side = fn(&Transition) -> &Arcs;
pub(super) const PRE: Side = |t| &t.pre;
pub(super) const POST: Side = |t| &t.post;
pub(super) const INHIBITORS: Side = |t| &t.inhibitors;

impl Behaviour for Net {
    type State = Marking;
    type Move = usize;

    fn initial(&self) -> Marking {
        self.places.iter().map(|place| place.tokens).collect()
    }

    fn moves(&self, marking: &Marking) -> Vec<usize> {
        (0..self.transitions.len()).filter(|&t| self.transitions[t].is_enabled(marking)).collect()
    }

    fn after(&self, marking: &Marking, t: usize) -> Marking {
        let (mut next, t) = (marking.clone(), &self.transitions[t]);
        t.pre.iter().for_each(|(&s, &weight)| next[s] -= weight);
        t.produce(&mut next);
        next
    }
}
