//! The two ends of a channel.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::select::{Arm, Attempt, Order, Reservation, Selection, Source, select};
use super::timer::Timer;
use super::{Channel, Failure, Side, Unread, Wait, next_origin};
use crate::recorder::At;
use crate::recorder::value::{Renderer, Shows};

/// The ends of a new channel.
#[track_caller]
pub fn channel<T>(capacity: Option<usize>, unread: Unread) -> (Sender<T>, Receiver<T>) {
    crate::ecosystem::uses_stand_in("crossbeam-channel");
    let birth = At::caller();
    let channel = Arc::new(Channel::new(capacity, unread, next_origin(birth), birth));
    (Sender(Arc::clone(&channel)), Receiver(Flavour::Channel(channel)))
}

/// One of a channel's senders.
pub struct Sender<T>(Arc<Channel<T>>);

/// One of a channel's receivers.
pub struct Receiver<T>(Flavour<T>);

enum Flavour<T> {
    Channel(Arc<Channel<T>>),
    /// The function converts the time, and so proves that `T` is `Instant`.
    Timer(Arc<Timer>, fn(Instant) -> T),
    Never,
}

impl<T> Sender<T> {
    /// The sender's channel.
    pub fn channel(&self) -> &Channel<T> {
        &self.0
    }

    /// Sending, as an arm of a select.
    pub fn arm(&self) -> Arm<'_> {
        Arm { source: Source::Channel(&*self.0), side: Side::Send }
    }

    /// Sends `message`, or gives it back.
    #[track_caller]
    pub fn send(&self, message: T, wait: Wait) -> Result<(), (T, Failure)> {
        if self.0.capacity != Some(0) {
            return self.0.push(message, wait);
        }
        match select(&[self.arm()], Order::Biased, wait) {
            Some(chosen) => self.finish(chosen, message).map_err(|it| (it, Failure::Disconnected)),
            None => Err((message, Failure::NotReady)),
        }
    }

    /// Sends `message` as a select has chosen, or gives it back if the receivers are gone.
    #[track_caller]
    pub fn finish(&self, chosen: Selection, message: T) -> Result<(), T> {
        assert!(chosen.identity == self.arm().identity(), "passed a sender that wasn't selected");
        self.0.finish_send(chosen.reservation, message)
    }
}

impl Receiver<Instant> {
    /// A receiver that gets the time when that is `due`, and then after each `period`.
    #[track_caller]
    pub fn timer(due: Instant, period: Option<Duration>) -> Self {
        Receiver(Flavour::Timer(Arc::new(Timer::new(due, period, At::caller())), |time| time))
    }
}

impl<T> Receiver<T> {
    /// A receiver that gets nothing, and is never disconnected.
    pub const fn never() -> Self {
        Receiver(Flavour::Never)
    }

    /// Receiving, as an arm of a select.
    pub fn arm(&self) -> Arm<'_> {
        let source = match &self.0 {
            Flavour::Channel(channel) => Source::Channel(&**channel),
            Flavour::Timer(timer, _) => Source::Timer(timer),
            Flavour::Never => Source::Never,
        };
        Arm { source, side: Side::Receive }
    }

    /// The next message.
    #[track_caller]
    pub fn receive(&self, wait: Wait) -> Result<T, Failure> {
        match &self.0 {
            Flavour::Channel(channel) if channel.capacity != Some(0) => channel.pop(wait),
            _ => {
                let chosen = select(&[self.arm()], Order::Biased, wait).ok_or(Failure::NotReady)?;
                self.finish(chosen).ok_or(Failure::Disconnected)
            }
        }
    }

    /// The message that a select has chosen, unless the senders are gone.
    #[track_caller]
    pub fn finish(&self, chosen: Selection) -> Option<T> {
        assert!(chosen.identity == self.arm().identity(), "passed a receiver that wasn't selected");
        match (&self.0, chosen.reservation) {
            (Flavour::Channel(channel), reservation) => {
                channel.finish_receive(reservation, At::caller())
            }
            (Flavour::Timer(_, message), Reservation::Time(time)) => Some(message(time)),
            _ => None,
        }
    }

    /// How many messages are waiting.
    #[track_caller]
    pub fn count(&self) -> usize {
        match &self.0 {
            Flavour::Channel(channel) => channel.count(),
            Flavour::Timer(timer, _) => {
                matches!(timer.poll(false, At::caller()), Attempt::Made(_)).into()
            }
            Flavour::Never => 0,
        }
    }

    /// How many messages the channel can hold.
    pub fn capacity(&self) -> Option<usize> {
        match &self.0 {
            Flavour::Channel(channel) => channel.capacity,
            Flavour::Timer(..) => Some(1),
            Flavour::Never => Some(0),
        }
    }

    /// Whether the two receive from one channel.
    pub fn shares_channel(&self, other: &Self) -> bool {
        self.arm().identity() == other.arm().identity()
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        self.0.add_end(Side::Send);
        Sender(Arc::clone(&self.0))
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Receiver(match &self.0 {
            Flavour::Channel(channel) => {
                channel.add_end(Side::Receive);
                Flavour::Channel(Arc::clone(channel))
            }
            Flavour::Timer(timer, message) => Flavour::Timer(Arc::clone(timer), *message),
            Flavour::Never => Flavour::Never,
        })
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.0.drop_end(Side::Send);
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        if let Flavour::Channel(channel) = &self.0 {
            channel.drop_end(Side::Receive);
        }
    }
}

impl<T> UnwindSafe for Receiver<T> {}
impl<T> RefUnwindSafe for Receiver<T> {}

impl<T> Shows<T> for Channel<T> {
    fn show_with(&self, renderer: Renderer<T>) {
        self.renderer.fill(renderer);
    }
}

impl<T> Shows<T> for Receiver<T> {
    fn show_with(&self, renderer: Renderer<T>) {
        if let Flavour::Channel(channel) = &self.0 {
            channel.show_with(renderer);
        }
    }
}
