//! Equivalence: two structures have the same configurations, or two nets the same states.
//!
//! A state of a net is the multiset of the transitions that have fired. Here a backward transition
//! takes its forward one out again, so the states of a reversible causal net are its
//! configurations, and any net can be compared with an event structure.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::{Behaviour, Marking, Net, Rpes, Set, StateSpace, TooManyStates};

/// One of two things to compare. Events and transitions are matched by name.
#[derive(Clone, Copy)]
pub enum Side<'a> {
    /// An event structure.
    Structure(&'a Rpes),
    /// A net.
    Net(&'a Net),
}

/// A state that one side has and the other has not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    /// Whether the first side is the one that has it.
    pub in_first: bool,
    /// Its events, sorted, each as often as it has happened.
    pub state: Vec<String>,
}

/// A smallest state that tells `first` and `second` apart, or `None` if they are equivalent.
///
/// A net with a cycle has infinitely many states. Two such nets are found equivalent if they have
/// the same firing sequences, and different if the first `limit` states show it.
pub fn difference(
    first: Side,
    second: Side,
    limit: usize,
) -> Result<Option<Difference>, TooManyStates> {
    match (first, second) {
        (Side::Structure(a), Side::Structure(b)) if a == b => return Ok(None),
        (Side::Net(a), Side::Net(b)) if fire_alike(a, b, limit)? => return Ok(None),
        _ => {}
    }
    let names: BTreeSet<String> = first.names().into_iter().chain(second.names()).collect();
    let names = Vec::from_iter(names);
    let (a, b) = (first.list(&names, limit)?, second.list(&names, limit)?);
    let candidates =
        a.lacking_in(&b).map(|x| (x, true)).chain(b.lacking_in(&a).map(|x| (x, false)));
    match candidates.min_by_key(|&(state, _)| (size(state), std::cmp::Reverse(state))) {
        Some((counts, in_first)) => {
            let repeated = |(name, &count): (&String, _)| vec![name.clone(); count as usize];
            let state = names.iter().zip(counts).flat_map(repeated).collect();
            Ok(Some(Difference { in_first, state }))
        }
        None if a.complete_below.max(b.complete_below).is_none() => Ok(None),
        None => Err(TooManyStates::Limit(limit)),
    }
}

/// How often each name has happened.
type Multiset = Vec<u32>;

fn size(state: &Multiset) -> u32 {
    state.iter().sum()
}

struct Listing {
    states: HashSet<Multiset>,
    /// If states are missing: a size that each of those reaches.
    complete_below: Option<u32>,
}

impl Listing {
    /// The states that `other` is known not to have.
    fn lacking_in<'a>(&'a self, other: &'a Listing) -> impl Iterator<Item = &'a Multiset> {
        let is_known =
            |state: &Multiset| other.complete_below.is_none_or(|bound| size(state) < bound);
        self.states.iter().filter(move |state| is_known(state) && !other.states.contains(*state))
    }
}

impl Side<'_> {
    fn names(self) -> Vec<String> {
        match self {
            Side::Structure(rpes) => rpes.events().to_vec(),
            Side::Net(net) => net.labels(),
        }
    }

    /// The states, over the sorted `names` of both sides.
    fn list(self, names: &[String], limit: usize) -> Result<Listing, TooManyStates> {
        let slots =
            self.names().iter().map(|own| names.partition_point(|name| name < own)).collect();
        let mut counter = Counter { width: names.len(), slots, reverses: BTreeMap::new() };
        match self {
            Side::Structure(rpes) => {
                let configurations = rpes.configurations(limit)?.states;
                let count = |x: &Set| x.ones().fold(counter.none(), |n, e| counter.add(n, e));
                Ok(Listing {
                    states: configurations.iter().map(count).collect(),
                    complete_below: None,
                })
            }
            Side::Net(net) => {
                // Refuses an unbounded net at once, and one whose tokens cannot be counted.
                net.reachable_markings(limit)?;
                counter.reverses = net.backward_transitions();
                let only_grows = counter.reverses.is_empty();
                let (space, end) = StateSpace::search(&(net, counter), limit, |_, _| None::<()>);
                let reached = space.states.last().filter(|_| only_grows).map_or(0, |s| size(&s.1));
                let states = space.states.into_iter().map(|(_, fired)| fired).collect();
                Ok(Listing { states, complete_below: end.is_err().then_some(reached) })
            }
        }
    }
}

/// Counts the events or transitions of one side in a [`Multiset`].
struct Counter {
    width: usize,
    slots: Vec<usize>,
    reverses: BTreeMap<usize, usize>,
}

impl Counter {
    fn none(&self) -> Multiset {
        vec![0; self.width]
    }

    fn add(&self, mut counts: Multiset, fired: usize) -> Multiset {
        match self.reverses.get(&fired).map(|&forward| self.slots[forward]) {
            Some(slot) if counts[slot] > 0 => counts[slot] -= 1,
            _ => counts[self.slots[fired]] += 1,
        }
        counts
    }
}

impl Behaviour for (&Net, Counter) {
    type State = (Marking, Multiset);
    type Move = usize;

    fn initial(&self) -> Self::State {
        (self.0.initial(), self.1.none())
    }

    fn moves(&self, (marking, _): &Self::State) -> Vec<usize> {
        self.0.moves(marking)
    }

    fn after(&self, (marking, fired): &Self::State, t: usize) -> Self::State {
        (self.0.after(marking, t), self.1.add(fired.clone(), t))
    }
}

/// Whether two nets have the same firing sequences.
fn fire_alike(a: &Net, b: &Net, limit: usize) -> Result<bool, TooManyStates> {
    let (a, b) = (a.labelled_markings(limit)?, b.labelled_markings(limit)?);
    let (mut pending, mut seen) = (vec![(0, 0)], HashSet::from([(0, 0)]));
    while let Some((in_a, in_b)) = pending.pop() {
        if !a[in_a].keys().eq(b[in_b].keys()) || seen.len() > limit {
            return Ok(false);
        }
        let next = a[in_a].values().copied().zip(b[in_b].values().copied());
        pending.extend(next.filter(|&pair| seen.insert(pair)));
    }
    Ok(true)
}

impl Net {
    /// For each reachable marking, where each enabled label leads.
    fn labelled_markings(
        &self,
        limit: usize,
    ) -> Result<Vec<BTreeMap<String, usize>>, TooManyStates> {
        let (space, labels) = (self.reachable_markings(limit)?, self.labels());
        let mut graph = vec![BTreeMap::new(); space.states.len()];
        for (from, t, to) in space.moves {
            graph[from].insert(labels[t].clone(), to);
        }
        Ok(graph)
    }
}
