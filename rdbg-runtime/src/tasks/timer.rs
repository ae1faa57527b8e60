//! Sleeps, timeouts and intervals.
//!
//! A runtime on one thread fires its own timers. A pool would do so on whichever worker is idle,
//! which is no thread of the history. So there a task keeps its timers itself: it waits until it is
//! woken or the first is due, and fires those that are before it polls its future.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::context;
use super::place::Place;
use super::runtime::Runtime;
use super::task::{Style, Task};
use crate::format::{Kind, Value};
use crate::log::settings;
use crate::os::hold;
use crate::recorder::{At, Operation, Wait, thread};

/// tokio rounds deadlines up to this, so a new timer that is due by less still has to wait.
const GRAIN: Duration = Duration::from_millis(1);

/// A deadline, and a number that orders the timers with that one by age.
type Key = (Instant, u64);

fn key_for(deadline: Instant) -> Key {
    static TIMERS: AtomicU64 = AtomicU64::new(0);
    (deadline, TIMERS.fetch_add(1, Relaxed))
}

/// The timers that a task keeps. Those that wake the task itself have no waker.
#[derive(Default)]
pub(super) struct Timers(Mutex<BTreeMap<Key, (At, Option<Waker>)>>);

impl Timers {
    /// The operation by which the task is polled next.
    pub fn next_resume(&self) -> Operation {
        let first = hold(&self.0).first_key_value().map(|(key, timer)| (key.0, timer.0));
        match first {
            Some((deadline, at)) => {
                // To the scheduler, a timeout of zero is an option rather than a duty.
                let time = deadline.saturating_duration_since(Instant::now());
                Operation::new(Kind::Resume, at).with(Wait::For(time.max(Duration::from_nanos(1))))
            }
            None => Operation::new(Kind::Resume, At::Nowhere),
        }
    }

    pub fn fire(&self) {
        if hold(&self.0).is_empty() {
            return;
        }
        let now = Instant::now();
        let take = || Some(hold(&self.0).first_entry().filter(|it| it.key().0 <= now)?.remove());
        std::iter::from_fn(take).filter_map(|timer| timer.1).for_each(Waker::wake);
    }

    pub fn clear(&self) {
        let timers = std::mem::take(&mut *hold(&self.0));
        drop(timers);
    }
}

/// The task that is being polled is about to block, perhaps in another executor's `block_on`.
fn hand_timers_over() {
    let Some(host) = context::host() else { return };
    let foreign = Vec::from_iter(hold(&host.timers.0).extract_if(.., |_, timer| timer.1.is_some()));
    for ((deadline, _), (_, waker)) in foreign {
        waker.into_iter().for_each(|waker| wake_from_thread(deadline, waker));
    }
}

/// Fires a timer for a future that no task of a pool will poll again by itself.
fn wake_from_thread(deadline: Instant, waker: Waker) {
    let fire = move || {
        crate::thread::sleep(deadline.saturating_duration_since(Instant::now()));
        waker.wake();
    };
    drop(
        crate::thread::Builder::new()
            .name("timer".into())
            .spawn(fire)
            .expect("a thread for a timer"),
    );
}

/// What a `Sleep` has of ours.
#[derive(Default)]
pub struct Timer {
    /// None if it is not recorded.
    home: Option<(Runtime, Place)>,
    entry: Option<Entry>,
}

enum Entry {
    Driver(Key),
    Task(Arc<Task>, Key),
    Thread(Instant, Waker),
}

impl Timer {
    /// A timer of `runtime`, which is not set.
    #[track_caller]
    pub fn new(runtime: &Runtime) -> Timer {
        let at = Place::here();
        Timer { home: context::is_program().then(|| (runtime.clone(), at)), entry: None }
    }

