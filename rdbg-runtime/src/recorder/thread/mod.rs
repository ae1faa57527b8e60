//! A thread of the history: its stream of events, its seat at the scheduler, and its life.
//!
//! A [`Recorder`] owns all three, and is a plain value that can pass from one kernel thread to
//! another. [`current`] says which one a kernel thread is running.

pub(crate) mod carriers;
mod current;
pub(crate) mod deadlock;
pub(crate) mod harness;
pub(crate) mod life;
pub(crate) mod parking;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use self::current::*;
use self::harness::Adoption;
use self::life::Life;
use super::delays;
use super::objects::{cell, choice, plain, section};
use super::value::Budget;
use crate::format::plan::Choice;
use crate::format::{Kind, ThreadKey, Value, mix};
use crate::log::heap::HeapBox;
use crate::log::{At, Log, Object, Operation, Site, Wait, settings};
use crate::os;
use crate::scheduler::{Effect, Request, Seat};

const _: () = {
    const fn is_send<T: Send>() {}
    is_send::<Recorder>();
};

pub(crate) struct Recorder {
    pub(super) log: Log,
    pub(super) budget: Budget,
    /// Where its last event was, if that was a read.
    pub(super) last_read: At,
    /// If we did not spawn it. Dropped before the seat, which has the scheduler look around.
    adoption: Option<Adoption>,
    /// Its place at the scheduler, if that is in charge.
    pub seat: Option<Seat>,
    /// Whether neither the scheduler nor a delay comes before its events.
    is_unhindered: bool,
    /// The operation that it has begun, and whose event is still to be written.
    pub(super) section: Option<section::Open>,
    /// The plain memory that its last event wrote, until that has its value.
    pub(super) stored: Option<plain::Place>,
    /// What must be done before it parks or waits for a notify.
    pub before_blocking: Option<fn()>,
    /// How many times a `select!` of tasks has asked it for an order.
    pub selections: u64,
    /// The traced `async fn`s that it is in, each with a number unless it is over.
    pub async_calls: Vec<(Option<u64>, &'static Site)>,
    /// How many random words it has drawn.
    pub(super) random_words: u64,
    /// The choice that the scheduler made for its latest event.
    pub choice: Choice,
    /// Whether the scheduler has ended its recording, and lets it go on.
    pub(super) is_unrecorded: bool,
    pub life: Arc<Life>,
    /// How many threads and channels it has created.
    spawned: u64,
    created: u64,
    /// Whether it may still wake without cause, and fail a weak compare-exchange without one.
    /// Once each is enough to show a missing loop, and keeps the executions finite.
    pub may_wake_spuriously: bool,
    pub may_fail_spuriously: bool,
}

/// Does a `wait` that std allows to end without cause, and tells whether it timed out.
///
/// `block` is told how long to wait, and whether running out of time is a spurious wake-up rather
/// than a timeout. It tells whether it ran out.
pub(crate) fn with_spurious_wake(
    wait: Wait,
    at: At,
    block: impl FnOnce(Wait, bool) -> bool,
) -> bool {
    with(|recorder| recorder?.before_blocking.take()).inspect(|prepare| prepare());
    let may = with(|recorder| recorder.is_some_and(|it| it.may_wake_spuriously));
    // A timed wait that nobody ends can go two ways, and a search must try both.
    let is_spurious = may && (wait == Wait::Forever || choice::choose(2, at) == 1);
    let ran_out = block(if is_spurious { Wait::For(Duration::ZERO) } else { wait }, is_spurious);
    if ran_out && is_spurious {
        with(|recorder| recorder.map(|it| it.may_wake_spuriously = false));
    }
    ran_out && !is_spurious
}

/// Makes a `call` that waits for something outside the process. Under the scheduler, real time
/// passes on the virtual clock meanwhile, and the other threads go on unless the call is soon over.
pub(crate) fn wait_outside<R>(call: impl FnOnce() -> R) -> R {
    let tell = |is_outside| {
        with(|recorder| recorder?.seat.as_ref().map(|seat| seat.set_outside(is_outside)))
    };
    let is_scheduled = tell(true).is_some();
    let result = call();
    is_scheduled.then(|| tell(false));
    result
}

impl Recorder {
    fn new(life: Arc<Life>, seat: Option<Seat>, name: &str) -> HeapBox<Recorder> {
        Recorder::with_log(Log::new(life.key, name, false), life, seat)
    }

