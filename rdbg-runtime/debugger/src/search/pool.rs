//! Runs plans on several runners at once.
//!
//! The search asks for its runs in one order, and names others that it expects to want. Those are
//! only started early, so the number of jobs changes no result.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use crate::history::History;
use crate::recording::{Launch, Recording};
use rdbg_format::plan::Plan;

use super::{Deadline, Runners, hold};
use crate::error::{Error, Result};

/// How many of the plans that the search expects are looked at, for each job.
const FORESIGHT: usize = 8;
/// How many events of runs are kept until they are asked for, and how many a run counts for at least.
const ROOM: usize = 1 << 19;
const SMALLEST_SIZE: usize = 1 << 11;

type Outcome = Result<(Recording, History)>;

pub struct Pool {
    pub jobs: usize,
    queue: Mutex<WorkQueue>,
    has_work: Condvar,
    has_outcome: Condvar,
    /// Cuts short the runs that were started early, and are no longer wanted.
    closing: Deadline,
}

#[derive(Default)]
struct WorkQueue {
    /// The plans that wait to be run, with the one that is wanted soonest first.
    waiting: VecDeque<Plan>,
    running: Vec<Plan>,
    finished: HashMap<Plan, Prefetched>,
    /// The size of the finished runs that are kept, and how many have finished in all.
    size: usize,
    count: u64,
    is_over: bool,
}

/// A run that has not been asked for yet.
struct Prefetched {
    outcome: Arc<Outcome>,
    size: usize,
    number: u64,
}

/// Lends a pool of `jobs` runners to `search`.
pub fn with_pool<R>(
    launch: &Launch,
    jobs: usize,
    runners: &Runners<'_>,
    search: impl FnOnce(&Pool) -> R,
) -> R {
    let (has_work, has_outcome) = (Condvar::new(), Condvar::new());
    let pool =
        Pool { jobs, queue: Mutex::default(), has_work, has_outcome, closing: Deadline::default() };
    thread::scope(|scope| {
        (0..jobs).for_each(|_| drop(scope.spawn(|| pool.work(launch, runners))));
        let _closing = Closing(&pool);
        search(&pool)
    })
}

/// Ends the pool's work when the search or any job ends, even by a panic.
struct Closing<'a>(&'a Pool);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.0.queue().is_over = true;
        self.0.closing.cancel();
        self.0.has_work.notify_all();
        self.0.has_outcome.notify_all();
    }
}

impl Pool {
    /// The run of `plan`, if that is ready. If not, it has the jobs get on with that and then with
    /// the `later` ones, and waits until any run is over.
    pub fn poll(&self, plan: &Plan, later: impl Iterator<Item = Plan>) -> Option<Outcome> {
        if let Some(outcome) = self.queue().take(plan) {
            return Some(outcome);
        }
        let wanted: Vec<_> =
            [plan.clone()].into_iter().chain(later.take(FORESIGHT * (self.jobs - 1))).collect();
        let mut queue = self.queue();
        queue.make_room(self.jobs);
        queue.waiting = wanted.into_iter().filter(|plan| !queue.has_started(plan)).collect();
        self.has_work.notify_all();
        if !queue.is_over && !queue.finished.contains_key(plan) {
            queue = self.has_outcome.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
        let ended = || queue.is_over.then(|| Err(Error::new("a job of the search has ended")));
        ended().or_else(|| queue.take(plan))
    }

    /// The run of `plan`, if that is ready. It stays so. Let it go before the next `poll`.
    pub fn peek(&self, plan: &Plan) -> Option<Arc<Outcome>> {
        self.queue().finished.get(plan).map(|early| Arc::clone(&early.outcome))
    }

    fn work(&self, launch: &Launch, runners: &Runners<'_>) {
        let _closing = Closing(self);
        let mut runner = runners(self.closing.clone());
        while let Some(plan) = self.next_plan() {
            let outcome = runner.run(launch, &plan).map(|recording| {
                let history = History::of(&recording);
                (recording, history)
            });
            self.queue().finish(plan, outcome);
            self.has_outcome.notify_one();
        }
    }

    fn next_plan(&self) -> Option<Plan> {
        let is_idle = |queue: &mut WorkQueue| queue.waiting.is_empty() && !queue.is_over;
        let queue = self.has_work.wait_while(self.queue(), is_idle);
        let queue = &mut *queue.unwrap_or_else(PoisonError::into_inner);
        let plan = queue.waiting.pop_front().filter(|_| !queue.is_over)?;
        queue.running.push(plan.clone());
        Some(plan)
    }

    fn queue(&self) -> MutexGuard<'_, WorkQueue> {
        hold(&self.queue)
    }
}

impl WorkQueue {
    fn has_started(&self, plan: &Plan) -> bool {
        self.running.contains(plan) || self.finished.contains_key(plan)
    }

    fn take(&mut self, plan: &Plan) -> Option<Outcome> {
        let early = self.finished.remove(plan)?;
        self.size -= early.size;
        Arc::into_inner(early.outcome)
    }

    /// Drops the oldest runs, which are the likeliest never to be asked for, until the rest fit.
    fn make_room(&mut self, jobs: usize) {
        while self.size > ROOM && self.finished.len() > FORESIGHT * jobs {
            let oldest = self.finished.iter().min_by_key(|(_, early)| early.number);
            let Some(oldest) = oldest.map(|(plan, _)| plan.clone()) else { break };
            self.take(&oldest);
        }
    }

    fn finish(&mut self, plan: Plan, outcome: Outcome) {
        let events = outcome.as_ref().map_or(0, |(_, history)| history.event_count());
        let size = events.max(SMALLEST_SIZE);
        (self.size, self.count) = (self.size + size, self.count + 1);
        self.running.retain(|running| *running != plan);
        self.finished
            .insert(plan, Prefetched { outcome: Arc::new(outcome), size, number: self.count });
    }
}