    /// Polls for the `deadline`, as `real` does on tokio's own timer.
    pub fn poll<E>(
        &mut self,
        deadline: Instant,
        cx: &mut Context<'_>,
        real: impl FnOnce(&mut Context<'_>) -> Poll<Result<(), E>>,
    ) -> Poll<Result<(), E>> {
        let Some((runtime, at)) = self.home.clone().filter(|_| context::is_recorded()) else {
            return real(cx);
        };
        let at = at.or_scope().0;
        let poll = match runtime.workers() {
            0 => self.poll_on_driver(&runtime, deadline, at, real(cx)),
            _ => self.poll_on_pool(deadline, at, cx, real),
        };
        let kind = if poll.is_ready() { Kind::Elapse } else { Kind::AwaitTimer };
        thread::with(|recorder| {
            recorder.map(|it| it.local(Operation::new(kind, at), &Value::None))
        });
        poll
    }

    fn poll_on_driver<R>(
        &mut self,
        runtime: &Runtime,
        deadline: Instant,
        at: At,
        poll: Poll<R>,
    ) -> Poll<R> {
        if poll.is_ready() {
            self.unset();
        } else if !matches!(self.entry, Some(Entry::Driver(key)) if key.0 == deadline) {
            self.unset();
            let key = key_for(deadline);
            hold(&runtime.driver.timers).insert(key, (at, thread::key()));
            self.entry = Some(Entry::Driver(key));
            runtime.deliver(|| ());
        }
        poll
    }

    fn poll_on_pool<E>(
        &mut self,
        deadline: Instant,
        at: At,
        cx: &mut Context<'_>,
        real: impl FnOnce(&mut Context<'_>) -> Poll<Result<(), E>>,
    ) -> Poll<Result<(), E>> {
        let margin = if self.entry.is_some() { Duration::ZERO } else { GRAIN };
        if Instant::now().checked_duration_since(deadline).is_some_and(|late| late >= margin) {
            self.unset();
            return Poll::Ready(Ok(()));
        }
        self.set(deadline, at, cx.waker());
        // In a free run, tokio's timer has the pool poll the task.
        if let Some(Entry::Task(host, _)) = &self.entry
            && matches!(host.style, Style::Pool(_))
            && !settings::is_scheduled()
            && let Some(waker) = { hold(&host.real).waker.clone() }
            && real(&mut Context::from_waker(&waker))?.is_ready()
        {
            waker.wake();
        }
        Poll::Pending
    }

    fn set(&mut self, deadline: Instant, at: At, waker: &Waker) {
        if matches!(&self.entry, Some(Entry::Thread(set, its)) if *set == deadline && its.will_wake(waker))
        {
            return;
        }
        self.unset();
        self.entry = Some(match context::host() {
            Some(host) => {
                let waker = (waker.data() != Arc::as_ptr(&host).cast()).then(|| waker.clone());
                if waker.is_some() {
                    thread::with(|it| it.map(|it| it.before_blocking = Some(hand_timers_over)));
                }
                let key = key_for(deadline);
                hold(&host.timers.0).insert(key, (at, waker));
                Entry::Task(host, key)
            }
            None => {
                wake_from_thread(deadline, waker.clone());
                Entry::Thread(deadline, waker.clone())
            }
        });
    }

    /// Takes the timer back, and gives the waker that it had if it was a pool's.
    fn unset(&mut self) -> Option<Waker> {
        match self.entry.take()? {
            Entry::Driver(key) => hold(&self.home.as_ref()?.0.driver.timers).remove(&key).and(None),
            // Only its own task may change what a task waits for. Any other leaves it to fire in vain.
            Entry::Task(task, key) if context::host().is_some_and(|it| Arc::ptr_eq(&it, &task)) => {
                let timer = hold(&task.timers.0).remove(&key);
                Some(timer?.1.unwrap_or_else(|| task.into()))
            }
            Entry::Task(task, _) => Some(task.into()),
            Entry::Thread(_, waker) => Some(waker),
        }
    }

    /// It has a new `deadline`, at which it wakes whoever waits for it.
    pub fn reset(&mut self, deadline: Instant) {
        let Some((runtime, at)) = self.home.clone().filter(|_| self.entry.is_some()) else {
            return;
        };
        match self.unset() {
            Some(waker) => self.set(deadline, at.0, &waker),
            None if runtime.workers() == 0 => {
                _ = self.poll_on_driver::<()>(&runtime, deadline, at.0, Poll::Pending);
            }
            None => {}
        }
    }

    /// Whether its `deadline` has passed, unless that is for tokio to say.
    pub fn is_elapsed(&self, deadline: Instant) -> Option<bool> {
        self.home.as_ref().filter(|home| home.0.workers() > 0).map(|_| Instant::now() >= deadline)
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.unset();
    }
}
