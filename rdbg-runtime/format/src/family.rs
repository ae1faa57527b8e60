//! Which `Arc`s have events.
//!
//! Most `Arc`s only share data, and their clones and drops would bury everything else. So they have
//! events only where a run has shown that their counts decide something. That is settled for a
//! whole [`Family`], because the next run must know it before it makes the first clone.
//!
//! A [`Detail`] of what std does inside is settled in the same way, as a family of its own.

use std::collections::BTreeMap;
use std::ops::BitOr;

use super::bytes::{Cursor, Put};
use super::columns::{Handles, Role};
use super::{Detail, Kind, mix};

/// The `Arc`s of one type that are created at one place in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Family(pub u32);

impl Family {
    /// The family of the `Arc`s of this type that are created at this line and column.
    pub fn new(type_name: &str, line: u32, column: u32) -> Family {
        let word = |bytes: &[u8]| bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let place = u64::from(line) << 32 | u64::from(column);
        Family(type_name.as_bytes().chunks(8).map(word).fold(place, mix) as u32)
    }
}

/// What matters about a family's handles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Interest(u8);

impl Interest {
    /// How many strong handles there are.
    pub const STRONG: Interest = Interest(0b001);
    /// How many strong handles there are, and how many weak ones.
    pub const WEAK: Interest = Interest(0b011);
    /// How many strong handles there are, and which goes last.
    pub const LAST: Interest = Interest(0b101);
    /// The steps of a [`Detail`].
    pub const STEPS: Interest = Interest(0b1000);
    /// Everything.
    pub const ALL: Interest = Interest(0b1111);

    /// Whether it includes `other`.
    pub fn covers(self, other: Interest) -> bool {
        self | other == self
    }

    /// The least interest under which an operation of this kind is an event.
    pub fn to_record(kind: Kind) -> Interest {
        if kind.row().role == Role::Handles(Handles::Weak) { Self::WEAK } else { Self::STRONG }
    }

    /// The event that an operation of this kind is, if it is one.
    pub fn event(self, kind: Kind) -> Option<Kind> {
        let commutes = kind == Kind::DropInTurn && !self.covers(Interest::LAST);
        self.covers(Interest::to_record(kind)).then_some(if commutes {
            Kind::DropArc
        } else {
            kind
        })
    }
}

impl BitOr for Interest {
    type Output = Interest;

    fn bitor(self, other: Interest) -> Interest {
        Interest(self.0 | other.0)
    }
}

/// The families that matter, each with what matters about it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Families(BTreeMap<Family, Interest>);

impl Families {
    /// No family at all.
    pub const fn new() -> Families {
        Families(BTreeMap::new())
    }

    /// What matters about `family`.
    pub fn interest(&self, family: Family) -> Interest {
        self.0.get(&family).copied().unwrap_or_default()
    }

    /// Whether the steps of `detail` are events.
    pub fn has(&self, detail: Detail) -> bool {
        self.interest(detail.family()).covers(Interest::STEPS)
    }

    /// Whether any of them is a family of `Arc`s.
    pub fn has_arcs(&self) -> bool {
        self.0.values().any(|interest| interest.covers(Interest::STRONG))
    }

    /// Adds `interest` in `family`, and tells whether any of it is new.
    pub fn add(&mut self, family: Family, interest: Interest) -> bool {
        let known = self.0.entry(family).or_default();
        std::mem::replace(known, *known | interest) != *known
    }

    /// Adds all of `others`, and tells whether any of it is new.
    pub fn absorb(&mut self, others: &Families) -> bool {
        others.0.iter().filter(|&(&family, &interest)| self.add(family, interest)).count() > 0
    }

    /// Appends their bytes.
    pub(crate) fn encode(&self, out: &mut impl Put) {
        out.varint(self.0.len() as u64);
        for (family, interest) in &self.0 {
            out.varint(family.0.into());
            out.byte(interest.0);
        }
    }

    /// Reads what `encode` wrote.
    pub(crate) fn decode(bytes: &mut Cursor<'_>) -> Option<Families> {
        let pairs = bytes.list(|bytes| {
            Some((Family(bytes.varint()?.try_into().ok()?), Interest(bytes.byte()?)))
        })?;
        Some(Families(pairs.into_iter().collect()))
    }
}
