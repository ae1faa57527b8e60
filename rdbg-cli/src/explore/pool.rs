//! Runs plans on several fork servers at once.
//!
//! The search asks for its runs in one order, and names others that it will want later. Those are
//! only started early, so the number of jobs changes no result.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use anyhow::{Context, Result};
use rdbg::history::History;
use rdbg::recording::{Launch, Recording};
use rdbg::scheduler::Plan;

use crate::run::ForkServer;

type Outcome = Result<(Recording, History)>;

pub struct Pool {
    orders: Sender<(Plan, Sender<Outcome>)>,
    started: Vec<(Plan, Receiver<Outcome>)>,
}

/// Lends a pool of `jobs` servers to `search`. Runs are cut short at the `deadline`.
pub fn with_pool<R>(
    launch: &Launch,
    jobs: usize,
    deadline: Option<Instant>,
    search: impl FnOnce(&mut Pool) -> R,
) -> R {
    let (orders, queue) = mpsc::channel::<(Plan, Sender<Outcome>)>();
    let (queue, is_over) = (Mutex::new(queue), AtomicBool::new(false));
    let next = || {
        queue
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .recv()
            .ok()
            .filter(|_| !is_over.load(Relaxed))
    };
    let is_late =
        || is_over.load(Relaxed) || deadline.is_some_and(|deadline| Instant::now() >= deadline);
    let work = || {
        let mut server = ForkServer::start(launch, false);
        while let Some((plan, reply)) = next() {
            let server = server.as_mut().map_err(|error| anyhow::anyhow!("{error:#}"));
            let recording = server.and_then(|server| server.run(&plan, &is_late));
            // The search may have ended without it.
            let _ = reply.send(recording.map(|recording| {
                let history = History::of(&recording);
                (recording, history)
            }));
        }
    };
    thread::scope(|scope| {
        (0..jobs).for_each(|_| drop(scope.spawn(work)));
        let result = search(&mut Pool { orders, started: Vec::new() });
        is_over.store(true, Relaxed);
        result
    })
}

impl Pool {
    /// The run of `plan`. Meanwhile, it gets on with the `later` ones.
    pub fn run(&mut self, plan: Plan, later: impl Iterator<Item = Plan>) -> Outcome {
        let index = self.start(plan);
        later.for_each(|plan| _ = self.start(plan));
        self.started.swap_remove(index).1.recv().context("a job of the search has ended")?
    }

    fn start(&mut self, plan: Plan) -> usize {
        self.started.iter().position(|started| started.0 == plan).unwrap_or_else(|| {
            let (reply, outcome) = mpsc::channel();
            // If no job is left to take it, waiting for the outcome says so.
            let _ = self.orders.send((plan.clone(), reply));
            self.started.push((plan, outcome));
            self.started.len() - 1
        })
    }
}
