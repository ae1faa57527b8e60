//! The tasks that a runtime polls on threads of its own: on its workers, or on threads that may block.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use super::context;
use super::runtime::Runtime;
use super::spawn::{self, Spawned};
use super::task::Style;
use crate::format::{Class, Kind, ThreadKey};
use crate::log::settings;
use crate::os::hold;
use crate::recorder::objects::gate::{Done, Gate, Primitive, Turn};
use crate::recorder::thread::{self, carriers};
use crate::recorder::{self, At, Operation, Wait};
use crate::scheduler::Carriage;

/// How long a shutdown that is not to wait still gives each task to stop, so that its last events
/// are recorded in order.
const LEAST_PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct Pool {
    members: Gate<Members>,
    /// How many workers are polling a task.
    busy: AtomicIsize,
    /// The most threads that it has, its workers included.
    most_threads: AtomicUsize,
    /// Under the scheduler, the blocking tasks that have not ended, the oldest first.
    blocking: Mutex<VecDeque<ThreadKey>>,
    is_shut_down: AtomicBool,
}

struct Members {
    origin: Option<u64>,
    /// By their keys, since the order of unrelated spawns must decide nothing.
    tasks: BTreeMap<u64, Arc<Spawned>>,
    /// The keys of those that a shutdown is waiting for.
    awaited: BTreeSet<u64>,
}

impl Primitive for Members {
    const CLASS: Class = Class::Runtime;

    fn origin(&self) -> Option<u64> {
        self.origin
    }
}

impl Pool {
    pub fn new(origin: Option<u64>) -> Pool {
        let members = Gate::new(
            Members { origin, tasks: BTreeMap::new(), awaited: BTreeSet::new() },
            At::Nowhere,
        );
        let (busy, most_threads, blocking, is_shut_down) = Default::default();
        Pool { members, busy, most_threads, blocking, is_shut_down }
    }
}

impl Runtime {
    /// The next task is for its workers.
    pub fn spawns_on_workers(&self) {
        spawn::spawns_as(Style::Pool(self.clone()));
    }

    /// The next task may block, on one of at most this many `threads`.
    pub fn spawns_blocking(&self, threads: usize) {
        self.pool.most_threads.store(threads, Relaxed);
        spawn::spawns_as(Style::Blocking(self.clone()));
    }

    pub(super) fn count_busy(&self, change: isize) {
        if settings::is_scheduled() {
            self.pool.busy.fetch_add(change, Relaxed);
        }
    }

    pub(super) fn enrol(&self, spawned: &Arc<Spawned>) {
        let key = spawned.life.key;
        self.change_members(Kind::Enrol, |members| {
            members.tasks.insert(key.0, Arc::clone(spawned))
        });
        if matches!(spawned.task.style, Style::Blocking(_)) {
            self.count_blocking(1);
            hold(&self.pool.blocking).extend(settings::is_scheduled().then_some(key));
        }
    }

    /// Records the last event of `spawned`. Once a shutdown has seen that, the task must need no
    /// further turn: tokio waits for its thread unrecorded.
    pub(super) fn retire(&self, spawned: &Spawned) {
        let key = spawned.life.key;
        if matches!(spawned.task.style, Style::Blocking(_)) {
            self.count_blocking(-1);
        }
        self.change_members(Kind::Retire, |members| {
            (members.awaited.remove(&key.0), members.tasks.remove(&key.0))
        });
        hold(&self.pool.blocking).retain(|&it| it != key);
    }

    fn change_members<R>(&self, kind: Kind, change: impl FnOnce(&mut Members) -> R) -> R {
        self.pool.members.apply(Operation::new(kind, At::Nowhere), |it| Done::new(kind, change(it)))
    }

    /// Cancels the tasks of its workers, and waits for them and for the blocking ones, as tokio is
    /// about to on threads that are not recorded. Gives the time that tokio may still wait.
    pub fn shut_down(&self, timeout: Option<Duration>) -> Option<Duration> {
        if !context::is_recorded() || self.pool.is_shut_down.swap(true, Relaxed) {
            return timeout;
        }
        let patience = |least| timeout.map_or(Wait::Forever, |it| Wait::For(it.max(least)));
        let is_of_workers = |it: &Spawned| matches!(it.task.style, Style::Pool(_));
        // A task that shuts its own runtime down does not wait for the others.
        let is_inside = context::host().is_some_and(|host| {
            matches!(&host.style, Style::Pool(runtime) if runtime.address() == self.address())
        });
        let is_in_time = match timeout {
            _ if is_inside => false,
            None => self.see_out(|_| true, Wait::Forever),
            Some(Duration::ZERO) => self.see_out(is_of_workers, patience(LEAST_PATIENCE)),
            Some(time) => {
                self.see_out(is_of_workers, patience(LEAST_PATIENCE))
                    && self.see_out(|_| true, patience(time))
            }
        };
        timeout.map(|time| if is_in_time { time } else { Duration::ZERO })
    }

