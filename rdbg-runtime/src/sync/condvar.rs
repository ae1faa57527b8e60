//! `Condvar`: the recorded [`condvar`], and std's own for when nothing is being recorded.

use std::fmt;
use std::sync::{self as real, LockResult};
use std::time::{Duration, Instant};

use super::MutexGuard;
use super::guarded::map_result;
use crate::format::Kind;
use crate::primitives::condvar;
use crate::recorder::{At, Wait, thread};

/// [`std::sync::Condvar`], recorded.
pub struct Condvar {
    recorded: condvar::Condvar,
    real: real::Condvar,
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
        Condvar { recorded: condvar::Condvar::new(At::caller()), real: real::Condvar::new() }
    }

    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let lock = guard.lock;
        match guard.into_real() {
            Ok(real) => map_result(self.real.wait(real), |real| lock.guard(real, None)),
            Err(guard) => map_result(self.wait_gated(guard, Wait::Forever), |it| it.0),
        }
    }

    #[track_caller]
    pub fn wait_timeout<'a, T>(&self, guard: MutexGuard<'a, T>, dur: Duration) -> Waited<'a, T> {
        let lock = guard.lock;
        match guard.into_real() {
            Ok(real) => map_result(self.real.wait_timeout(real, dur), |(real, result)| {
                (lock.guard(real, None), WaitTimeoutResult(result.timed_out()))
            }),
            Err(guard) => self.wait_gated(guard, Wait::For(dur)),
        }
    }

    #[track_caller]
    fn wait_gated<'a, T>(&self, guard: MutexGuard<'a, T>, wait: Wait) -> Waited<'a, T> {
        let (lock, at) = (guard.lock, At::caller());
        // On Linux, std lets the waiters use different mutexes.
        let ticket = self.recorded.enqueue(0, at);
        guard.unlock_at(at);
        let timed_out = thread::with_spurious_wake(wait, at, |wait, is_spurious| {
            let otherwise = if is_spurious { Kind::SpuriousWake } else { Kind::WaitTimeout };
            self.recorded.sleep(ticket, wait, otherwise, at)
        });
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
        self.recorded.notify(Kind::NotifyOne, At::caller());
    }

    #[track_caller]
    pub fn notify_all(&self) {
        if !super::is_gated() {
            return self.real.notify_all();
        }
        self.recorded.notify(Kind::NotifyAll, At::caller());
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
