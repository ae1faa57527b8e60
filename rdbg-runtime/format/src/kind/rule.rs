//! The rule by which an event depends on the others at its object.

/// What an event does with the current version of its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Nothing.
    None,
    /// The version causes it, and every later version prevents it.
    Read,
    /// The version causes it, and it conflicts with any other event that replaces that version.
    Replace,
}

/// What an event does with its object's tally: changes that commute, such as readers coming and
/// going. Versions would order them, though neither needs the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tally {
    /// Nothing.
    None,
    /// It is such a change, which is called a mark.
    Mark,
    /// The marks so far cause it, and any other mark prevents it.
    Count,
}

/// How an event of some kind depends on the other events at its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    /// Its part in the object's versions.
    pub access: Access,
    /// Its part in the object's tally.
    pub tally: Tally,
}

impl Rule {
    /// Whether it depends on its object and leaves it as it was.
    #[inline]
    pub fn only_looks(self) -> bool {
        use {Access::*, Tally::*};
        matches!((self.access, self.tally), (Read, Tally::None) | (Read | Access::None, Count))
    }

    /// Whether two events at one object, with these rules, give the same result in either order.
    pub fn commutes_with(self, other: Rule) -> bool {
        use {Access::*, Tally::*};
        !matches!((self.access, other.access), (Replace, Read | Replace) | (Read, Replace))
            && !matches!((self.tally, other.tally), (Mark, Count) | (Count, Mark))
    }
}