    /// Waits for the end of each task that `is_awaited`, and tells whether all came in time.
    fn see_out(&self, is_awaited: impl Fn(&Spawned) -> bool, wait: Wait) -> bool {
        let own = thread::key();
        loop {
            let left = self.change_members(Kind::ShutDown, |members| {
                let left =
                    members.tasks.values().filter(|it| Some(it.life.key) != own && is_awaited(it));
                let left = Vec::from_iter(left.cloned());
                members.awaited = left.iter().map(|it| it.life.key.0).collect();
                left
            });
            if left.is_empty() {
                return true;
            }
            // No task is polled again to see what another's cancellation has dropped.
            let cancelled =
                || left.iter().map(|it| &it.task).filter(|it| matches!(it.style, Style::Pool(_)));
            for task in cancelled() {
                task.signal.apply(Operation::new(Kind::Abort, At::Nowhere), |signal| {
                    signal.is_aborted = true;
                    Done::new(Kind::Abort, ())
                });
            }
            cancelled().for_each(|task| task.notify(Operation::new(Kind::WakeTask, At::Nowhere)));
            let operation = Operation::new(Kind::Quiesce, At::Nowhere).with(wait);
            let act = |_: &mut Members, turn: Turn| {
                Done::new(if turn.ready { Kind::Quiesce } else { Kind::ReceiveTimeout }, turn.ready)
            };
            if !self.pool.members.perform(operation, |members| members.awaited.is_empty(), act) {
                return false;
            }
        }
    }
}

impl Spawned {
    /// How it gets a kernel thread under the scheduler, unless it shares one.
    pub(super) fn carriage(&self) -> Option<Carriage> {
        let (task, key) = (Arc::clone(&self.task), self.life.key);
        match &self.task.style {
            Style::Pool(runtime) => {
                let runtime = runtime.clone();
                let has_worker =
                    move || runtime.pool.busy.load(Relaxed) < runtime.workers().cast_signed();
                let dispatch = Box::new(move || task.wake_really());
                Some(Carriage { has_worker: Box::new(has_worker), dispatch })
            }
            Style::Blocking(runtime) => {
                let runtime = runtime.clone();
                let has_worker = move || {
                    let threads = runtime.pool.most_threads.load(Relaxed) - runtime.workers();
                    hold(&runtime.pool.blocking).iter().take(threads).any(|&it| it == key)
                };
                // Its thread is waiting for it already.
                Some(Carriage { has_worker: Box::new(has_worker), dispatch: Box::new(|| ()) })
            }
            Style::Nested | Style::Root | Style::Blocker => None,
        }
    }
}

/// While it is kept, the task that is being polled has left its worker to another thread.
pub struct InPlace(Option<Runtime>);

thread_local!(static IS_IN_PLACE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });

/// The program calls `block_in_place`.
pub fn blocks_in_place() -> InPlace {
    let runtime = context::host().and_then(|host| match &host.style {
        Style::Pool(runtime) if !IS_IN_PLACE.replace(true) => Some(runtime.clone()),
        _ => None,
    });
    InPlace(runtime.inspect(|runtime| runtime.count_busy(-1)))
}

impl Drop for InPlace {
    fn drop(&mut self) {
        if let Some(runtime) = &self.0 {
            IS_IN_PLACE.set(false);
            runtime.count_busy(1);
        }
    }
}

/// Dropping it waits until a new thread has enlisted, or the scheduler would take that for a stranger.
pub struct Birth(Option<mpsc::Receiver<()>>);

/// The runtime is about to start a thread, which must first call the function that this gives.
pub fn carrier() -> (Birth, impl FnOnce() + Send) {
    let (enlisted, birth) = settings::is_scheduled().then(mpsc::channel::<()>).unzip();
    let enlist = move || {
        if recorder::is_on() {
            carriers::enlist();
        }
        drop(enlisted);
    };
    (Birth(birth), enlist)
}

impl Drop for Birth {
    fn drop(&mut self) {
        self.0.as_ref().map(mpsc::Receiver::recv);
    }
}
