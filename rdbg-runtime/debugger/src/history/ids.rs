//! The history's small integers, each with a type of its own.

use std::fmt;
use std::num::NonZeroU32;
use std::str::FromStr;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(NonZeroU32);

        impl $name {
            pub(crate) const fn new(index: usize) -> Self {
                $name(NonZeroU32::MIN.saturating_add(index as u32))
            }

            /// Its position, from 0.
            #[inline]
            pub fn index(self) -> usize {
                self.0.get() as usize - 1
            }
        }
    )*};
}

ids! {
    /// A thread, the same in every run.
    ThreadId;
    /// A shared object, the same in every run.
    ObjectId;
    /// A place in the source.
    SiteId;
    /// One of the runs that were merged.
    RunId;
    /// A call stack. Equal stacks have equal ids.
    StackId;
}

impl ThreadId {
    /// The thread that runs `main`.
    pub const MAIN: ThreadId = ThreadId::new(0);
}

impl fmt::Display for ThreadId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index() {
            0 => f.pad("main"),
            number => f.pad(&format!("t{number}")),
        }
    }
}

/// An event: `i3` is the third object's initial value, and `e3` the third step of any thread.
///
/// A cause is always less than its consequences.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventId(NonZeroU32);

/// What an [`EventId`] stands for.
#[derive(Clone, Copy)]
pub(crate) enum Which {
    Init(ObjectId),
    Step(usize),
}

impl EventId {
    const FIRST_STEP: u32 = 1 << 31;
    /// How many steps a history can hold.
    pub(crate) const MOST_STEPS: usize = Self::FIRST_STEP as usize - 2;

    /// The initial value of `object`.
    pub fn init(object: ObjectId) -> EventId {
        EventId(object.0)
    }

    #[inline]
    pub(crate) fn step(index: usize) -> EventId {
        EventId(NonZeroU32::MIN.saturating_add(Self::FIRST_STEP - 1 + index as u32))
    }

    #[inline]
    pub(crate) fn which(self) -> Which {
        match self.0.get().checked_sub(Self::FIRST_STEP) {
            Some(index) => Which::Step(index as usize),
            None => Which::Init(ObjectId(self.0)),
        }
    }

    /// Whether it is an initial value.
    pub fn is_init(self) -> bool {
        matches!(self.which(), Which::Init(_))
    }

    /// How many steps have this id or a smaller one.
    #[inline]
    pub(crate) fn steps_through(self) -> usize {
        self.0.get().saturating_sub(Self::FIRST_STEP - 1) as usize
    }

    /// How far apart two ids are.
    pub(crate) fn distance(self, other: EventId) -> u32 {
        self.0.get().abs_diff(other.0.get())
    }

    /// The id `distance` further back.
    pub(crate) fn minus(self, distance: u32) -> EventId {
        EventId(NonZeroU32::MIN.saturating_add(self.0.get() - 1 - distance))
    }

    /// The id `distance` further on.
    pub(crate) fn plus(self, distance: u32) -> EventId {
        EventId(self.0.saturating_add(distance))
    }
}

impl fmt::Display for EventId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (letter, number) = match self.which() {
            Which::Init(object) => ('i', object.index() + 1),
            Which::Step(index) => ('e', index + 1),
        };
        match f.width() {
            Some(_) => f.pad(&format!("{letter}{number}")),
            None => write!(f, "{letter}{number}"),
        }
    }
}

impl fmt::Debug for EventId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The text is not of the form `e12` or `i3`.
#[derive(Debug)]
pub struct NotAnId;

impl FromStr for EventId {
    type Err = NotAnId;

    /// Whether a history has this event is for [`History::contains`](super::History::contains).
    fn from_str(text: &str) -> Result<EventId, NotAnId> {
        let (letter, digits) = text.split_at_checked(1).ok_or(NotAnId)?;
        let number = digits.parse::<usize>().ok().filter(|it| (1..=Self::MOST_STEPS).contains(it));
        match (letter, number.ok_or(NotAnId)? - 1) {
            ("e", index) => Ok(EventId::step(index)),
            ("i", index) => Ok(EventId::init(ObjectId::new(index))),
            _ => Err(NotAnId),
        }
    }
}
