//! The kinds of event. [`table`] gives each its properties, and the rest follows from those.

#[doc(hidden)]
pub mod columns;
mod rule;

use columns::{Data, Decision, Handles, Hold, Life, Local, Needs, Queue, Role, Site};
pub use rule::{Access, Rule, Tally};

/// The properties of a kind, apart from its words.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Row {
    kind: Kind,
    pub rule: Rule,
    pub data: Data,
    pub role: Role,
    pub needs: Needs,
    pub decision: Decision,
    pub site: Site,
}

/// One entry of the table: a variant of its column, or `-` for `None`.
#[rustfmt::skip]
macro_rules! entry {
    ($column:ident: - $(in $group:tt)?) => { $column::None };
    ($column:ident: $variant:ident) => { $column::$variant };
    (Role: $variant:ident in $group:ident) => { Role::$group($group::$variant) };
}

/// Makes [`Kind`] from the table. A row that lacks an entry does not match, and two rows with one
/// code give two variants one discriminant, so neither compiles.
macro_rules! kinds {
    ($($group:tt { $(
        #[doc = $doc:literal] $code:literal $kind:ident $name:literal $access:tt $tally:tt $data:tt
        $role:tt $needs:tt $decision:tt $site:ident
        $phrase:literal $(, $when:ident $label:literal)*;
    )* })*) => {
        use super::{Access, Row, Rule, Tally, columns::*};

        /// What an event does. The kinds grow with the format, so a `match` on them needs a
        /// wildcard arm.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Kind { $($(#[doc = $doc] $kind = $code,)*)* }

        pub(super) const ROWS: &[Row] = &[$($(Row {
            kind: Kind::$kind,
            rule: Rule { access: entry!(Access: $access), tally: entry!(Tally: $tally) },
            data: entry!(Data: $data), role: entry!(Role: $role in $group),
            needs: entry!(Needs: $needs), decision: entry!(Decision: $decision), site: Site::$site,
        },)*)*];

        impl Kind {
            /// Its name in exports.
            pub fn name(self) -> &'static str {
                match self { $($(Kind::$kind => $name,)*)* }
            }

            /// What it does, with `_` for its object; and the labels that take the place of that
            /// phrase, of which the first that fits an event's value counts.
            #[doc(hidden)]
            pub fn wording(self) -> (&'static str, &'static [(When, &'static str)]) {
                match self { $($(Kind::$kind => ($phrase, &[$((When::$when, $label)),*]),)*)* }
            }
        }
    };
}

mod table;

pub use table::Kind;
use table::ROWS;

/// One more than the greatest code. Only the 17 codes from 111 to 127 are unused, and a row that
/// leaves another gap does not compile.
const CODES: usize = ROWS.len() + 17;

/// The rows by their codes. It is a constant, so that a property of a known kind is one too.
/// An unused code has the row of some other kind.
const BY_CODE: &[Row; CODES] = &{
    let (mut rows, mut at) = ([ROWS[0]; CODES], 0);
    while at < ROWS.len() {
        rows[ROWS[at].kind as usize] = ROWS[at];
        at += 1;
    }
    rows
};

impl Kind {
    /// Every kind, in the order of their codes. There are more as the format grows.
    pub const ALL: &[Kind] = &{
        let (mut all, mut count, mut code) = ([Kind::Init; ROWS.len()], 0, 0);
        while count < all.len() {
            if let Some(kind) = Kind::from_code(code) {
                (all[count], count) = (kind, count + 1);
            }
            code += 1;
        }
        all
    };

    /// The kind that has this `code`.
    #[doc(hidden)]
    #[inline]
    pub const fn from_code(code: u64) -> Option<Kind> {
        let is_used = code < CODES as u64 && BY_CODE[code as usize].kind as u64 == code;
        if is_used { Some(BY_CODE[code as usize].kind) } else { None }
    }

    /// Its row of the table.
    #[doc(hidden)]
    #[inline(always)]
    pub const fn row(self) -> &'static Row {
        &BY_CODE[self as usize]
    }

    /// How it depends on the other events at its object.
    #[inline]
    pub fn rule(self) -> Rule {
        self.row().rule
    }

    /// Whether it concerns its own thread alone, and so has no object.
    #[inline]
    pub fn is_local(self) -> bool {
        matches!(self.row().role, Role::Local(_))
    }

    /// Whether its value is what its object holds from then on.
    #[inline]
    pub fn gives_value(self) -> bool {
        self.overwrites() || matches!(self.row().data, Data::Creates | Data::Lends | Data::Leaves)
    }

    /// Whether its record also holds the value that it overwrote.
    #[inline]
    pub fn overwrites(self) -> bool {
        matches!(self.row().data, Data::Stores | Data::Updates)
    }

    /// Whether its value is a message that it puts in a channel.
    #[inline]
    pub fn sends(self) -> bool {
        use Queue::*;
        matches!(self.row().role, Role::Queue(Pushes | Displaces | Fills | Hands))
    }

    /// Whether it gets a message, from the event that it is linked to.
    #[inline]
    pub fn receives(self) -> bool {
        use Queue::*;
        matches!(self.row().role, Role::Queue(Pops | Vacates | Accepts | Collects))
    }

    /// What an event of this kind adds to the messages in a channel, or to an `Arc`'s strong count.
    #[inline]
    pub fn stock(self) -> i32 {
        let is = |handles| self.row().role == Role::Handles(handles);
        i32::from(self.sends() || is(Handles::Adds))
            - i32::from(self.removes_message() || is(Handles::Removes))
    }
}

