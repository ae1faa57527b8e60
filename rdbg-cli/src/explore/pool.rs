//! Runs plans on several fork servers at once.
//!
//! The search asks for its runs in one order, and names others that it expects to want. Those are
//! only started early, so the number of jobs changes no result.

use std::collections::VecDeque;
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
/// How many runs are kept for each job until they are asked for, which some never are.
const MOST_EARLY: usize = 32;

type Outcome = Result<(Recording, History)>;

pub struct Pool {
    jobs: usize,
    board: Mutex<Board>,
    has_work: Condvar,
    has_outcome: Condvar,
}

#[derive(Default)]
struct Board {
    /// The soonest first.
    waiting: VecDeque<Arc<Plan>>,
    running: Vec<Arc<Plan>>,
    /// The oldest first.
    finished: VecDeque<(Arc<Plan>, Outcome)>,
    is_over: bool,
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
    /// The run of `plan`. Meanwhile, the other jobs get on with the `later` ones.
    pub fn run(&self, plan: Plan, later: impl Iterator<Item = Plan>) -> Outcome {
        let plan = Arc::new(plan);
        let later: Vec<_> = later.take(FORESIGHT * (self.jobs - 1)).map(Arc::new).collect();
        let mut board = self.board();
        let wanted = [Arc::clone(&plan)].into_iter().chain(later);
        board.waiting = wanted.filter(|plan| !board.has_started(plan)).collect();
        self.has_work.notify_all();
        while !board.is_over {
            let index = board.finished.iter().position(|it| it.0 == plan);
            if let Some((_, outcome)) = index.and_then(|index| board.finished.remove(index)) {
                let surplus = board.finished.len().saturating_sub(MOST_EARLY * self.jobs);
                board.finished.drain(..surplus);
                return outcome;
            }
            board = self.has_outcome.wait(board).unwrap_or_else(PoisonError::into_inner);
        }
        Err(anyhow!("a job of the search has ended"))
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
            let mut board = self.board();
            board.running.retain(|running| !Arc::ptr_eq(running, &plan));
            board.finished.push_back((plan, outcome));
            drop(board);
            self.has_outcome.notify_one();
        }
    }

    fn next_plan(&self) -> Option<Arc<Plan>> {
        let is_idle = |board: &mut Board| board.waiting.is_empty() && !board.is_over;
        let board = self.has_work.wait_while(self.board(), is_idle);
        let board = &mut *board.unwrap_or_else(PoisonError::into_inner);
        let plan = board.waiting.pop_front().filter(|_| !board.is_over)?;
        board.running.push(Arc::clone(&plan));
        Some(plan)
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Board {
    fn has_started(&self, plan: &Arc<Plan>) -> bool {
        self.running.contains(plan) || self.finished.iter().any(|finished| finished.0 == *plan)
    }
}
