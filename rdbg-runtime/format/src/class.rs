//! The classes of object, in one table.

/// What an object holds, as far as rdbg shows it.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// Nothing that a user would look at.
    Nothing,
    /// A value in bare memory, which each event at the object records.
    Cell,
    /// A value behind a lock, which only the events that change it record.
    Guarded,
    /// A queue of messages.
    Messages,
    /// The threads that wait at it.
    Waiters,
    /// A count of handles.
    Handles,
    /// Bytes outside the program's memory, which are not recorded.
    Unseen,
}

/// The place in the source by which another run knows an object that nothing else identifies.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    /// No place is good enough.
    None,
    /// Where it is created.
    Birth,
    /// Where it is used.
    Use,
}

/// Where an object's name comes from.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameFrom {
    /// The source text, followed by this suffix.
    Source(&'static str),
    /// The thread that it belongs to, followed by this suffix.
    Thread(&'static str),
    /// The name that the program knows it by, which its record holds, followed by this suffix.
    Given(&'static str),
    /// The noun of its class.
    Noun,
}

macro_rules! classes {
    ($(#[doc = $doc:literal] $code:literal $class:ident
        $noun:literal $contents:ident $anchor:ident $name:expr;)*) => {
        /// What sort of object an event is about. The classes grow with the format, so a `match` on
        /// them needs a wildcard arm.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Class { $(#[doc = $doc] $class = $code,)* }

        impl Class {
            /// Every class, in the order of their codes. Its length grows with the format.
            #[doc(hidden)]
            pub const EVERY: [Class; [$($code),*].len()] = [$(Class::$class),*];

            /// Its row of the table.
            #[doc(hidden)]
            #[inline]
            pub const fn row(self) -> ClassRow {
                use NameFrom::*;
                match self {
                    $(Class::$class => ClassRow {
                        noun: $noun, contents: Contents::$contents, anchor: Anchor::$anchor, name: $name,
                    },)*
                }
            }
        }
        // A class's code is its position.
        const _: () = { $(assert!(Class::EVERY[$code] as usize == $code);)* };
    };
}

/// The properties of a class.
#[doc(hidden)]
pub struct ClassRow {
    /// What an object is called if nothing names it.
    pub noun: &'static str,
    pub contents: Contents,
    pub anchor: Anchor,
    pub name: NameFrom,
}

classes! {
    //           noun      contents anchor name
    /// An atomic.
     0 Atomic    "atomic"  Cell     Use    Source("");
    /// A `static mut`.
     1 StaticMut "static"  Cell     None   Source("");
    /// A mutex.
     2 Mutex     "mutex"   Guarded  Birth  Source("");
    /// A read-write lock.
     3 RwLock    "rwlock"  Guarded  Birth  Source("");
    /// A condition variable.
     4 Condvar   "condvar" Waiters  Birth  Source("");
    /// A barrier.
     5 Barrier   "barrier" Waiters  Birth  Source("");
    /// A `Once`, `OnceLock` or `LazyLock`.
     6 Once      "once"    Guarded  Birth  Source("");
    /// A channel or a queue.
     7 Channel   "channel" Messages None   Source("");
    /// A thread's life: spawned, started, ended, joined.
     8 Thread    "thread"  Nothing  None   Thread("");
    /// The token that `unpark` gives and `park` takes.
     9 Token     "token"   Nothing  None   Thread(".token");
    /// What a `select!` chooses by, or waits for.
    10 Select    "select"  Nothing  None   Noun;
    /// The handles of one `Arc` allocation. The plain name is wanted for the value inside.
    11 Arc       "arc"     Handles  None   Source(".arc");
    /// A pipe.
    12 Pipe      "pipe"    Nothing  None   Source("");
    /// A connection with both its ends, or a socket that takes datagrams.
    13 Socket    "socket"  Nothing  None   Source("");
    /// An address that takes connections.
    14 Listener  "listener" Nothing  None   Source("");
    /// An `eventfd`.
    15 EventFd   "eventfd" Nothing  None   Source("");
    /// An `epoll` instance, or what a `poll` waits at.
    16 Poller    "poller"  Nothing  None   Source("");
    /// Whatever has one path: a file or a folder.
    17 File      "file"    Unseen   None   Given("");
    /// The lock that `flock` takes on a file.
    18 FileLock  "lock"    Nothing  None   Given(".lock");
    /// A variable of the environment, the list of them all, or the current directory.
    19 Variable  "variable" Nothing None   Given("");
    /// What wakes a task, and aborts it.
    20 Task      "task"    Nothing  None   Thread("");
    /// The result of a task, which its `JoinHandle` awaits.
    21 Outcome   "task"    Nothing  None   Thread("");
    /// What wakes the future of a `block_on`.
    22 Waker     "waker"   Nothing  None   Noun;
    /// An async runtime, or a kernel thread that runs tasks.
    23 Runtime   "runtime" Nothing  None   Noun;
    /// A semaphore.
    24 Semaphore "semaphore" Nothing Birth Source("");
    /// A `Notify`.
    25 Notify    "notify"  Nothing  Birth  Source("");
    /// A channel that keeps only its latest value.
    26 Watch     "watch"   Guarded  Birth  Source("");
    /// A channel in which every receiver gets every message.
    27 Broadcast "channel" Nothing  Birth  Source("");
    /// A `CancellationToken`, with all its children.
    28 Cancellation "token" Nothing Birth  Source("");
    /// A barrier for tasks.
    29 TaskBarrier "barrier" Nothing Birth Source("");
    /// A place in plain memory that has raced.
    30 Plain     "memory"  Cell     Use    Source("");
}

impl Class {
    /// The classes of version 1 of the format, in the order of their codes.
    pub const ALL: [Class; 12] = *Class::EVERY.first_chunk().expect("classes are only added");

    /// Whether the record of such an object holds its name.
    #[doc(hidden)]
    #[inline]
    pub fn has_given_name(self) -> bool {
        matches!(self.row().name, NameFrom::Given(_))
    }

    /// Whether objects of this class are bare memory, known only by their address.
    #[inline]
    pub fn is_cell(self) -> bool {
        self.row().contents == Contents::Cell
    }
}
