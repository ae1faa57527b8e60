//! `Condvar`. A wait is four events, so that causes have no cycle:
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

use std::fmt;
use std::sync::{self as real, LockResult};
use std::time::{Duration, Instant};

use super::MutexGuard;
use super::guarded::map_result;
use crate::format::{Class, Kind, Value};
use crate::recorder::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation, Patience, thread};

/// [`std::sync::Condvar`], recorded.
pub struct Condvar {
    gate: Gate<State>,
    real: real::Condvar,
}

struct State {
    /// The tickets of the threads that wait, oldest first.
    waiters: Waiters,
    tickets: u64,
}

/// Without a destructor, as std's `Condvar` has none; the memory is freed when the last leaves.
type Waiters = std::mem::ManuallyDrop<Vec<u64>>;

impl Primitive for State {
    const CLASS: Class = Class::Condvar;
}

impl State {
    fn dismiss(&mut self, leaves: impl Fn(usize, u64) -> bool) {
        let waiters = std::mem::take(&mut *self.waiters).into_iter().enumerate();
        self.waiters.extend(waiters.filter(|&(at, ticket)| !leaves(at, ticket)).map(|it| it.1));
    }
}

/// [`std::sync::WaitTimeoutResult`], which only std can make.
#[derive(Debug, PartialEq, Eq, Copy, Clone)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Whether the wait ended because its time was up.
    #[must_use]
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

type Waited<'a, T> = LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)>;

#[expect(missing_docs, reason = "std's methods")]
impl Condvar {
    #[must_use]
    #[track_caller]
    pub const fn new() -> Condvar {
        let state = State { waiters: Waiters::new(Vec::new()), tickets: 0 };
        Condvar { gate: Gate::new(state, At::caller()), real: real::Condvar::new() }
    }

    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let lock = guard.lock;
        match guard.into_real() {
            Ok(real) => map_result(self.real.wait(real), |real| lock.guard(real, None)),
            Err(guard) => map_result(self.wait_gated(guard, Patience::Forever), |it| it.0),
        }
    }

    #[track_caller]
    pub fn wait_timeout<'a, T>(&self, guard: MutexGuard<'a, T>, dur: Duration) -> Waited<'a, T> {
        let lock = guard.lock;
        match guard.into_real() {
            Ok(real) => map_result(self.real.wait_timeout(real, dur), |(real, result)| {
                (lock.guard(real, None), WaitTimeoutResult(result.timed_out()))
            }),
            Err(guard) => self.wait_gated(guard, Patience::Timeout(dur)),
        }
    }

    #[track_caller]
    fn wait_gated<'a, T>(&self, guard: MutexGuard<'a, T>, patience: Patience) -> Waited<'a, T> {
        let (lock, at) = (guard.lock, At::caller());
        let ticket = self.gate.apply(Operation::new(Kind::Wait, at), |state| {
            state.tickets += 1;
            state.waiters.push(state.tickets);
            Done::new(Kind::Wait, state.tickets)
        });
        guard.unlock_at(at);
        let is_notified = |state: &State| !state.waiters.contains(&ticket);
        let sleep = |patience, otherwise| {
            self.gate.perform(
                Operation::new(Kind::Wake, at).with(patience),
                is_notified,
                |state, turn| {
                    state.dismiss(|_, waiter| waiter == ticket);
                    Done::new(if turn.ready { Kind::Wake } else { otherwise }, !turn.ready)
                },
            )
        };
        let timed_out = patience != Patience::Forever && sleep(patience, Kind::WaitTimeout);
        if patience == Patience::Forever {
            thread::with_spurious_wake(|patience| sleep(patience, Kind::SpuriousWake));
        }
        map_result(lock.lock_at(at), |guard| (guard, WaitTimeoutResult(timed_out)))
    }

    #[track_caller]
    pub fn wait_while<'a, T, F: FnMut(&mut T) -> bool>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut condition: F,
    ) -> LockResult<MutexGuard<'a, T>> {
        while condition(&mut *guard) {
            guard = self.wait(guard)?;
        }
        Ok(guard)
    }

    #[track_caller]
    pub fn wait_timeout_while<'a, T, F: FnMut(&mut T) -> bool>(
        &self,
        mut guard: MutexGuard<'a, T>,
        dur: Duration,
        mut condition: F,
    ) -> Waited<'a, T> {
        let start = Instant::now();
        // Only a recorded timeout ends the loop, never the clock, so that a replay agrees.
        let mut last = WaitTimeoutResult(false);
        while condition(&mut *guard) {
            if last.timed_out() {
                return Ok((guard, last));
            }
            (guard, last) = self.wait_timeout(guard, dur.saturating_sub(start.elapsed()))?;
        }
        Ok((guard, WaitTimeoutResult(false)))
    }

    #[track_caller]
    #[deprecated(note = "replaced by `std::sync::Condvar::wait_timeout`")]
    pub fn wait_timeout_ms<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        ms: u32,
    ) -> LockResult<(MutexGuard<'a, T>, bool)> {
        let waited = self.wait_timeout(guard, Duration::from_millis(ms.into()));
        map_result(waited, |(guard, result)| (guard, !result.timed_out()))
    }

    #[track_caller]
    pub fn notify_one(&self) {
        if !super::is_gated() {
            return self.real.notify_one();
        }
        let operation = Operation::new(Kind::NotifyOne, At::caller());
        self.gate.perform(
            operation,
            |_| true,
            |state, turn| {
                if turn.is_omitted() {
                    return Done::new(Kind::Omitted, ());
                }
                let Some(chosen) = (turn.choice as usize).checked_rem(state.waiters.len()) else {
                    return Done::new(Kind::NotifyNobody, ());
                };
                state.dismiss(|position, _| position == chosen);
                Done::new(Kind::NotifyOne, ()).with(Value::Int(chosen as i64))
            },
        );
    }

    #[track_caller]
    pub fn notify_all(&self) {
        if !super::is_gated() {
            return self.real.notify_all();
        }
        self.gate.perform(
            Operation::new(Kind::NotifyAll, At::caller()),
            |_| true,
            |state, turn| {
                if turn.is_omitted() {
                    return Done::new(Kind::Omitted, ());
                }
                let kind =
                    if state.waiters.is_empty() { Kind::NotifyNobody } else { Kind::NotifyAll };
                state.dismiss(|_, _| true);
                Done::new(kind, ())
            },
        );
    }
}

impl Default for Condvar {
    #[track_caller]
    fn default() -> Condvar {
        Condvar::new()
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.real.fmt(f)
    }
}
