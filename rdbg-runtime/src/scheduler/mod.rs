//! Runs the program one thread at a time, to a [`Plan`].
//!
//! A thread stops before each event and says what it is about to do. Whichever thread is the last
//! to stop picks the next to move. That one does its event, and runs on to its next.

mod bounded_spin;
mod clock;
mod condition;
mod following;
mod livelock;
mod orderings;
mod picker;
mod spin;
mod stopwatch;
mod strategy;
mod table;
mod tasks;
mod thread;
mod watchdog;

use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

pub use crate::format::plan::{Choice, Circumstances, Plan, Policy, Step};

use crate::format::{Input, Kind, ThreadKey, Value, mix};
use crate::log::Operation;
use crate::os::hold;
use crate::os::{self, Tid};
use table::Table;
pub(crate) use tasks::{Carriage, look_again};
use thread::Status;

static TABLE: OnceLock<Mutex<Table>> = OnceLock::new();

/// Has the program follow `plan`. `active_threads` lists the kernel threads that could end a wait.
pub(crate) fn take_charge(plan: Plan, active_threads: fn() -> Option<Vec<Tid>>) {
    TABLE.get_or_init(|| Mutex::new(Table::new(plan, active_threads)));
}

/// What the virtual clock behind `input` shows, for a caller that has no seat.
pub(crate) fn glance(input: Input) -> Option<u64> {
    Some(hold(TABLE.get()?).clock.glance(input))
}

/// A seat for a thread that is on its way: nobody moves until it has arrived.
pub(crate) fn reserve_seat(key: ThreadKey) -> Option<Seat> {
    let table = TABLE.get()?;
    let wakeup = Arc::new(Condvar::new());
    let index = hold(table).add(key, Arc::clone(&wakeup));
    Some(Seat { table, index, wakeup })
}

/// A thread's place at the scheduler. Dropping it ends the thread's part in the run.
pub(crate) struct Seat {
    table: &'static Mutex<Table>,
    index: usize,
    wakeup: Arc<Condvar>,
}

/// What a thread is about to do.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub operation: Operation,
    /// The key of its object.
    pub object: Option<u64>,
}

/// What a step turned out to do.
#[derive(Clone, Copy)]
pub(crate) struct Effect {
    kind: Kind,
    /// A hash of its value, or 0 if that is not known.
    value: u64,
    /// Whether it left its object as it was.
    only_looks: bool,
}

impl Effect {
    /// That of an event of this `kind` with this `value`, which replaced the `overwritten` one.
    pub fn new(kind: Kind, overwritten: &Value<'_>, value: &Value<'_>) -> Effect {
        // A spin lock's `swap` that finds the lock held is such an update.
        let only_looks = kind.rule().only_looks() || kind == Kind::Update && overwritten == value;
        let value = match *value {
            Value::Bool(value) => mix(value.into(), 0),
            Value::Int(value) => mix(value.cast_unsigned(), 0),
            Value::Large(value) | Value::Pointer(value) => mix(value, 0),
            Value::Text(_) if value.is_opaque() => 0,
            Value::Text(ref text) => text.bytes().fold(0, |hash, byte| mix(hash, byte.into())),
            Value::None | Value::Opaque | Value::Skipped | Value::Failed => 0,
        };
        Effect { kind, value, only_looks }
    }
}

/// The permission for a thread to do what it requested.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    /// If another thread had the previous turn: which this is, doubled, plus 1 for a preemption.
    pub number: Option<u64>,
    pub choice: Choice,
    /// Whether to stop for a debugger first.
    pub traps: bool,
    /// False from the start of a livelock's probation on, and once the run is abandoned.
    pub is_recorded: bool,
}

impl Seat {
    fn table(&self) -> MutexGuard<'static, Table> {
        hold(self.table)
    }

    /// Called on the kernel thread that runs it from now on.
    pub fn occupy(&self) {
        self.table().threads[self.index].tid = Some(Tid::current());
    }

    pub fn await_turn(&self, request: &Request, is_ready: &dyn Fn() -> bool) -> Turn {
        self.without_trace(|mut table| {
            if table.threads[self.index].carriage.is_some() {
                table.advance();
                return (self.take_turn(table), false);
            }
            let turn = table.ask(self.index, *request, is_ready, || os::stack::hash_from(request));
            let is_sampled = table.is_sampling(self.index);
            (turn.unwrap_or_else(|| self.wait(table, is_ready)), is_sampled)
        })
    }

    /// Runs `action`, and wipes its frames if it says that the thread's stack is being sampled: the
    /// scheduler's counters there would pass for the program's.
    #[inline(always)]
    fn without_trace<R>(&self, action: impl FnOnce(MutexGuard<'static, Table>) -> (R, bool)) -> R {
        #[inline(never)]
        fn in_own_frame<R>(action: impl FnOnce() -> R) -> R {
            action()
        }
        let (result, is_sampled) = in_own_frame(|| action(self.table()));
        if is_sampled {
            os::stack::clear_unused();
        }
        result
    }

    fn wait(&self, mut table: MutexGuard<'static, Table>, is_ready: &dyn Fn() -> bool) -> Turn {
        condition::lend(is_ready, |condition| {
            table.arrive(self.index, condition);
            self.take_turn(table)
        })
    }

    /// Waits until the request that it has made is granted.
    fn take_turn(&self, mut table: MutexGuard<'static, Table>) -> Turn {
        loop {
            let thread = &mut table.threads[self.index];
            if let Status::Chosen(turn) = thread.status {
                (thread.status, thread.carriage) = (Status::Running, None);
                table.start_stopwatch(self.index);
                return turn;
            }
            thread.stopwatch = None;
            if table.wakeup.is_some() {
                hand_over(table);
                table = self.table();
                continue;
            }
            let waited = self.wakeup.wait_timeout(table, watchdog::PATROL);
            let (guard, result) = waited.unwrap_or_else(PoisonError::into_inner);
            table = guard;
            if result.timed_out() {
                table.patrol();
            }
        }
    }

    pub fn report(&self, effect: Effect) {
        self.without_trace(|mut table| {
            (table.report(self.index, effect), table.is_sampling(self.index))
        });
    }

    /// This thread's next reading of `input`, unless that is to be taken from the machine.
    pub fn read(&self, input: Input) -> Option<u64> {
        let table = &mut *self.table();
        table.read_stopwatch(self.index);
        table.follow_real_time(None);
        let reading = table.clock.read(&mut table.threads, self.index, input);
        table.start_stopwatch(self.index);
        reading
    }

    /// The thread begins or ends a wait for something outside the process.
    pub fn set_outside(&self, is_outside: bool) {
        let mut table = self.table();
        table.read_stopwatch(self.index);
        table.threads[self.index].is_outside = is_outside;
        match is_outside {
            true => table.follow_real_time(Some(Instant::now())),
            false => table.come_back(self.index),
        }
    }

    /// The position in the run of the step that this thread has been granted.
    pub fn position(&self) -> u64 {
        self.table().progress - 1
    }

    pub fn give_way(&self) {
        self.table().threads[self.index].spin.give_way();
    }

    /// The thread has called `spin_loop`.
    pub fn pause(&self) {
        self.table().threads[self.index].spin.has_paused = true;
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut table = self.table();
        table.remove(self.index);
        hand_over(table);
    }
}

/// Lets the table go, and wakes the thread that has just been given the turn.
fn hand_over(mut table: MutexGuard<'_, Table>) {
    let wakeup = table.wakeup.take();
    drop(table);
    wakeup.inspect(|wakeup| wakeup.notify_one());
}
