//! Finite sets and binary relations, with a search for a counterexample to each property.

use fixedbitset::FixedBitSet;

/// A set of events or transitions, by index. Sets compare equal only if they have one capacity.
pub type Set = FixedBitSet;

/// The `members` of a universe of `size` elements.
pub(super) fn set(size: usize, members: impl IntoIterator<Item = usize>) -> Set {
    let mut set = Set::with_capacity(size);
    set.extend(members);
    set
}

/// An element of `a ∩ b`.
pub(super) fn common(a: &Set, b: &Set) -> Option<usize> {
    first(a.as_slice().iter().zip(b.as_slice()).map(|(a, b)| a & b))
}

/// An element of `a ∖ b`.
pub(super) fn outside(a: &Set, b: &Set) -> Option<usize> {
    first(a.as_slice().iter().zip(b.as_slice()).map(|(a, b)| a & !b))
}

fn first(words: impl Iterator<Item = usize>) -> Option<usize> {
    let (index, word) = words.enumerate().find(|&(_, word)| word != 0)?;
    Some(index * usize::BITS as usize + word.trailing_zeros() as usize)
}

/// A relation `R` on `0..size`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relation {
    /// For each `b`, the set of `a` with `a R b`.
    sources: Vec<Set>,
}

impl Relation {
    /// The relation that has just these `pairs`.
    pub fn new(size: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut sources = vec![Set::with_capacity(size); size];
        for (a, b) in pairs {
            sources[b].insert(a);
        }
        Relation { sources }
    }

    /// `a R b`.
    pub fn holds(&self, a: usize, b: usize) -> bool {
        self.sources[b].contains(a)
    }

    /// `{a | a R b}`.
    pub fn sources(&self, b: usize) -> &Set {
        &self.sources[b]
    }

    /// Every pair.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.sources.iter().enumerate().flat_map(|(b, all)| all.ones().map(move |a| (a, b)))
    }

    /// The number of pairs.
    pub fn count(&self) -> usize {
        self.sources.iter().map(|all| all.count_ones(..)).sum()
    }

    /// `⌊b⌋`: `b` and its sources.
    pub fn history(&self, b: usize) -> Set {
        let mut history = self.sources[b].clone();
        history.insert(b);
        history
    }

    /// The pairs that `keep` accepts.
    pub(super) fn filter(&self, keep: impl Fn(usize, usize) -> bool) -> Relation {
        Relation::new(self.sources.len(), self.pairs().filter(|&(a, b)| keep(a, b)))
    }

    /// The converse relation.
    pub(super) fn converse(&self) -> Relation {
        Relation::new(self.sources.len(), self.pairs().map(|(a, b)| (b, a)))
    }

    /// For each `b` in turn, adds `a R b` wherever `a R c` for a `c` in `through[b]`.
    pub(super) fn inherit(&mut self, order: &[usize], through: &[Vec<usize>]) {
        for &b in order {
            let mut sources = std::mem::take(&mut self.sources[b]);
            through[b].iter().for_each(|&c| sources.union_with(&self.sources[c]));
            self.sources[b] = sources;
        }
    }

    /// Adds every pair of `other`.
    pub(super) fn unite(&mut self, other: &Relation) {
        self.sources.iter_mut().zip(&other.sources).for_each(|(a, b)| a.union_with(b));
    }

    /// An `a` with `a R a`.
    pub(super) fn reflexive_point(&self) -> Option<usize> {
        (0..self.sources.len()).find(|&a| self.holds(a, a))
    }

    /// An `a R b` with both in `set`.
    pub(super) fn pair_within(&self, set: &Set) -> Option<(usize, usize)> {
        set.ones().find_map(|b| Some((common(&self.sources[b], set)?, b)))
    }

    /// Whether `set` has the sources of all its members.
    pub(super) fn is_left_closed(&self, set: &Set) -> bool {
        set.ones().all(|b| self.sources[b].is_subset(set))
    }

    /// An `a R b` and `b along c`, without `a R c`. Along `R` itself, this refutes transitivity.
    pub(super) fn uninherited(&self, along: &Relation) -> Option<[usize; 3]> {
        let missing = |(b, c)| Some([outside(self.sources(b), self.sources(c))?, b, c]);
        along.pairs().find_map(missing)
    }
}