#[doc(hidden)]
impl Kind {
    /// Whether it takes the message of the send that it is linked to out of its channel.
    #[inline]
    pub fn removes_message(self) -> bool {
        self.receives() || self.row().role == Role::Queue(Queue::Displaces)
    }

    /// Whether it is the last event of its thread.
    pub fn ends_thread(self) -> bool {
        matches!(self.row().role, Role::Life(Life::Ends) | Role::Local(Local::Exits))
    }

    /// Whether it waits for another thread to be over.
    pub fn joins(self) -> bool {
        matches!(self.row().needs, Needs::Finish | Needs::End)
    }

    /// Whether it is a wait for something else than time that ran out of time.
    pub fn is_timeout(self) -> bool {
        self.row().decision == Decision::Timeout && self.row().needs != Needs::Time
    }

    /// Whether it reads a version that has been replaced.
    #[inline]
    pub fn is_stale(self) -> bool {
        self.row().decision == Decision::Version
    }

    /// Whether it is an access to plain memory, whose place only its stack tells.
    #[inline]
    pub fn is_plain(self) -> bool {
        matches!(self, Kind::Load | Kind::Store | Kind::Deallocate)
    }

    /// Whether it is part of an async runtime's workings.
    pub fn is_hidden(self) -> bool {
        self.row().site == Site::Hidden
    }

    /// Whether it is the poll of a future that is not ready.
    pub fn awaits(self) -> bool {
        self.row().needs == Needs::Wake
    }

    /// Whether it drops a lock's guard.
    pub fn drops_guard(self) -> bool {
        matches!(self.row().role, Role::Hold(Hold::Unlocks | Hold::ReadUnlocks))
    }

    /// Whether the owner of its object is the same after it as before.
    pub fn keeps_owner(self) -> bool {
        matches!(self.row().role, Role::Hold(Hold::Keeps | Hold::Reads | Hold::ReadUnlocks))
    }

    /// How its thread owns its object after it, if it becomes the owner or changes that.
    pub fn ownership(self) -> Option<Hold> {
        use Hold::*;
        let Role::Hold(hold) = self.row().role else { return None };
        matches!(hold, Locks | Claims | Upgradable | Initialises).then_some(hold)
    }
}
