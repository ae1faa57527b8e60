//! Steps inside std, and calls on files and the environment, that are events only in a program that can tell them.
//!
//! As with an `Arc`, a free run logs them all, and a scheduled one those that its plan names.

use super::{Class, Family, Kind, ThreadKey, mix};

/// Steps that are events in a run either all or not at all.
#[derive(Clone, Copy, Debug)]
pub enum Detail {
    /// How this thread's waits in channels and scopes use its park token, if it parks afterwards.
    Parking(ThreadKey),
    /// The end of this thread's closure, if another thread asks whether it has finished.
    Finish(ThreadKey),
    /// The lock of a stream, if several threads use it and one holds it across an event.
    Lock(Stream),
    /// The calls on files, if a thread changes a file that another uses.
    Files,
    /// The calls that make, list and remove folders or change their entries, if two threads' calls
    /// at one folder do not commute.
    Folders,
    /// The locks on files, if two threads use one.
    FileLocks,
    /// The reads and writes of variables, if a thread sets one that another uses.
    Variables,
    /// The listings and changes of the environment, if one thread lists it and another changes it.
    Environment,
    /// The uses of the current directory, if a thread changes it and another uses it.
    Directory,
}

impl Detail {
    /// The detail to which an event of this `kind` belongs, at an object of a `class` that
    /// [has a given name](Class::has_given_name).
    pub fn of_call(class: Class, kind: Kind) -> Detail {
        use Kind::*;
        match (class, kind) {
            (Class::FileLock, _) => Detail::FileLocks,
            (Class::Variable, ReadVariable | WriteVariable) => Detail::Variables,
            (Class::Variable, ReadDirectory | SetDirectory) => Detail::Directory,
            (Class::Variable, _) => Detail::Environment,
            (_, MakeFolder | RemoveFolder | List | BeginEntry | EndEntry) => Detail::Folders,
            _ => Detail::Files,
        }
    }

    /// The family by which notes and plans name it.
    pub fn family(self) -> Family {
        let (sort, which) = match self {
            Detail::Parking(thread) => (1, thread.0),
            Detail::Finish(thread) => (2, thread.0),
            Detail::Lock(stream) => (3, stream as u64),
            Detail::Files => (4, 0),
            Detail::Folders => (4, 1),
            Detail::FileLocks => (4, 2),
            Detail::Variables => (4, 3),
            Detail::Environment => (4, 4),
            Detail::Directory => (4, 5),
        };
        Family(mix(sort, which) as u32)
    }
}

/// Where a program prints. The number is the origin of its lock, which is less than any static's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stream {
    /// Standard output.
    Stdout = 1,
    /// Standard error.
    Stderr,
    /// The buffer in which a harness captures what the threads of one test print to either.
    Captured,
}

impl Stream {
    /// Every stream, in the order of their numbers.
    pub const ALL: [Stream; 3] = [Stream::Stdout, Stream::Stderr, Stream::Captured];

    /// The stream whose lock has this class and origin.
    #[inline]
    pub fn of(class: Class, origin: u64) -> Option<Stream> {
        let index = origin.checked_sub(1).filter(|_| class == Class::Mutex)?;
        Stream::ALL.get(usize::try_from(index).ok()?).copied()
    }

    /// The name of its lock.
    pub fn name(self) -> &'static str {
        match self {
            Stream::Stdout => "stdout",
            Stream::Stderr => "stderr",
            Stream::Captured => "captured_stdout",
        }
    }
}
