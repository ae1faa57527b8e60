//! Waits for the first of several operations to become possible.

use std::cell::Cell;
use std::ptr;
use std::sync::Arc;
use std::time::Instant;

use super::context::{Context, WakeUp, Waker};
use super::timer::Timer;
use super::{Channel, Side, Wait, thread_number};
use crate::format::mix;
use crate::recorder::At;
use crate::recorder::objects::choice::choose;

/// One operation that a select may choose.
#[derive(Clone, Copy)]
pub struct Arm<'a> {
    pub(super) source: Source<'a>,
    pub(super) side: Side,
}

#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Channel(&'a dyn Selectable),
    Timer(&'a Timer),
    Never,
}

/// A channel, whatever its messages.
pub(super) trait Selectable {
    fn is_rendezvous(&self) -> bool;
    fn attempt(&self, side: Side, waker: Option<Waker>, at: At) -> Attempt;
    fn watch(&self, side: Side, waker: Option<Waker>, at: At) -> bool;
    fn unwatch(&self, context: &Arc<Context>, at: At);
}

impl<T> Selectable for Channel<T> {
    fn is_rendezvous(&self) -> bool {
        self.capacity == Some(0)
    }

    fn attempt(&self, side: Side, waker: Option<Waker>, at: At) -> Attempt {
        Channel::attempt(self, side, waker, at)
    }

    fn watch(&self, side: Side, waker: Option<Waker>, at: At) -> bool {
        Channel::watch(self, side, waker, at)
    }

    fn unwatch(&self, context: &Arc<Context>, at: At) {
        Channel::unwatch(self, context, at);
    }
}

pub(super) enum Attempt {
    Made(Reservation),
    /// It holds the time at which the attempt will succeed, if that is known.
    Failed(Option<Instant>),
}

/// What lets a thread finish the operation that it selected.
#[derive(Clone, Copy)]
pub(super) enum Reservation {
    Disconnected,
    /// There is always room.
    Unbounded,
    /// Room is reserved.
    Room,
    /// The message is set aside, with this id.
    Packet(u64),
    /// A partner sends or receives the packet with this id.
    Pairing(u64),
    Time(Instant),
    /// The arm was only found ready, so there is nothing to finish.
    Seen,
}

/// The operation that a select chose, which the thread must now finish.
#[derive(Clone, Copy)]
pub struct Selection {
    /// The position of its arm.
    pub position: usize,
    pub(super) reservation: Reservation,
    /// Tells its channel and side from the others.
    pub(super) identity: (usize, Side),
}

/// In which order a select tries its arms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The arms are tried as they are given.
    Biased,
    /// Any arm may come first.
    Fair,
}

/// Commits the thread to one of `arms`, unless none becomes possible in time.
#[track_caller]
pub fn select(arms: &[Arm<'_>], order: Order, wait: Wait) -> Option<Selection> {
    Select { arms, commits: true, at: At::caller() }.run(order, wait)
}

/// The position of one of `arms` that has just been possible.
#[track_caller]
pub fn ready(arms: &[Arm<'_>], order: Order, wait: Wait) -> Option<usize> {
    Some(Select { arms, commits: false, at: At::caller() }.run(order, wait)?.position)
}

impl<'a> Arm<'a> {
    pub(super) fn identity(self) -> (usize, Side) {
        let address = match self.source {
            Source::Channel(channel) => ptr::from_ref(channel).addr(),
            Source::Timer(timer) => ptr::from_ref(timer).addr(),
            Source::Never => 0,
        };
        (address, self.side)
    }

    fn channel(self) -> Option<&'a dyn Selectable> {
        if let Source::Channel(channel) = self.source { Some(channel) } else { None }
    }

    fn rendezvous(self) -> Option<&'a dyn Selectable> {
        self.channel().filter(|channel| channel.is_rendezvous())
    }
}

struct Select<'a> {
    arms: &'a [Arm<'a>],
    commits: bool,
    at: At,
}

