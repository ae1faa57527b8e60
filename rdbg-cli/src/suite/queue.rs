//! Gives the tests their turns, as many at once as there are jobs.
//!
//! A failure's rerun comes first, then each test that has finished no run, and then whichever has
//! gone the least time without showing something new.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use anyhow::anyhow;
use rdbg_debugger::search::Deadline;

use super::turns::{Contender, Urgency};
use super::{Searched, Test, Verdict};
use crate::progress::Progress;
use crate::signals;
use crate::text::inert;

/// Without a budget of the user's, turns go on for this long once every test has had a run. Those
/// first runs do not count, or a few long tests would leave nothing for the search of the others.
const USUAL_BUDGET: Duration = Duration::from_secs(120);

/// Why a test gets no further turn.
pub const OUT_OF_BUDGET: &str = "the budget of the suite ran out";

struct Queue {
    /// By their urgency, and then by their position in the suite.
    waiting: BTreeMap<(Urgency, usize), Contender>,
    /// The names of those whose turn it is.
    running: BTreeMap<usize, String>,
    /// Whether the one that is running must be alone.
    is_exclusive: bool,
    jobs: usize,
    /// The end of the user's budget.
    deadline: Deadline,
    /// How long further turns may begin after the first runs, and when that ends.
    search_time: Duration,
    last_call: Option<Deadline>,
}

/// What becomes of the most urgent test.
enum Next {
    Turn(usize, Contender),
    OutOfTime(Contender, &'static str),
}

/// Searches the `tests` within the `budget`, and passes each to `report` as its search ends.
pub fn search(
    tests: Vec<Test>,
    jobs: usize,
    budget: Option<Duration>,
    mut report: impl FnMut(Searched),
) {
    let (total, mut progress) = (tests.len(), Progress::start());
    let mut queue = Queue::new(tests, jobs, budget);
    let (failed, (sender, turns)) = (Cell::new(0), mpsc::channel());
    let mut finish = |searched: Searched| {
        failed.update(|it| it + usize::from(matches!(searched.verdict, Verdict::Failed(_))));
        report(searched);
    };
    thread::scope(|scope| {
        loop {
            if signals::is_interrupted() {
                queue.deadline.cancel();
            }
            while let Some(next) = queue.next() {
                match next {
                    Next::OutOfTime(contender, reason) => finish(contender.stop(reason)),
                    Next::Turn(position, mut contender) => {
                        let (sender, deadline) = (sender.clone(), queue.deadline.clone());
                        let has_company = queue.jobs > 1 && !contender.needs_to_be_alone();
                        scope.spawn(move || {
                            let turn =
                                AssertUnwindSafe(|| contender.take_turn(&deadline, has_company));
                            let turn = panic::catch_unwind(turn)
                                .unwrap_or_else(|_| Err(anyhow!("rdbg itself panicked")));
                            // The receiver outlives every turn.
                            let _ = sender.send((position, contender, turn));
                        });
                    }
                }
            }
            if queue.running.is_empty() {
                break;
            }
            progress.show(|time| queue.status(total, failed.get(), time));
            let Ok((position, contender, turn)) = turns.recv_timeout(signals::POLL) else {
                continue;
            };
            queue.running.remove(&position);
            match turn {
                Ok(None) => queue.push(position, contender),
                Ok(Some(verdict)) => finish(contender.finish(verdict)),
                Err(error) => finish(contender.abandon(&error)),
            }
        }
    });
}

impl Queue {
    fn new(tests: Vec<Test>, jobs: usize, budget: Option<Duration>) -> Queue {
        let mut queue = Queue {
            waiting: BTreeMap::new(),
            running: BTreeMap::new(),
            is_exclusive: false,
            jobs: jobs.min(tests.len()),
            deadline: Deadline::after(budget),
            search_time: budget.unwrap_or(USUAL_BUDGET),
            last_call: None,
        };
        for (position, test) in tests.into_iter().enumerate() {
            queue.push(position, Contender::new(test));
        }
        queue
    }

    fn push(&mut self, position: usize, contender: Contender) {
        self.waiting.insert((contender.urgency(), position), contender);
    }

    /// Takes out the most urgent test, unless that has to wait for a turn to end.
    fn next(&mut self) -> Option<Next> {
        let first = self.waiting.first_entry()?;
        let (urgency, position) = *first.key();
        let is_too_late = match urgency {
            Urgency::Rerun => false,
            Urgency::FirstRun { .. } => self.deadline.reason().is_some(),
            Urgency::Search { .. } => {
                let last_call = || self.deadline.capped(self.search_time);
                self.last_call.get_or_insert_with(last_call).reason().is_some()
            }
        };
        if signals::is_interrupted() || is_too_late {
            let reason =
                if signals::is_interrupted() { "it was interrupted" } else { OUT_OF_BUDGET };
            return Some(Next::OutOfTime(first.remove(), reason));
        }
        let is_exclusive = first.get().needs_to_be_alone();
        let room = if is_exclusive || self.is_exclusive { 1 } else { self.jobs };
        (self.running.len() < room).then_some(())?;
        self.is_exclusive = is_exclusive;
        self.running.insert(position, first.get().name().to_owned());
        Some(Next::Turn(position, first.remove()))
    }

    fn status(&self, total: usize, failed: usize, time: Duration) -> String {
        let done = total - self.waiting.len() - self.running.len();
        let names = Vec::from_iter(self.running.values().map(String::as_str)).join(", ");
        let seconds = time.as_secs();
        format!("   Searching {done}/{total}, {failed} failed, {seconds} s: {}", inert(names))
    }
}
