//! How an operation on anything but an atomic synchronises. That follows from its row of the table:
//! it happens after whatever it does not commute with.

use super::clock::Join;
use crate::format::columns::{Life, Needs, Role};
use crate::format::{Access, Kind, Tally};

/// The operations on one object, by how they commute.
#[derive(Clone, Copy)]
enum Group {
    Changes,
    Marks,
    Looks,
}

/// What an operation acquires, and where it releases.
#[derive(Clone, Copy)]
pub(crate) struct Handover {
    /// By [`Group`].
    acquires: [bool; 3],
    releases: Option<Group>,
}

impl Handover {
    pub const ACQUIRE: Handover = Handover { acquires: [true; 3], releases: None };
    pub const RELEASE: Handover = Handover { acquires: [false; 3], releases: Some(Group::Changes) };
    pub const BOTH: Handover = Handover { acquires: [true; 3], releases: Some(Group::Changes) };

    /// That of an event of this `kind`.
    #[inline]
    pub fn of(kind: Kind) -> Handover {
        use Needs::*;
        let (row, rule) = (kind.row(), kind.rule());
        let (replaces, marks) = (rule.access == Access::Replace, rule.tally == Tally::Mark);
        let is_linked = matches!(row.needs, Finish | End | Notify | Partner | Handover);
        let releases = match row.role {
            _ if replaces => Some(Group::Changes),
            Role::Life(Life::Spawns) => Some(Group::Changes),
            _ if marks => Some(Group::Marks),
            _ => rule.only_looks().then_some(Group::Looks),
        };
        let sees_marks = replaces || is_linked || rule.tally == Tally::Count;
        Self { acquires: [true, sees_marks, replaces || marks], releases }
    }

    #[inline]
    pub fn releases(self) -> bool {
        self.releases.is_some()
    }
}

/// What the operations on one object have released.
#[derive(Default)]
pub(super) struct Released<K>([K; 3]);

impl<K: Join> Released<K> {
    /// Does `handover` for a thread that has this `knowledge`.
    #[inline]
    pub fn pass(&mut self, handover: Handover, knowledge: &mut K) {
        for (released, _) in self.0.iter().zip(handover.acquires).filter(|it| it.1) {
            knowledge.join(released);
        }
        if let Some(group) = handover.releases {
            self.0[group as usize].join(knowledge);
        }
    }

    /// The part that an atomic uses.
    #[inline]
    pub fn by_changes(&mut self) -> &mut K {
        &mut self.0[Group::Changes as usize]
    }
}
