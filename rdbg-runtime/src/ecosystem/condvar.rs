//! A condition variable for raw mutexes. Unlike std's, it always wakes its oldest waiter.

use std::mem::ManuallyDrop;
use std::ptr;

use super::{MutexLock, Wait};
use crate::format::{Class, Kind};
use crate::recorder::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation};

/// A condition variable without spurious wake-ups.
pub struct Condvar(Gate<State>);

struct State {
    /// The tickets of the threads that wait, oldest first. The real type has no destructor.
    waiters: ManuallyDrop<Vec<u64>>,
    tickets: u64,
    /// The address of the mutex that they gave up.
    mutex: usize,
}

impl Primitive for State {
    const CLASS: Class = Class::Condvar;
}

impl State {
    fn dismiss(&mut self, leaves: impl Fn(u64) -> bool) {
        self.waiters.retain(|&ticket| !leaves(ticket));
        if self.waiters.is_empty() {
            self.waiters.shrink_to_fit();
        }
    }
}

impl Condvar {
    /// One with no waiter.
    pub const fn unused() -> Condvar {
        let state = State { waiters: ManuallyDrop::new(Vec::new()), tickets: 0, mutex: 0 };
        Condvar(Gate::new(state, At::Nowhere))
    }

    /// Gives up `mutex` until a notify, and tells whether the time ran out first.
    #[track_caller]
    pub fn wait(&self, mutex: &MutexLock, wait: Wait) -> bool {
        let (at, address) = (At::caller(), ptr::from_ref(mutex).addr());
        let ticket = self.0.apply(Operation::new(Kind::Wait, at), |state| {
            if !state.waiters.is_empty() && state.mutex != address {
                return Done::new(Kind::Busy, None);
            }
            (state.mutex, state.tickets) = (address, state.tickets + 1);
            state.waiters.push(state.tickets);
            Done::new(Kind::Wait, Some(state.tickets))
        });
        let Some(ticket) = ticket else {
            panic!("attempted to use a condition variable with more than one mutex");
        };
        mutex.unlock_at(at);
        let operation = Operation::new(Kind::Wake, at).with(wait.patience());
        let is_notified = |state: &State| !state.waiters.contains(&ticket);
        let timed_out = self.0.perform(operation, is_notified, |state, turn| {
            state.dismiss(|waiter| waiter == ticket);
            Done::new(if turn.ready { Kind::Wake } else { Kind::WaitTimeout }, !turn.ready)
        });
        mutex.lock(Wait::Forever);
        timed_out
    }

    /// Tells whether there was a thread to wake.
    #[track_caller]
    pub fn notify_one(&self) -> bool {
        self.0.apply(Operation::new(Kind::NotifyOldest, At::caller()), |state| {
            let Some(&oldest) = state.waiters.first() else {
                return Done::new(Kind::NotifyNobody, false);
            };
            state.dismiss(|waiter| waiter == oldest);
            Done::new(Kind::NotifyOldest, true)
        })
    }

    /// Tells how many threads it woke.
    #[track_caller]
    pub fn notify_all(&self) -> usize {
        self.0.apply(Operation::new(Kind::NotifyAll, At::caller()), |state| {
            let count = state.waiters.len();
            state.dismiss(|_| true);
            Done::new(if count == 0 { Kind::NotifyNobody } else { Kind::NotifyAll }, count)
        })
    }
}
