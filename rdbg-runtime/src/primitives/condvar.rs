//! A condition variable. A wait is four events, so that causes have no cycle:
//!
//! ```text
//! waiter     notifier
//! wait
//! unlock
//!            lock
//!            notify
//! wake       unlock
//! lock
//! ```

use std::mem::ManuallyDrop;
use std::ops::Range;

use crate::format::{Class, Kind, Value};
use crate::recorder::objects::gate::{Done, Gate, Primitive, Turn};
use crate::recorder::{At, Operation, Wait};

pub(crate) struct Condvar(Gate<State>);

struct State {
    /// The tickets of the threads that wait, oldest first. The real types have no destructor, so
    /// the memory is freed when the last thread leaves.
    waiters: ManuallyDrop<Vec<u64>>,
    tickets: u64,
    /// The address of the mutex that the waiters gave up, if they must all use one.
    mutex: usize,
}

impl Primitive for State {
    const CLASS: Class = Class::Condvar;
}

impl State {
    fn dismiss(&mut self, positions: Range<usize>) {
        self.waiters.drain(positions);
        if self.waiters.is_empty() {
            self.waiters.shrink_to_fit();
        }
    }
}

impl Condvar {
    pub const fn new(birth: At) -> Condvar {
        let state = State { waiters: ManuallyDrop::new(Vec::new()), tickets: 0, mutex: 0 };
        Condvar(Gate::new(state, birth))
    }

    /// Makes this thread a waiter, and gives its ticket. The caller then unlocks and sleeps.
    ///
    /// # Panics
    /// If other threads wait with another `mutex`. A caller that allows that always gives 0.
    #[track_caller]
    pub fn enqueue(&self, mutex: usize, at: At) -> u64 {
        let ticket = self.0.apply(Operation::new(Kind::Wait, at), |state| {
            if !state.waiters.is_empty() && state.mutex != mutex {
                return Done::new(Kind::Busy, None);
            }
            (state.mutex, state.tickets) = (mutex, state.tickets + 1);
            state.waiters.push(state.tickets);
            Done::new(Kind::Wait, Some(state.tickets))
        });
        let Some(ticket) = ticket else {
            panic!("attempted to use a condition variable with more than one mutex");
        };
        ticket
    }

    /// Waits for a notify, and tells whether `wait` ran out first. That is an event of the
    /// kind `otherwise`.
    pub fn sleep(&self, ticket: u64, wait: Wait, otherwise: Kind, at: At) -> bool {
        let is_notified = |state: &State| !state.waiters.contains(&ticket);
        self.0.perform(Operation::new(Kind::Wake, at).with(wait), is_notified, |state, _| {
            let Some(position) = state.waiters.iter().position(|&it| it == ticket) else {
                return Done::new(Kind::Wake, false);
            };
            state.dismiss(position..position + 1);
            Done::new(otherwise, true)
        })
    }

    /// Wakes all waiters, the oldest, or the one that the scheduler chooses, as `kind` says. Tells
    /// how many it woke.
    pub fn notify(&self, kind: Kind, at: At) -> usize {
        let act = |state: &mut State, turn: Turn| {
            let count = state.waiters.len();
            let (woken, value) = match kind {
                _ if turn.is_omitted() => return Done::new(Kind::Omitted, 0),
                _ if count == 0 => return Done::new(Kind::NotifyNobody, 0),
                Kind::NotifyAll => (0..count, Value::None),
                Kind::NotifyOldest => (0..1, Value::None),
                _ => {
                    let chosen = turn.choice.among(count);
                    (chosen..chosen + 1, Value::Int(chosen as i64))
                }
            };
            state.dismiss(woken.clone());
            Done::new(kind, woken.len()).with(value)
        };
        self.0.perform(Operation::new(kind, at), |_| true, act)
    }
}