impl Select<'_> {
    fn run(&self, order: Order, wait: Wait) -> Option<Selection> {
        let deadline = match wait {
            Wait::For(timeout) => Instant::now().checked_add(timeout),
            Wait::No | Wait::Forever => None,
        };
        let mut positions: Vec<_> = (0..self.arms.len()).collect();
        if order == Order::Fair && positions.len() > 1 {
            shuffle(&mut positions, self.at);
        }
        // A partner must not choose one arm while this thread takes another. So with a rendezvous
        // among them, the wakers are registered only when the attempts are over.
        let has_rendezvous = self.arms.iter().any(|arm| arm.rendezvous().is_some());
        loop {
            let context = (wait != Wait::No && !has_rendezvous).then(|| Context::new(self.at));
            let mut earliest = deadline;
            for &position in &positions {
                match self.attempt(position, context.as_ref()) {
                    Attempt::Made(reservation) => {
                        return Some(self.selection(position, reservation));
                    }
                    Attempt::Failed(due) => earliest = earliest.into_iter().chain(due).min(),
                }
            }
            if wait == Wait::No {
                return None;
            }
            let limit = earliest.map_or(Wait::Forever, Wait::until);
            let (wake_up, has_waited) = match context {
                Some(context) => (context.wait(limit, self.at), true),
                None => self.await_partner(&positions, limit),
            };
            match wake_up {
                Some(WakeUp { position, pairing: Some(id) }) => {
                    return Some(self.selection(position, Reservation::Pairing(id)));
                }
                Some(WakeUp { position, .. }) if order == Order::Fair => {
                    let first = positions.iter().position(|&it| it == position).unwrap_or(0);
                    positions.rotate_left(first);
                }
                None if has_waited && earliest == deadline => return None,
                _ => {}
            }
        }
    }

    fn attempt(&self, position: usize, context: Option<&Arc<Context>>) -> Attempt {
        let (arm, waker) =
            (self.arms[position], context.map(|context| self.waker(position, context)));
        match arm.source {
            Source::Channel(channel) if self.commits => channel.attempt(arm.side, waker, self.at),
            Source::Channel(channel) if channel.watch(arm.side, waker, self.at) => {
                Attempt::Made(Reservation::Seen)
            }
            Source::Timer(timer) => timer.poll(self.commits, self.at),
            Source::Channel(_) | Source::Never => Attempt::Failed(None),
        }
    }

    /// Registers a waker at every channel and waits, unless one has become ready meanwhile.
    /// Tells whether it came as far as waiting.
    fn await_partner(&self, positions: &[usize], limit: Wait) -> (Option<WakeUp>, bool) {
        let context = Context::new(self.at);
        let is_ready = |&position: &usize| {
            let (arm, waker) = (self.arms[position], self.waker(position, &context));
            arm.channel().is_some_and(|channel| channel.watch(arm.side, Some(waker), self.at))
        };
        let stop = positions.iter().position(is_ready);
        let wake_up = context.wait(stop.map_or(limit, |_| Wait::No), self.at);
        for &position in &positions[..stop.unwrap_or(positions.len())] {
            if let Some(channel) = self.arms[position].rendezvous()
                && wake_up.is_none_or(|wake_up| wake_up.position != position)
            {
                channel.unwatch(&context, self.at);
            }
        }
        (wake_up, stop.is_none())
    }

    fn waker(&self, position: usize, context: &Arc<Context>) -> Waker {
        let arm = self.arms[position];
        let meets = self.commits && arm.rendezvous().is_some();
        let thread = thread_number();
        let key = crate::recorder::thread::with(|recorder| Some(recorder?.life.key.0));
        let rank = key.unwrap_or(thread.get() as u64);
        Waker { context: Arc::clone(context), thread, rank, side: arm.side, position, meets }
    }

    fn selection(&self, position: usize, reservation: Reservation) -> Selection {
        Selection { position, reservation, identity: self.arms[position].identity() }
    }
}

/// Shuffles in a way that a replay repeats, and lets the scheduler put any position first.
fn shuffle(positions: &mut [usize], at: At) {
    thread_local! {
        static SHUFFLES: Cell<u64> = const { Cell::new(0) };
    }
    let seed = SHUFFLES.replace(SHUFFLES.get() + 1);
    for last in 1..positions.len() {
        positions.swap(last, (mix(seed, last as u64) >> 32) as usize % (last + 1));
    }
    positions.rotate_left(choose(positions.len(), at));
}
