//! The names of `crossbeam-channel` 0.5.

#[path = "macros.rs"]
mod macros;
#[path = "selection.rs"]
mod selection;

use std::fmt;
use std::iter::FusedIterator;
use std::time::{Duration, Instant};

use rdbg_runtime::ecosystem::Wait;
use rdbg_runtime::ecosystem::channel::{self, Failure, Unread};
pub use selection::{Select, SelectedOperation};

pub use super::errors::{ReadyTimeoutError, SelectTimeoutError, TryReadyError, TrySelectError};
pub use super::errors::{RecvError, RecvTimeoutError, TryRecvError};
pub use super::errors::{SendError, SendTimeoutError, TrySendError};

#[track_caller]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    // Cargo compiles this file as the real crate, which discards messages early since 0.5.1.
    let is_first_release = option_env!("CARGO_PKG_NAME") == Some("crossbeam-channel")
        && option_env!("CARGO_PKG_VERSION") == Some("0.5.0");
    let unread = if is_first_release { Unread::Kept } else { Unread::Discarded };
    let (sender, receiver) = channel::channel(None, unread);
    (Sender(sender), Receiver(receiver))
}

#[track_caller]
pub fn bounded<T>(cap: usize) -> (Sender<T>, Receiver<T>) {
    assert!(cap < 1 << (usize::BITS - 2), "bounded channel capacity is too large");
    let (sender, receiver) = channel::channel(Some(cap), Unread::Kept);
    (Sender(sender), Receiver(receiver))
}

#[track_caller]
pub fn after(duration: Duration) -> Receiver<Instant> {
    let Some(when) = Instant::now().checked_add(duration) else { return never() };
    at(when)
}

#[track_caller]
pub fn at(when: Instant) -> Receiver<Instant> {
    Receiver(channel::Receiver::timer(when, None))
}

#[track_caller]
pub fn tick(duration: Duration) -> Receiver<Instant> {
    let Some(first) = Instant::now().checked_add(duration) else { return never() };
    Receiver(channel::Receiver::timer(first, Some(duration)))
}

pub const fn never<T>() -> Receiver<T> {
    Receiver(channel::Receiver::never())
}

pub struct Sender<T>(pub(super) channel::Sender<T>);

impl<T> Sender<T> {
    #[track_caller]
    pub fn send(&self, msg: T) -> Result<(), SendError<T>> {
        self.0.send(msg, Wait::Forever).map_err(|(msg, _)| SendError(msg))
    }

    #[track_caller]
    pub fn try_send(&self, msg: T) -> Result<(), TrySendError<T>> {
        self.0.send(msg, Wait::No).map_err(|(msg, failure)| match failure {
            Failure::NotReady => TrySendError::Full(msg),
            Failure::Disconnected => TrySendError::Disconnected(msg),
        })
    }

    #[track_caller]
    pub fn send_timeout(&self, msg: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.0.send(msg, Wait::For(timeout)).map_err(|(msg, failure)| match failure {
            Failure::NotReady => SendTimeoutError::Timeout(msg),
            Failure::Disconnected => SendTimeoutError::Disconnected(msg),
        })
    }

    #[track_caller]
    pub fn send_deadline(&self, msg: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_timeout(msg, time_to(deadline))
    }

    #[track_caller]
    pub fn len(&self) -> usize {
        self.0.channel().count()
    }

    pub fn capacity(&self) -> Option<usize> {
        self.0.channel().capacity()
    }

    pub fn same_channel(&self, other: &Sender<T>) -> bool {
        std::ptr::eq(self.0.channel(), other.0.channel())
    }
}

pub struct Receiver<T>(pub(super) channel::Receiver<T>);

impl<T> Receiver<T> {
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.0.receive(Wait::Forever).map_err(|_| RecvError)
    }

    #[track_caller]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.0.receive(Wait::No).map_err(|failure| match failure {
            Failure::NotReady => TryRecvError::Empty,
            Failure::Disconnected => TryRecvError::Disconnected,
        })
    }

    #[track_caller]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.0.receive(Wait::For(timeout)).map_err(|failure| match failure {
            Failure::NotReady => RecvTimeoutError::Timeout,
            Failure::Disconnected => RecvTimeoutError::Disconnected,
        })
    }

    #[track_caller]
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_timeout(time_to(deadline))
    }

    #[track_caller]
    pub fn len(&self) -> usize {
        self.0.count()
    }

    pub fn capacity(&self) -> Option<usize> {
        self.0.capacity()
    }

    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }

    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }

    pub fn same_channel(&self, other: &Receiver<T>) -> bool {
        self.0.shares_channel(&other.0)
    }
}

macro_rules! both_ends {
    ($($end:ident),*) => {$(
        impl<T> $end<T> {
            #[track_caller]
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            #[track_caller]
            pub fn is_full(&self) -> bool {
                Some(self.len()) == self.capacity()
            }
        }

        impl<T> Clone for $end<T> {
            fn clone(&self) -> Self {
                $end(self.0.clone())
            }
        }

        impl<T> fmt::Debug for $end<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(concat!(stringify!($end), " { .. }"))
            }
        }
    )*};
}

both_ends!(Sender, Receiver);

pub struct Iter<'a, T>(&'a Receiver<T>);
pub struct TryIter<'a, T>(&'a Receiver<T>);
pub struct IntoIter<T>(Receiver<T>);

macro_rules! iterators {
    ($($iterator:ident<$($life:lifetime)?> by $receive:ident),*) => {$(
        impl<T> Iterator for $iterator<$($life,)? T> {
            type Item = T;

            #[track_caller]
            fn next(&mut self) -> Option<T> {
                self.0.$receive().ok()
            }
        }

        impl<T> fmt::Debug for $iterator<$($life,)? T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(concat!(stringify!($iterator), " { .. }"))
            }
        }
    )*};
}

iterators!(Iter<'_> by recv, TryIter<'_> by try_recv, IntoIter<> by recv);

impl<T> FusedIterator for Iter<'_, T> {}
impl<T> FusedIterator for IntoIter<T> {}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        Iter(self)
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

fn time_to(deadline: Instant) -> Duration {
    deadline.saturating_duration_since(Instant::now())
}