    /// That of a task, which no kernel thread is running yet.
    pub fn of_task(life: Arc<Life>, seat: Option<Seat>, name: &str) -> HeapBox<Recorder> {
        Recorder::with_log(Log::new(life.key, name, true), life, seat)
    }

    fn with_log(log: Log, life: Arc<Life>, seat: Option<Seat>) -> HeapBox<Recorder> {
        let has_spurious = settings::get().is_some_and(|it| it.circumstances.has_spurious);
        HeapBox::new(Recorder {
            log,
            budget: Budget::default(),
            last_read: At::Nowhere,
            adoption: None,
            is_unhindered: seat.is_none() && !delays::are_on(),
            seat,
            section: None,
            stored: None,
            before_blocking: None,
            selections: 0,
            async_calls: Vec::new(),
            random_words: 0,
            choice: Choice::FIRST,
            is_unrecorded: false,
            life,
            spawned: 0,
            created: 0,
            may_wake_spuriously: has_spurious,
            may_fail_spuriously: has_spurious,
        })
    }

    /// The key of this thread's next child.
    pub fn next_child(&mut self) -> ThreadKey {
        self.spawned += 1;
        self.life.key.child(self.spawned)
    }

    /// A name, good in every run, for an object that this thread now creates `at`.
    pub fn next_origin(&mut self, at: At) -> u64 {
        self.created += 1;
        let place = at.place().map_or(0, |place| mix(place.line.into(), place.column.into()));
        mix(mix(self.life.key.0, self.created), place)
    }

    /// Records an event that concerns this thread alone.
    pub fn local(&mut self, operation: Operation, value: &Value<'_>) {
        self.last_read = At::Nowhere;
        // A sleep never becomes ready: it can only time out.
        self.await_turn(operation, None::<&cell::Cell>, &|| operation.kind != Kind::Sleep);
        self.log.local(operation, value);
        // A local's value tells the other threads nothing.
        self.report(operation.kind, &Value::None, &Value::None);
    }

    /// If the scheduler is in charge, waits for it to pick this thread, and returns its choice.
    #[inline(always)]
    pub(super) fn await_turn(
        &mut self,
        operation: Operation,
        object: Option<&impl Object>,
        is_ready: &dyn Fn() -> bool,
    ) -> Option<Choice> {
        if self.is_unhindered { None } else { self.ask_scheduler(operation, object, is_ready) }
    }

    #[inline(never)]
    fn ask_scheduler(
        &mut self,
        operation: Operation,
        object: Option<&impl Object>,
        is_ready: &dyn Fn() -> bool,
    ) -> Option<Choice> {
        delays::before_event(self.life.key, operation.at);
        self.complete_store();
        let seat = self.seat.as_ref()?;
        self.log.pending(operation, object);
        let object = object.map(|object| object.key().1);
        let turn = seat.await_turn(&Request { operation, object }, is_ready);
        if !turn.is_recorded {
            self.log.stop();
            self.is_unrecorded = true;
        }
        if let Some(number) = turn.number {
            self.log.turn(number);
        }
        if turn.traps {
            os::trap();
        }
        self.choice = turn.choice;
        Some(turn.choice)
    }

    /// Tells the scheduler what the operation that it allowed turned out to be.
    #[inline]
    pub(super) fn report(&self, kind: Kind, overwritten: &Value<'_>, value: &Value<'_>) {
        if let Some(seat) = &self.seat {
            seat.report(Effect::new(kind, overwritten, value));
        }
    }

    #[inline]
    pub fn is_scheduled(&self) -> bool {
        self.seat.is_some()
    }

    /// Lets the scheduler know that this thread has nothing better to do than wait, and tells
    /// whether there is a scheduler.
    pub fn give_way(&self) -> bool {
        self.seat.as_ref().map(Seat::give_way).is_some()
    }

    /// Lets the scheduler know that this thread has called `spin_loop`.
    pub fn pause(&self) {
        self.seat.as_ref().inspect(|seat| seat.pause());
    }

    /// Says that this thread is about to wait, for no object.
    pub fn announce(&mut self, operation: Operation) {
        self.log.pending(operation, None::<&cell::Cell>);
    }
}
