//! What a thread is about to do, and where in the source.

use std::panic::Location;
use std::ptr;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crate::format::Kind;
use crate::format::encode::Place;

/// A token of the source that `#[rdbg::trace]` saw.
pub struct Site {
    /// The variable, the assigned place or the function.
    pub name: &'static str,
    /// As `file!` gives it.
    pub file: &'static str,
    /// As `line!` gives it.
    pub line: u32,
    /// As `column!` gives it.
    pub column: u32,
}

/// Where in the source an operation is.
#[derive(Clone, Copy)]
pub(crate) enum At {
    Nowhere,
    Caller(&'static Location<'static>),
    Site(&'static Site),
}

impl At {
    #[track_caller]
    #[inline]
    pub const fn caller() -> At {
        At::Caller(Location::caller())
    }

    /// Tells sites apart within one process. Zero for nowhere.
    #[inline]
    pub fn address(self) -> usize {
        match self {
            At::Nowhere => 0,
            At::Caller(location) => ptr::from_ref(location).addr(),
            At::Site(site) => ptr::from_ref(site).addr(),
        }
    }

    pub fn place(self) -> Option<Place<'static>> {
        match self {
            At::Nowhere => None,
            At::Caller(at) => {
                Some(Place { name: "", file: at.file(), line: at.line(), column: at.column() })
            }
            At::Site(at) => {
                Some(Place { name: at.name, file: at.file, line: at.line, column: at.column })
            }
        }
    }
}

/// How long an operation waits to become possible.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    /// Not at all: it is a `try_` operation, which has a result in every state.
    No,
    /// This long.
    For(Duration),
    /// As long as it takes.
    Forever,
}

impl Wait {
    /// Up to `deadline`.
    pub fn until(deadline: Instant) -> Wait {
        Wait::For(deadline.saturating_duration_since(Instant::now()))
    }
}

/// What a thread is about to do. The kind is that of the event if all goes well.
#[derive(Clone, Copy)]
pub(crate) struct Operation {
    pub kind: Kind,
    pub at: At,
    pub wait: Wait,
    /// If it is on one of std's atomics: its ordering if it writes, and if it does not.
    pub orderings: Option<[Ordering; 2]>,
}

impl Operation {
    #[inline]
    pub fn new(kind: Kind, at: At) -> Self {
        Operation { kind, at, wait: Wait::Forever, orderings: None }
    }

    #[inline]
    pub fn with(self, wait: Wait) -> Self {
        Operation { wait, ..self }
    }

    #[inline]
    pub fn is_attempt(self) -> bool {
        self.wait != Wait::Forever
    }
}
