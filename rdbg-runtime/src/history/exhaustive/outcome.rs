//! What is known of how an operation will turn out, and so of what it will commute with.

use crate::format::Rule;
use crate::history::{Access, Intent, Kind, Tally};

/// The rules that an operation's event may have.
#[derive(Clone, Copy)]
pub(super) struct Outcomes {
    accesses: &'static [Access],
    tallies: &'static [Tally],
}

impl Outcomes {
    /// Of an operation that has been seen to be of this `kind` in the same state of its object.
    pub fn exactly(kind: Kind) -> Outcomes {
        Outcomes {
            accesses: match kind.rule().access {
                Access::None => &[Access::None],
                Access::Read => &[Access::Read],
                Access::Replace => &[Access::Replace],
            },
            tallies: match kind.rule().tally {
                Tally::None => &[Tally::None],
                Tally::Mark => &[Tally::Mark],
                Tally::Count => &[Tally::Count],
            },
        }
    }

    /// Of an operation that has only been seen in another state.
    pub fn of(intent: &Intent) -> Outcomes {
        use Kind::*;
        const ANY_TALLY: &[Tally] = &[Tally::None, Tally::Mark, Tally::Count];
        const SOME_ACCESS: &[Access] = &[Access::Read, Access::Replace];
        let Rule { access, tally } = intent.kind.rule();
        match (intent.is_attempt, intent.kind, access, tally) {
            (false, Read | Write | Lock | ReadLock | Claim, ..) => Outcomes::exactly(intent.kind),
            (false, kind, Access::None, Tally::Mark) if kind != Receive => Outcomes::exactly(kind),
            (_, _, Access::None, _) => Outcomes {
                accesses: &[Access::None, Access::Read, Access::Replace],
                tallies: ANY_TALLY,
            },
            // Only a failed attempt counts what a successful one need not.
            (false, _, _, Tally::None) => {
                Outcomes { accesses: SOME_ACCESS, tallies: &[Tally::None] }
            }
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
