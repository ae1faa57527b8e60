//! [`std::sync::mpsc`], recorded.

mod channel;

use std::fmt;
use std::sync::{Arc, mpsc as real};
use std::time::Duration;

pub use ::std::sync::mpsc::*;

use crate::recorder::value::{Renderer, Shows};
use crate::recorder::{self, At, Wait};
use channel::Channel;

/// One end of a channel: std's while nothing is being recorded.
enum End<Real, T> {
    Real(Real),
    Recorded(Arc<Channel<T>>),
}

/// [`std::sync::mpsc::Sender`], recorded.
pub struct Sender<T>(SendingEnd<real::Sender<T>, T>);

/// [`std::sync::mpsc::SyncSender`], recorded.
pub struct SyncSender<T>(SendingEnd<real::SyncSender<T>, T>);

/// [`std::sync::mpsc::Receiver`], recorded.
pub struct Receiver<T>(End<real::Receiver<T>, T>);

struct SendingEnd<Real, T>(End<Real, T>);

/// [`std::sync::mpsc::channel`], recorded.
#[must_use]
#[track_caller]
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = ends(None, real::channel);
    (Sender(sender), receiver)
}

/// [`std::sync::mpsc::sync_channel`], recorded.
#[must_use]
#[track_caller]
pub fn sync_channel<T>(bound: usize) -> (SyncSender<T>, Receiver<T>) {
    let (sender, receiver) = ends(Some(bound), || real::sync_channel(bound));
    (SyncSender(sender), receiver)
}

#[track_caller]
fn ends<Real, T>(
    capacity: Option<usize>,
    real: impl FnOnce() -> (Real, real::Receiver<T>),
) -> (SendingEnd<Real, T>, Receiver<T>) {
    if !recorder::is_on() {
        let (sender, receiver) = real();
        return (SendingEnd(End::Real(sender)), Receiver(End::Real(receiver)));
    }
    let channel = Arc::new(Channel::new(capacity, At::caller()));
    (SendingEnd(End::Recorded(Arc::clone(&channel))), Receiver(End::Recorded(channel)))
}

impl<Real, T> SendingEnd<Real, T> {
    #[inline]
    #[track_caller]
    fn send(
        &self,
        t: T,
        send: impl FnOnce(&Real, T) -> Result<(), SendError<T>>,
    ) -> Result<(), SendError<T>> {
        match &self.0 {
            End::Real(real) => send(real, t),
            End::Recorded(channel) => (channel.send(t, Wait::Forever, At::caller()))
                .map_err(|(TrySendError::Disconnected(t) | TrySendError::Full(t))| SendError(t)),
        }
    }
}

#[expect(missing_docs, reason = "std's methods")]
impl<T> Sender<T> {
    #[track_caller]
    pub fn send(&self, t: T) -> Result<(), SendError<T>> {
        self.0.send(t, real::Sender::send)
    }
}

#[expect(missing_docs, reason = "std's methods")]
impl<T> SyncSender<T> {
    #[track_caller]
    pub fn send(&self, t: T) -> Result<(), SendError<T>> {
        self.0.send(t, real::SyncSender::send)
    }

    #[track_caller]
    pub fn try_send(&self, t: T) -> Result<(), TrySendError<T>> {
        match &self.0.0 {
            End::Real(real) => real.try_send(t),
            End::Recorded(channel) => channel.send(t, Wait::No, At::caller()),
        }
    }
}

#[expect(missing_docs, reason = "std's methods")]
impl<T> Receiver<T> {
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_at(At::caller())
    }

    #[track_caller]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.try_recv_at(At::caller())
    }

    #[track_caller]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        match &self.0 {
            End::Real(real) => real.recv_timeout(timeout),
            End::Recorded(channel) => channel.receive(Wait::For(timeout), At::caller()),
        }
    }

    #[track_caller]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter { rx: self, at: At::caller() }
    }

    #[track_caller]
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter { rx: self, at: At::caller() }
    }

    fn recv_at(&self, at: At) -> Result<T, RecvError> {
        match &self.0 {
            End::Real(real) => real.recv(),
            End::Recorded(channel) => channel.receive(Wait::Forever, at).map_err(|_| RecvError),
        }
    }

    fn try_recv_at(&self, at: At) -> Result<T, TryRecvError> {
        match &self.0 {
            End::Real(real) => real.try_recv(),
            End::Recorded(channel) => channel.receive(Wait::No, at).map_err(|why| match why {
                RecvTimeoutError::Timeout => TryRecvError::Empty,
                RecvTimeoutError::Disconnected => TryRecvError::Disconnected,
            }),
        }
    }
}

impl<Real: Clone, T> Clone for SendingEnd<Real, T> {
    fn clone(&self) -> Self {
        SendingEnd(match &self.0 {
            End::Real(real) => End::Real(real.clone()),
            End::Recorded(channel) => {
                channel.add_sender();
                End::Recorded(Arc::clone(channel))
            }
        })
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Sender(self.0.clone())
    }
}

impl<T> Clone for SyncSender<T> {
    fn clone(&self) -> Self {
        SyncSender(self.0.clone())
    }
}

impl<Real, T> Drop for SendingEnd<Real, T> {
    fn drop(&mut self) {
        if let End::Recorded(channel) = &self.0 {
            channel.drop_sender();
        }
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        if let End::Recorded(channel) = &self.0 {
            channel.drop_receiver();
        }
    }
}

macro_rules! ends {
    ($($name:ident: |$this:ident| $end:expr;)*) => {$(
        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }

        impl<T> Shows<T> for $name<T> {
            fn show_with(&self, renderer: Renderer<T>) {
                let $this = self;
                if let End::Recorded(channel) = &$end {
                    channel.renderer.fill(renderer);
                }
            }
        }
    )*};
}

ends! {
    Sender: |sender| sender.0.0;
    SyncSender: |sender| sender.0.0;
    Receiver: |receiver| receiver.0;
}

/// Iterators remember where they were made: `next` is often called from inside std.
macro_rules! iterators {
    ($($name:ident$(<$a:lifetime>)?: $rx:ty, $receive:ident;)*) => {$(
        #[doc = concat!("[`std::sync::mpsc::", stringify!($name), "`], recorded.")]
        pub struct $name<$($a,)? T $(: $a)?> {
            rx: $rx,
            at: At,
        }

        impl<$($a,)? T> Iterator for $name<$($a,)? T> {
            type Item = T;

            fn next(&mut self) -> Option<T> {
                self.rx.$receive(self.at).ok()
            }
        }

        impl<$($a,)? T: fmt::Debug> fmt::Debug for $name<$($a,)? T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).field("rx", &self.rx).finish()
            }
        }
    )*};
}

iterators! {
    Iter<'a>: &'a Receiver<T>, recv_at;
    TryIter<'a>: &'a Receiver<T>, try_recv_at;
    IntoIter: Receiver<T>, recv_at;
}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    #[track_caller]
    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    #[track_caller]
    fn into_iter(self) -> IntoIter<T> {
        IntoIter { rx: self, at: At::caller() }
    }
}
