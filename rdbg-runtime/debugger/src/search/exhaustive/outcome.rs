//! What is known of how an operation will turn out, and so of what it will commute with.

use std::slice;

use crate::history::{Access, Intent, Kind, Tally};
use rdbg_format::Rule;
use rdbg_format::columns::{Data, Needs};

/// The rules that an operation's event may have.
#[derive(Clone, Copy)]
pub(super) struct Outcomes {
    accesses: &'static [Access],
    tallies: &'static [Tally],
}

impl Outcomes {
    /// The outcome of an operation that was of this `kind` in the same state of its object.
    pub fn exactly(kind: Kind) -> Outcomes {
        let Rule { access, tally } = &kind.row().rule;
        Outcomes { accesses: slice::from_ref(access), tallies: slice::from_ref(tally) }
    }

    /// The outcomes of an operation that has only been seen in another state.
    pub fn of(intent: &Intent) -> Outcomes {
        const ANY_TALLY: &[Tally] = &[Tally::None, Tally::Mark, Tally::Count];
        const SOME_ACCESS: &[Access] = &[Access::Read, Access::Replace];
        let Rule { access, tally } = intent.kind.rule();
        let row = intent.kind.row();
        // Unless it is an attempt, each of these can only turn out as what it sets out to be.
        let is_certain = matches!(row.data, Data::Loads | Data::Stores)
            || matches!(row.needs, Needs::NoOwner | Needs::NoWriter)
            || (access, tally, row.needs) == (Access::None, Tally::Mark, Needs::None);
        match (intent.is_attempt, access, tally) {
            (false, ..) if is_certain => Outcomes::exactly(intent.kind),
            (_, Access::None, _) => Outcomes {
                accesses: &[Access::None, Access::Read, Access::Replace],
                tallies: ANY_TALLY,
            },
            // Only a failed attempt counts what a successful one need not.
            (false, _, Tally::None) => Outcomes { accesses: SOME_ACCESS, tallies: &[Tally::None] },
            _ => Outcomes { accesses: SOME_ACCESS, tallies: ANY_TALLY },
        }
    }

    /// Whether two operations on one object commute, unless that depends on how they turn out.
    pub fn commute_with(self, other: Outcomes) -> Option<bool> {
        let pairs = self.rules().flat_map(|own| other.rules().map(move |theirs| (own, theirs)));
        let mut answers = pairs.map(|(own, theirs)| own.commutes_with(theirs));
        answers.next().filter(|&first| answers.all(|answer| answer == first))
    }

    fn rules(self) -> impl Iterator<Item = Rule> {
        let with_tallies =
            move |&access| self.tallies.iter().map(move |&tally| Rule { access, tally });
        self.accesses.iter().flat_map(with_tallies)
    }
}
