//! Waits for the first of several operations to become possible.

use std::cell::Cell;
use std::ptr;
use std::sync::Arc;
use std::time::Instant;

use super::bell::{Bell, Call, Watcher};
use super::timer::Timer;
use super::{Channel, Side, Wait, thread_number};
use crate::format::{Class, Kind, Value, mix};
use crate::recorder::gate::{Done, Gate, Primitive, Turn};
use crate::recorder::{At, Operation};
use crate::scheduler::Step;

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
    fn attempt(&self, side: Side, watcher: Option<Watcher>, at: At) -> Attempt;
    fn watch(&self, side: Side, watcher: Option<Watcher>, at: At) -> bool;
    fn unwatch(&self, bell: &Arc<Bell>, at: At);
}

impl<T> Selectable for Channel<T> {
    fn is_rendezvous(&self) -> bool {
        self.capacity == Some(0)
    }

    fn attempt(&self, side: Side, watcher: Option<Watcher>, at: At) -> Attempt {
        Channel::attempt(self, side, watcher, at)
    }

    fn watch(&self, side: Side, watcher: Option<Watcher>, at: At) -> bool {
        Channel::watch(self, side, watcher, at)
    }

    fn unwatch(&self, bell: &Arc<Bell>, at: At) {
        Channel::unwatch(self, bell, at);
    }
}

pub(super) enum Attempt {
    Made(Ticket),
    /// With the time at which it will succeed, if that is known.
    Failed(Option<Instant>),
}

/// What lets a thread finish the operation that it selected.
#[derive(Clone, Copy)]
pub(super) enum Ticket {
    Disconnected,
    /// There is always room.
    Unbounded,
    /// Room is reserved.
    Room,
    /// The message is set aside, with this id.
    Parcel(u64),
    /// A partner sends or receives the parcel with this id.
    Pairing(u64),
    Time(Instant),
    /// Nothing: the arm was only found ready.
    Seen,
}

/// The operation that a select chose, which the thread must now finish.
#[derive(Clone, Copy)]
pub struct Selection {
    /// The position of its arm.
    pub position: usize,
    pub(super) ticket: Ticket,
    /// Tells its channel and side from the others.
    pub(super) identity: (usize, Side),
}

/// In which order a select tries its arms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// As they are given.
    Biased,
    /// Any may come first.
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
        // among them, the bell goes out only when the attempts are over.
        let has_rendezvous = self.arms.iter().any(|arm| arm.rendezvous().is_some());
        loop {
            let bell = (wait != Wait::No && !has_rendezvous).then(|| Bell::new(self.at));
            let mut alarm = deadline;
            for &position in &positions {
                match self.attempt(position, bell.as_ref()) {
                    Attempt::Made(ticket) => return Some(self.selection(position, ticket)),
                    Attempt::Failed(due) => alarm = alarm.into_iter().chain(due).min(),
                }
            }
            if wait == Wait::No {
                return None;
            }
            let nap = alarm.map_or(Wait::Forever, Wait::until);
            let (call, has_waited) = match bell {
                Some(bell) => (bell.answer(nap, self.at), true),
                None => self.await_partner(&positions, nap),
            };
            match call {
                Some(Call { position, pairing: Some(id) }) => {
                    return Some(self.selection(position, Ticket::Pairing(id)));
                }
                Some(Call { position, .. }) if order == Order::Fair => {
                    let first = positions.iter().position(|&it| it == position).unwrap_or(0);
                    positions.rotate_left(first);
                }
                None if has_waited && alarm == deadline => return None,
                _ => {}
            }
        }
    }

    fn attempt(&self, position: usize, bell: Option<&Arc<Bell>>) -> Attempt {
        let (arm, watcher) = (self.arms[position], bell.map(|bell| self.watcher(position, bell)));
        match arm.source {
            Source::Channel(channel) if self.commits => channel.attempt(arm.side, watcher, self.at),
            Source::Channel(channel) if channel.watch(arm.side, watcher, self.at) => {
                Attempt::Made(Ticket::Seen)
            }
            Source::Timer(timer) => timer.poll(self.commits, self.at),
            Source::Channel(_) | Source::Never => Attempt::Failed(None),
        }
    }

    /// Leaves a bell at every channel and waits for it, unless one has become ready meanwhile.
    /// Tells whether it came as far as waiting.
    fn await_partner(&self, positions: &[usize], nap: Wait) -> (Option<Call>, bool) {
        let bell = Bell::new(self.at);
        let is_ready = |&position: &usize| {
            let (arm, watcher) = (self.arms[position], self.watcher(position, &bell));
            arm.channel().is_some_and(|channel| channel.watch(arm.side, Some(watcher), self.at))
        };
        let stop = positions.iter().position(is_ready);
        let call = bell.answer(stop.map_or(nap, |_| Wait::No), self.at);
        for &position in &positions[..stop.unwrap_or(positions.len())] {
            if let Some(channel) = self.arms[position].rendezvous()
                && call.is_none_or(|call| call.position != position)
            {
                channel.unwatch(&bell, self.at);
            }
        }
        (call, stop.is_none())
    }

    fn watcher(&self, position: usize, bell: &Arc<Bell>) -> Watcher {
        let arm = self.arms[position];
        let meets = self.commits && arm.rendezvous().is_some();
        let thread = thread_number();
        let key = crate::recorder::thread::with(|recorder| Some(recorder?.life.key.0));
        let rank = key.unwrap_or(thread.get() as u64);
        Watcher { bell: Arc::clone(bell), thread, rank, side: arm.side, position, meets }
    }

    fn selection(&self, position: usize, ticket: Ticket) -> Selection {
        Selection { position, ticket, identity: self.arms[position].identity() }
    }
}

/// An object for the event by which a select chooses where to start.
struct Die;

impl Primitive for Die {
    const CLASS: Class = Class::Select;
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
    let ways = positions.len().min(Step::MOST_WAYS as usize) as u32;
    let choose = |_: &mut Die, turn: Turn| {
        let choice = turn.choice % ways;
        let value = Value::Int(i64::from(ways) * i64::from(Step::MOST_WAYS) + i64::from(choice));
        Done::new(Kind::Choose, choice).with(value)
    };
    let die = Gate::new(Die, At::Nowhere);
    positions.rotate_left(die.perform(Operation::new(Kind::Choose, at), |_| true, choose) as usize);
}
