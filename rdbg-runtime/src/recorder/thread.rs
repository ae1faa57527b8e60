//! Each thread's own recorder.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::annotations::Early;
use super::harness::Adoption;
use super::life::Life;
use super::log::{Log, Object};
use super::own::{Own, of_this_thread};
use super::value::Budget;
use super::{At, Operation, Patience, cell, deadlock, hold, process};
use crate::format::{Kind, ThreadKey, Value, mix};
use crate::os::{self, Task};
use crate::scheduler::{self, Request, Seat};

pub(crate) struct Recorder {
    pub(super) log: Log,
    pub(super) budget: Budget,
    /// Where its last event was, if that was a read.
    pub(super) last_read: At,
    /// If we did not spawn it. Dropped before the seat, which has the scheduler look around.
    adoption: Option<Adoption>,
    /// Its place at the scheduler, if that is in charge.
    pub(super) seat: Option<Seat>,
    /// The choice that the scheduler made for its latest event.
    pub choice: u32,
    pub life: Arc<Life>,
    /// How many threads and channels it has created.
    spawned: u64,
    created: u64,
    /// Whether it may still wake without cause, and fail a weak compare-exchange without one.
    /// Once each is enough to show a missing loop, and keeps the executions finite.
    pub may_wake_spuriously: bool,
    pub may_fail_spuriously: bool,
}

enum State {
    Unknown(Early),
    Recording(Own<Recorder>),
    Retired,
}

thread_local! {
    // No destructor, so that those of the program's thread-locals can still record.
    static STATE: ManuallyDrop<RefCell<State>> =
        const { ManuallyDrop::new(RefCell::new(State::Unknown(Early::NONE))) };
    static KEY: Cell<Option<ThreadKey>> = const { Cell::new(None) };
}

/// Lends this thread's recorder to `action`. There is none when the thread has ended, or when the
/// recorder itself is what called: through the allocator, a signal handler or a value's `Debug`.
#[inline(always)]
pub(crate) fn with<R>(action: impl FnOnce(Option<&mut Recorder>) -> R) -> R {
    let mut state = of_this_thread(&STATE).try_borrow_mut().ok();
    if let Some(state @ State::Unknown(_)) = state.as_deref_mut() {
        adopt(state);
    }
    action(match state.as_deref_mut() {
        Some(State::Recording(recorder)) => Some(recorder),
        _ => None,
    })
}

/// Like [`with`], but only for a thread that is being recorded already, in a free run.
#[inline(always)]
pub(crate) fn with_free<R>(action: impl FnOnce(&mut Recorder) -> Option<R>) -> Option<R> {
    match &mut *of_this_thread(&STATE).try_borrow_mut().ok()? {
        State::Recording(recorder) if !recorder.is_scheduled() => action(recorder),
        _ => None,
    }
}

