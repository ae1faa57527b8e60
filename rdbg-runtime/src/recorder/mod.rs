//! The part of rdbg that runs inside the program, and writes down what its threads do.
//!
//! Each recorded operation is one of three sorts:
//!
//! - local to its thread ([`locals`]);
//! - on a bare memory [`cell`], which has no room for bookkeeping;
//! - through a [`gate`], which holds the state of a primitive that may block.
//!
//! All three wait for their turn if the [scheduler](crate::scheduler) is in charge, and write
//! their record while they hold their object, so that a lane never has a gap.

pub(crate) mod allocator;
pub mod annotations;
#[cfg(rdbg_facade)]
pub mod captured;
pub(crate) mod cell;
pub(crate) mod deadlock;
mod families;
pub(crate) mod gate;
#[cfg_attr(not(rdbg_arc), expect(dead_code, reason = "`Arc` is std's own"))]
pub(crate) mod handles;
pub(crate) mod harness;
pub(crate) mod inputs;
mod latch;
pub(crate) mod life;
pub mod locals;
mod log;
mod own;
pub(crate) mod panics;
pub mod process;
mod sources;
pub mod statics;
pub(crate) mod store;
mod table;
pub(crate) mod thread;
pub mod value;

use std::panic::Location;
use std::ptr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::format::Kind;
use crate::format::encode::Place;
pub(crate) use process::is_on;

/// Where in the source an operation is.
#[derive(Clone, Copy)]
pub(crate) enum At {
    Nowhere,
    Caller(&'static Location<'static>),
    Site(&'static locals::Site),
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

    fn place(self) -> Option<Place<'static>> {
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
pub(crate) enum Patience {
    Forever,
    Timeout(Duration),
    /// A `try_` operation, which has a result in every state.
    None,
}

/// What a thread is about to do. The kind is that of the event if all goes well.
#[derive(Clone, Copy)]
pub(crate) struct Operation {
    pub kind: Kind,
    pub at: At,
    pub patience: Patience,
}

impl Operation {
    #[inline]
    pub fn new(kind: Kind, at: At) -> Self {
        Operation { kind, at, patience: Patience::Forever }
    }

    #[inline]
    pub fn with(self, patience: Patience) -> Self {
        Operation { patience, ..self }
    }

    #[inline]
    fn is_attempt(self) -> bool {
        self.patience != Patience::Forever
    }
}

/// Locks one of the recorder's own mutexes. A panic of the program leaves their state sound.
#[inline]
pub(crate) fn hold<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Tells the user something on standard error, past any capturing by a test harness.
pub(crate) fn complain(message: impl std::fmt::Display) {
    use std::io::Write;
    // The program goes on whether or not anyone listens.
    let _ = std::io::stderr().write_all(format!("rdbg: {message}\n").as_bytes());
}
