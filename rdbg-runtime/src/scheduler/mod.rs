//! Runs the program one thread at a time, to a [`Plan`].
//!
//! A thread stops before each event and says what it is about to do. Whichever thread is the last
//! to stop picks the next to move. That one does its event, and runs on to its next.

mod clock;
mod condition;
mod plan;
mod policy;
mod spin;
mod table;
mod watchdog;

use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

pub use plan::{Circumstances, Plan, Policy, Step};

use crate::format::{Input, Kind, ThreadKey};
use crate::os::Task;
use crate::recorder::{Operation, hold};
use table::{Status, Table};

/// Why a run stops that takes more steps than its plan allows.
pub(crate) const AT_STEP_LIMIT: &str = "the run reached its step limit";

static TABLE: OnceLock<Mutex<Table>> = OnceLock::new();

pub(crate) fn take_charge(plan: Plan) {
    TABLE.get_or_init(|| Mutex::new(Table::new(plan)));
}

/// A seat for a thread that is on its way: nobody moves until it has arrived.
pub(crate) fn reserve_seat(key: ThreadKey) -> Option<Seat> {
    let table = TABLE.get()?;
    let bell = Arc::new(Condvar::new());
    let index = hold(table).add(key, Arc::clone(&bell));
    Some(Seat { table, index, bell })
}

/// A thread's place at the scheduler. Dropping it ends the thread's part in the run.
pub(crate) struct Seat {
    table: &'static Mutex<Table>,
    index: usize,
    bell: Arc<Condvar>,
}

/// What a thread is about to do.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub operation: Operation,
    /// The key of its object.
    pub object: Option<u64>,
}

/// Leave to do it.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    /// If another thread had the previous turn: which this is, doubled, plus 1 for a preemption.
    pub number: Option<u64>,
    pub choice: u32,
    /// Whether to stop for a debugger first.
    pub traps: bool,
}

impl Seat {
    fn table(&self) -> MutexGuard<'static, Table> {
        hold(self.table)
    }

    /// Called on the thread itself, once it runs.
    pub fn occupy(&self) {
        self.table().threads[self.index].task = Some(Task::current());
    }

    pub fn await_turn(&self, request: Request, is_ready: &dyn Fn() -> bool) -> Turn {
        condition::lend(is_ready, |condition| {
            let mut table = self.table();
            table.arrive(self.index, request, condition);
            loop {
                let status = &mut table.threads[self.index].status;
                if let Status::Chosen(turn) = *status {
                    *status = Status::Running;
                    return turn;
                }
                if table.bell.is_some() {
                    hand_over(table);
                    table = self.table();
                    continue;
                }
                let waited = self.bell.wait_timeout(table, watchdog::PATROL);
                let (guard, result) = waited.unwrap_or_else(PoisonError::into_inner);
                table = guard;
                if result.timed_out() {
                    table.patrol();
                }
            }
        })
    }

    pub fn report(&self, kind: Kind) {
        self.table().report(self.index, kind);
    }

    /// This thread's next reading of `input`, unless that is to be taken from the machine.
    pub fn read(&self, input: Input) -> Option<u64> {
        self.table().threads[self.index].senses.read(input)
    }

    pub fn give_way(&self) {
        self.table().threads[self.index].spin.give_way();
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut table = self.table();
        table.threads[self.index].status = Status::Ended;
        table.advance();
        hand_over(table);
    }
}

/// Lets the table go, and wakes the thread that has just been given the turn.
fn hand_over(mut table: MutexGuard<'_, Table>) {
    let bell = table.bell.take();
    drop(table);
    bell.inspect(|bell| bell.notify_one());
}
