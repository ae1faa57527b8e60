//! Runs plans on several fork servers at once.
//!
//! The search asks for its runs in one order, and names others that it expects to want. Those are
//! only started early, so the number of jobs changes no result.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Instant;

use anyhow::{Result, anyhow};
use rdbg::history::History;
use rdbg::recording::{Launch, Recording};
use rdbg::scheduler::Plan;

use crate::run::ForkServer;

/// How many of the plans that the search expects are looked at, for each job.
const FORESIGHT: usize = 8;
/// How many events of runs are kept until they are asked for, and how many a run counts for at least.
const ROOM: usize = 1 << 19;
const SMALLEST_SIZE: usize = 1 << 11;

type Outcome = Result<(Recording, History)>;

pub struct Pool {
    pub jobs: usize,
    board: Mutex<Board>,
    has_work: Condvar,
    has_outcome: Condvar,
}

#[derive(Default)]
struct Board {
    /// The soonest first.
    waiting: VecDeque<Plan>,
    running: Vec<Plan>,
    finished: HashMap<Plan, Early>,
    /// The size of those, and how many there have been.
    size: usize,
    count: u64,
    is_over: bool,
}

/// A run that has not been asked for yet.
struct Early {
    outcome: Arc<Outcome>,
    size: usize,
    number: u64,
}

/// Lends a pool of `jobs` servers to `search`. Runs are cut short at the `deadline`.
pub fn with_pool<R>(
    launch: &Launch,
    jobs: usize,
    deadline: Option<Instant>,
    search: impl FnOnce(&Pool) -> R,
) -> R {
    let (has_work, has_outcome) = (Condvar::new(), Condvar::new());
    let pool = Pool { jobs, board: Mutex::default(), has_work, has_outcome };
    thread::scope(|scope| {
        (0..jobs).for_each(|_| drop(scope.spawn(|| pool.work(launch, deadline))));
        let _closing = Closing(&pool);
        search(&pool)
    })
}

/// Ends the pool's work when the search or any job ends, even by a panic.
struct Closing<'a>(&'a Pool);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.0.board().is_over = true;
        self.0.has_work.notify_all();
        self.0.has_outcome.notify_all();
    }
}

impl Pool {
    /// The run of `plan`, if that is ready. If not, it has the jobs get on with that and then with
    /// the `later` ones, and waits until any run is over.
    pub fn poll(&self, plan: &Plan, later: impl Iterator<Item = Plan>) -> Option<Outcome> {
        if let Some(outcome) = self.board().take(plan) {
            return Some(outcome);
        }
        let wanted: Vec<_> =
            [plan.clone()].into_iter().chain(later.take(FORESIGHT * (self.jobs - 1))).collect();
        let mut board = self.board();
        board.make_room(self.jobs);
        board.waiting = wanted.into_iter().filter(|plan| !board.has_started(plan)).collect();
        self.has_work.notify_all();
        if !board.is_over && !board.finished.contains_key(plan) {
            board = self.has_outcome.wait(board).unwrap_or_else(PoisonError::into_inner);
        }
        let ended = || board.is_over.then(|| Err(anyhow!("a job of the search has ended")));
        ended().or_else(|| board.take(plan))
    }

    /// The run of `plan`, if that is ready. It stays so. Let it go before the next `poll`.
    pub fn peek(&self, plan: &Plan) -> Option<Arc<Outcome>> {
        self.board().finished.get(plan).map(|early| Arc::clone(&early.outcome))
    }

    fn work(&self, launch: &Launch, deadline: Option<Instant>) {
        let _closing = Closing(self);
        let is_late = || self.board().is_over || deadline.is_some_and(|it| Instant::now() >= it);
        let mut server = ForkServer::start(launch, false);
        while let Some(plan) = self.next_plan() {
            let server = server.as_mut().map_err(|error| anyhow!("{error:#}"));
            let outcome = server.and_then(|server| server.run(&plan, &is_late)).map(|recording| {
                let history = History::of(&recording);
                (recording, history)
            });
            self.board().finish(plan, outcome);
            self.has_outcome.notify_one();
        }
    }

    fn next_plan(&self) -> Option<Plan> {
        let is_idle = |board: &mut Board| board.waiting.is_empty() && !board.is_over;
        let board = self.has_work.wait_while(self.board(), is_idle);
        let board = &mut *board.unwrap_or_else(PoisonError::into_inner);
        let plan = board.waiting.pop_front().filter(|_| !board.is_over)?;
        board.running.push(plan.clone());
        Some(plan)
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Board {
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
        self.finished.insert(plan, Early { outcome: Arc::new(outcome), size, number: self.count });
    }
}
