//! Why a structure is not in a class, and the conditions that several classes share.

use super::{Relation, Set};

/// A condition of a definition that fails, with the elements that make it fail.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{condition}: {witness}")]
pub struct Violation {
    /// What the definition asks for.
    pub condition: &'static str,
    /// Such as ``"`f # a` and `a ≪ r`, but not `f # r`"``.
    pub witness: String,
}

pub(super) type Check = Result<(), Violation>;

/// Fails `condition` if there is a `witness` against it.
pub(super) fn require(condition: &'static str, witness: Option<String>) -> Check {
    witness.map_or(Ok(()), |witness| Err(Violation { condition, witness }))
}

/// A relation with the symbol and the names by which to speak of it.
#[derive(Clone, Copy)]
pub(super) struct Named<'a> {
    pub relation: &'a Relation,
    pub symbol: &'static str,
    pub names: &'a [String],
}

impl Named<'_> {
    fn pair(self, a: usize, b: usize) -> String {
        format!("`{} {} {}`", self.names[a], self.symbol, self.names[b])
    }

    pub fn against_irreflexivity(self) -> Option<String> {
        self.relation.reflexive_point().map(|a| self.pair(a, a))
    }

    pub fn against_transitivity(self) -> Option<String> {
        self.against_heredity(self)
    }

    pub fn against_heredity(self, along: Named) -> Option<String> {
        let [a, b, c] = self.relation.uninherited(along.relation)?;
        Some(format!("{} and {}, but not {}", self.pair(a, b), along.pair(b, c), self.pair(a, c)))
    }

    /// A pair of this conflict relation among what some `e` `needs`. `undo` says whether it is
    /// undoing `e` that needs them.
    pub fn within(self, needs: impl Fn(usize) -> Set, undo: bool) -> Option<String> {
        (0..self.names.len()).find_map(|e| {
            let (b, a) = self.relation.pair_within(&needs(e))?;
            let verb = if undo { "undoing" } else { "doing" };
            Some(format!("{}, and {verb} `{}` takes both", self.pair(a, b), self.names[e]))
        })
    }
}
