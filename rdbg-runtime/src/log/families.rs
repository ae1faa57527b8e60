//! Notices that the counts of a [`Family`] of `Arc`s decide something, or that a [`Detail`] of
//! std does, and notes it down.
//!
//! A free run logs every operation on a handle, and its notes tell the history which to keep. A
//! scheduled run has events for the families of its plan alone, and notes any other as missed.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Mutex;

use super::{settings, store};
use crate::format::{Detail, Families, Family, Interest, Note};
use crate::os::hold;

/// Something learnt about a family.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fact {
    Matters(Family, Interest),
    /// The destructor of `outer` did something to an `inner` handle, which is an event under that
    /// interest. If it is one, it matters which thread ran the destructor.
    Holds {
        inner: Family,
        interest: Interest,
        outer: Family,
    },
}

struct Knowledge {
    families: Families,
    facts: BTreeSet<Fact>,
}

static KNOWLEDGE: Mutex<Knowledge> =
    Mutex::new(Knowledge { families: Families::new(), facts: BTreeSet::new() });

const REMEMBERED: usize = 32;

thread_local! {
    /// What this thread has told lately, so that a hot loop takes no global lock.
    static TOLD: [Cell<Option<Fact>>; REMEMBERED] = const { [const { Cell::new(None) }; _] };
}

/// Which operations on the handles of `family` this run logs.
pub(crate) fn logged(family: Family) -> Interest {
    planned().map_or(Interest::ALL, |families| families.interest(family))
}

/// Whether this run logs the steps of `detail`.
#[inline]
pub(crate) fn logs(detail: Detail) -> bool {
    planned().is_none_or(|families| families.has(detail))
}

/// Notes that the program can tell the steps of `detail`.
pub(crate) fn matters(detail: Detail) {
    learn(Fact::Matters(detail.family(), Interest::STEPS));
}

fn planned() -> Option<&'static Families> {
    settings::get().filter(|it| it.is_scheduled).map(|it| &it.circumstances.families)
}

#[inline(never)]
pub(crate) fn learn(fact: Fact) {
    let (Fact::Matters(family, _) | Fact::Holds { inner: family, .. }) = fact;
    if TOLD.with(|told| told[family.0 as usize % REMEMBERED].replace(Some(fact))) != Some(fact) {
        let mut knowledge = hold(&KNOWLEDGE);
        if knowledge.facts.insert(fact) {
            knowledge.conclude();
        }
    }
}

impl Knowledge {
    fn conclude(&mut self) {
        let mut news = Families::new();
        while let Some((family, interest)) = self.facts.iter().find_map(|&it| self.follows(it)) {
            self.families.add(family, interest);
            news.add(family, interest);
        }
        if news != Families::new() {
            let note = if planned().is_some() { Note::Missed(news) } else { Note::Counted(news) };
            store::note_apart(&note);
        }
    }

    /// What follows from `fact` that is not known yet.
    fn follows(&self, fact: Fact) -> Option<(Family, Interest)> {
        let is_known = |family, interest| {
            let planned = planned().map(|families| families.interest(family));
            (self.families.interest(family) | planned.unwrap_or_default()).covers(interest)
        };
        let (family, interest) = match fact {
            Fact::Matters(family, interest) => (family, interest),
            Fact::Holds { inner, interest, outer } => {
                is_known(inner, interest).then_some((outer, Interest::LAST))?
            }
        };
        (!is_known(family, interest)).then_some((family, interest))
    }
}