/// Where a thread's annotations go.
pub(super) enum Margin<'a> {
    Log(&'a mut Log),
    Early(&'a mut Early),
}

/// Like [`with`], but it does not start to record the thread.
pub(super) fn with_margin<R>(action: impl FnOnce(Margin<'_>) -> R) -> Option<R> {
    STATE.with(|state| match &mut *state.try_borrow_mut().ok()? {
        State::Unknown(early) => Some(action(Margin::Early(early))),
        State::Recording(recorder) => Some(action(Margin::Log(&mut recorder.log))),
        State::Retired => None,
    })
}

/// Whether the recorder is at work further up this thread's stack.
#[inline]
pub(crate) fn is_busy() -> bool {
    STATE.with(|state| state.try_borrow_mut().is_err())
}

/// Runs a `wait` without a timeout, giving it one if it may end spuriously. It tells whether it did.
pub(crate) fn with_spurious_wake(wait: impl FnOnce(Patience) -> bool) {
    let may = with(|recorder| recorder.is_some_and(|it| it.may_wake_spuriously));
    if wait(if may { Patience::Timeout(Duration::ZERO) } else { Patience::Forever }) && may {
        with(|recorder| recorder.map(|it| it.may_wake_spuriously = false));
    }
}

pub(super) fn key() -> Option<ThreadKey> {
    KEY.get()
}

/// Starts to record a thread that we did not spawn, at its first operation.
#[cold]
fn adopt(state: &mut State) {
    let State::Unknown(early) = std::mem::replace(state, State::Retired) else { return };
    let Some(settings) = process::settings() else { return };
    // A signal handler may have the main thread's first event, so that neither allocates nor frees.
    let early = ManuallyDrop::new(early);
    let foreign = (!Task::current().is_main()).then(std::thread::current);
    let name = foreign.as_ref().map_or("main", |thread| thread.name().unwrap_or_default());
    let life = match foreign {
        Some(_) => Arc::new(Life::adopted(foreign_key(name))),
        None => Arc::clone(&settings.main_life),
    };
    let (key, adoption) = (life.key, Adoption::of(life.key));
    let mut recorder = Recorder::start(life, scheduler::reserve_seat(key), name, At::Nowhere);
    recorder.adoption = Some(adoption);
    early.copy_to(&mut recorder.log);
    if foreign.is_some() {
        drop(ManuallyDrop::into_inner(early));
    }
    *state = State::Recording(recorder);
}

/// Without a parent to go by, a thread is known by its name and its order among its namesakes.
fn foreign_key(name: &str) -> ThreadKey {
    static NAMESAKES: Mutex<std::collections::BTreeMap<u64, u64>> =
        Mutex::new(std::collections::BTreeMap::new());
    let name = name.bytes().fold(0, |hash, byte| mix(hash, byte.into()));
    let mut namesakes = hold(&NAMESAKES);
    let count = namesakes.entry(name).or_default();
    *count += 1;
    ThreadKey(name).child(*count)
}

/// Starts to record a thread that we spawned.
pub(crate) fn begin(life: Arc<Life>, seat: Option<Seat>, at: At) {
    // An allocator with recorded types will have had the thread adopted already.
    end();
    STATE.with(|state| {
        let mut state = state.borrow_mut();
        let thread = std::thread::current();
        *state = State::Recording(Recorder::start(life, seat, thread.name().unwrap_or(""), at));
    });
}

/// Records the end of this thread.
pub(super) fn end() {
    STATE.with(|state| {
        let Ok(mut state) = state.try_borrow_mut() else { return };
        if let State::Recording(mut recorder) = std::mem::replace(&mut *state, State::Retired) {
            Arc::clone(&recorder.life).end(&mut recorder);
            deadlock::leave();
        }
    });
}

/// Records nothing more of this thread.
pub(super) fn retire() {
    STATE.with(|state| {
        if let Ok(mut state) = state.try_borrow_mut() {
            // After a fork, even freeing memory may wait for a thread that is gone.
            std::mem::forget(std::mem::replace(&mut *state, State::Retired));
        }
    });
}

impl Recorder {
    fn start(life: Arc<Life>, seat: Option<Seat>, name: &str, at: At) -> Own<Recorder> {
        KEY.set(Some(life.key));
        os::watch_thread();
        deadlock::enter();
        if let Some(seat) = &seat {
            seat.occupy();
        }
        let has_spurious = process::settings().is_some_and(|it| it.circumstances.has_spurious);
        let mut recorder = Own::new(Recorder {
            log: Log::new(life.key, name),
            budget: Budget::default(),
            last_read: At::Nowhere,
            adoption: None,
            seat,
            choice: 0,
            life: Arc::clone(&life),
            spawned: 0,
            created: 0,
            may_wake_spuriously: has_spurious,
            may_fail_spuriously: has_spurious,
        });
        life.start(&mut recorder, at);
        recorder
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
    }

    /// If the scheduler is in charge, waits for it to pick this thread, and returns its choice.
    #[inline(always)]
    pub(super) fn await_turn(
        &mut self,
        operation: Operation,
        object: Option<&impl Object>,
        is_ready: &dyn Fn() -> bool,
    ) -> Option<u32> {
        if self.is_scheduled() { self.ask_scheduler(operation, object, is_ready) } else { None }
    }

    #[inline(never)]
    fn ask_scheduler(
        &mut self,
        operation: Operation,
        object: Option<&impl Object>,
        is_ready: &dyn Fn() -> bool,
    ) -> Option<u32> {
        let seat = self.seat.as_ref()?;
        self.log.pending(operation, object);
        let object = object.map(|object| object.key().1);
        let turn = seat.await_turn(Request { operation, object }, is_ready);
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
    pub(super) fn report(&self, kind: Kind) {
        if let Some(seat) = &self.seat {
            seat.report(kind);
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

    /// Says that this thread is about to wait, for no object.
    pub fn announce(&mut self, operation: Operation) {
        self.log.pending(operation, None::<&cell::Cell>);
    }
}
