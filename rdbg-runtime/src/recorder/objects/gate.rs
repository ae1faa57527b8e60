//! The one mechanism behind every primitive that can block.
//!
//! A primitive keeps its state in a [`Gate`], and gives each operation as a condition under which
//! it can happen and an action on the state. The same two closures serve a free run, where a
//! thread sleeps until its condition holds, and a scheduled one, where the scheduler asks.

use std::ptr;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::cell;
use super::latch::{Held, Latch};
use crate::format::columns::{Hold, Role, Waiters};
use crate::format::encode::Identity;
use crate::format::{Class, Kind, Value};
use crate::log::{Effect, Object};
use crate::memory::{CHECKS_RACES, Handover, races};
use crate::os;
use crate::recorder::thread::deadlock::{self, Suspect};
use crate::recorder::thread::{self, Recorder};
use crate::recorder::{At, Operation, Wait, delays, value};
use crate::scheduler::Choice;

/// Most waits are over after a few yields, which cost far less than sleeping and being woken.
const YIELDS_BEFORE_SLEEP: u32 = 4;

/// The state of one sort of primitive.
pub(crate) trait Primitive {
    const CLASS: Class;
    /// Whether all that wait for it wait without a timeout, for what only one of them can have.
    const SERVES_ONE: bool = false;
    /// Whether a condition may come true with no event, so that a waiter must look now and then.
    const IS_POLLED: bool = false;

    /// Its class, where one state machine serves several.
    fn class(&self) -> Class {
        Self::CLASS
    }

    /// Whether something outside the process may end a wait for it.
    fn has_hope(&self) -> bool {
        false
    }

    /// See [`Identity::origin`]. Without one, a static's place is used.
    fn origin(&self) -> Option<u64> {
        None
    }

    /// See [`Object::name`].
    fn name(&self) -> &'static str {
        ""
    }

    /// That of a bounded channel.
    fn capacity(&self) -> Option<usize> {
        None
    }
}

pub(crate) struct Gate<S> {
    core: Latch<Core<S>>,
    /// How often it has changed while threads slept on it.
    changes: AtomicU32,
    birth: At,
}

struct Core<S> {
    /// Zero until the first operation, since no code runs in a `const fn new`.
    key: u64,
    sequence: u64,
    has_sleepers: bool,
    state: S,
}

/// The circumstances in which an operation goes ahead.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    /// Whether its condition holds. If not, its time has run out.
    pub ready: bool,
    /// Which way to go where the primitive has a choice.
    pub choice: Choice,
}

impl Turn {
    /// Whether a counterfactual run wants the operation to have no effect.
    pub fn is_omitted(self) -> bool {
        self.choice == Choice::Omit
    }
}

/// What an operation turned out to do.
pub(crate) struct Done<R> {
    kind: Kind,
    value: Value<'static>,
    result: R,
}

impl<R> Done<R> {
    #[inline]
    pub fn new(kind: Kind, result: R) -> Self {
        Done { kind, value: Value::None, result }
    }

    #[inline]
    pub fn with(self, value: Value<'static>) -> Self {
        Done { value, ..self }
    }

    #[inline]
    pub fn map<T>(self, convert: impl FnOnce(R) -> T) -> Done<T> {
        Done { kind: self.kind, value: self.value, result: convert(self.result) }
    }
}

impl<S: Primitive> Gate<S> {
    pub const fn new(state: S, birth: At) -> Self {
        let core = Core { key: 0, sequence: 0, has_sleepers: false, state };
        Gate { core: Latch::new(core), changes: AtomicU32::new(0), birth }
    }

    /// Looks at, or changes, a part of the state on which no operation's condition depends.
    pub fn unrecorded<R>(&self, action: impl FnOnce(&mut S) -> R) -> R {
        action(&mut self.core.hold().state)
    }

    /// An operation that is always possible.
    #[inline]
    pub fn apply<R>(&self, operation: Operation, act: impl FnOnce(&mut S) -> Done<R>) -> R {
        self.perform(operation, |_| true, |state, _| act(state))
    }

    /// Waits until `is_ready` or out of time, then runs `act` and records it, as one step.
    /// Neither closure may run any of the program's code, not even a destructor.
    #[inline]
    pub fn perform<R>(
        &self,
        operation: Operation,
        is_ready: impl Fn(&S) -> bool,
        act: impl FnOnce(&mut S, Turn) -> Done<R>,
    ) -> R {
        thread::with(|recorder| self.perform_as(recorder, operation, is_ready, act))
    }

    pub fn perform_as<R>(
        &self,
        mut recorder: Option<&mut Recorder>,
        operation: Operation,
        is_ready: impl Fn(&S) -> bool,
        act: impl FnOnce(&mut S, Turn) -> Done<R>,
    ) -> R {
        let mut choice = None;
        match &mut recorder {
            Some(recorder) if recorder.is_scheduled() => {
                let object = self.describe(&mut self.core.hold());
                let is_ready = || is_ready(&self.core.hold().state);
                choice = recorder.await_turn(operation, Some(&object), &is_ready);
            }
            Some(recorder) => delays::before_event(recorder.life.key, operation.at),
            // A drop cannot be refused, and one inside `Debug` undoes a clone made there.
            None if operation.kind != Kind::DropSender => value::refuse_if_rendering(),
            None => {}
        }

        let mut core = self.core.hold();
        let would_wait = match operation.wait {
            // A plan may repeat a park that std itself ended, as the end of a scope does.
            Wait::Forever => {
                !matches!(operation.kind, Kind::Park | Kind::Resume) || choice != Some(Choice::Fail)
            }
            // The scheduler picks a thread that is not ready only to have it time out.
            Wait::For(_) => choice.is_none(),
            Wait::No => false,
        };
        if would_wait && !is_ready(&core.state) {
            core = self.wait(core, recorder.as_deref_mut(), operation, &is_ready);
        }
        let turn = Turn { ready: is_ready(&core.state), choice: choice.unwrap_or(Choice::FIRST) };
        let done = act(&mut core.state, turn);
        self.record(core, recorder, operation, done)
    }

    /// An operation that is always possible, and whose `act` is a system call, which may take too
    /// long to hold the latch for. In a free run, the caller keeps conflicting operations out.
    pub(super) fn perform_unlatched<R>(
        &self,
        recorder: &mut Recorder,
        operation: Operation,
        act: impl FnOnce(&Recorder) -> Done<R>,
    ) -> R {
        let object = self.describe(&mut self.core.hold());
        recorder.await_turn(operation, Some(&object), &|| true);
        let done = act(recorder);
        self.record(self.core.hold(), Some(recorder), operation, done)
    }

    /// Writes the event of an `operation` that is done, and lets the latch go.
    #[inline(always)]
    fn record<R>(
        &self,
        mut core: Held<'_, Core<S>>,
        mut recorder: Option<&mut Recorder>,
        operation: Operation,
        Done { kind, value, result }: Done<R>,
    ) -> R {
        if let Some(recorder) = &mut recorder {
            let sequence = core.sequence;
            let effect = Effect { kind, sequence, overwritten: &Value::None, value: &value };
            recorder.log.shared(operation, &self.describe(&mut core), effect);
            recorder.last_read = At::Nowhere;
            // On probation, a counter of ours on the stack would pass for the program's.
            core.sequence += u64::from(!recorder.is_unrecorded);
        } else if CHECKS_RACES {
            self.describe(&mut core);
        }
        self.release(core, kind, &value);
        if let Some(recorder) = recorder {
            recorder.report(kind, &Value::None, &value);
        }
        result
    }

    /// Writes that the thread of `recorder` is about to do `operation`, which it leaves for later.
    /// Gives the key of the object.
    pub fn announce(&self, recorder: &mut Recorder, operation: Operation) -> u64 {
        let object = self.describe(&mut self.core.hold());
        recorder.log.pending(operation, Some(&object));
        object.key
    }

    /// In a free run, waits as `operation` would and does nothing. Tells whether it is ready.
    pub(in crate::recorder) fn await_ready(
        &self,
        operation: Operation,
        is_ready: &dyn Fn(&S) -> bool,
    ) -> bool {
        thread::with(|recorder| {
            let core = self.core.hold();
            is_ready(&core.state) || is_ready(&self.wait(core, recorder, operation, is_ready).state)
        })
    }

    /// [`perform`](Self::perform) in a free run, for an operation that need not wait and whose value
    /// has no text. It does nothing unless the log has a quick writer for it, and `act` may decline too.
    #[inline(always)]
    pub fn perform_quickly<R>(
        &self,
        at: At,
        act: impl FnOnce(&mut S) -> Option<Done<R>>,
    ) -> Option<R> {
        thread::with_free(
            #[inline(always)]
            |recorder| {
                let mut core = self.core.hold();
                let writer = recorder.log.quick_writer(at, (S::CLASS, core.key))?;
                let Done { kind, value, result } = act(&mut core.state)?;
                let sequence = core.sequence;
                writer.write(Effect { kind, sequence, overwritten: &Value::None, value: &value });
                recorder.last_read = At::Nowhere;
                core.sequence += 1;
                self.release(core, kind, &value);
                Some(result)
            },
        )
    }

    /// Lets the latch go after an event of this `kind` and `value`.
    #[inline(always)]
    fn release(&self, core: Held<'_, Core<S>>, kind: Kind, value: &Value<'_>) {
        if CHECKS_RACES {
            races::pass(ptr::from_ref(self).addr(), core.key, Handover::of(kind));
        }
        if core.has_sleepers && may_end_a_wait(kind, value) {
            self.wake_sleepers(core);
        }
    }

    #[cold]
    fn wake_sleepers(&self, mut core: Held<'_, Core<S>>) {
        core.has_sleepers = false;
        self.changes.fetch_add(1, Relaxed);
        // Whoever gets the latch next may free the whole object.
        let changes = &raw const self.changes;
        drop(core);
        os::wake(changes, if S::SERVES_ONE { 1 } else { i32::MAX });
    }

    /// Sleeps until `is_ready` or the operation's timeout.
    #[cold]
    fn wait<'a>(
        &'a self,
        mut core: Held<'a, Core<S>>,
        recorder: Option<&mut Recorder>,
        operation: Operation,
        is_ready: &dyn Fn(&S) -> bool,
    ) -> Held<'a, Core<S>> {
        let deadline = match operation.wait {
            Wait::For(timeout) => Instant::now().checked_add(timeout),
            Wait::Forever | Wait::No => None,
        };
        for _ in 0..YIELDS_BEFORE_SLEEP {
            drop(core);
            std::thread::yield_now();
            core = self.core.hold();
            if is_ready(&core.state) {
                return core;
            }
        }
        let sleep = |core, until, suspect| self.sleep(core, operation, is_ready, until, suspect);
        let Some(recorder) = recorder else { return sleep(core, deadline, None).0 };
        recorder.log.pending(operation, Some(&self.describe(&mut core)));
        // Most waits are soon over, and need no stack.
        let soon = Instant::now() + deadlock::PATROL;
        let (core, has_run_out) = sleep(core, Some(deadline.map_or(soon, |it| it.min(soon))), None);
        if !has_run_out || deadline.is_some_and(|deadline| deadline <= soon) {
            return core;
        }
        recorder.log.begin_wait();
        let (core, _) = sleep(core, deadline, deadline.is_none().then(Suspect::default));
        recorder.log.end_wait();
        core
    }

    /// Sleeps until `is_ready`, and tells whether the `deadline` came first. As a `suspect`, it
    /// looks out for a deadlock.
    fn sleep<'a>(
        &'a self,
        mut core: Held<'a, Core<S>>,
        operation: Operation,
        is_ready: &dyn Fn(&S) -> bool,
        deadline: Option<Instant>,
        mut suspect: Option<Suspect>,
    ) -> (Held<'a, Core<S>>, bool) {
        loop {
            let nap = deadline
                .map_or(deadlock::PATROL, |at| at.saturating_duration_since(Instant::now()));
            if nap.is_zero() {
                return (core, true);
            }
            let nap = if S::IS_POLLED { nap.min(deadlock::PATROL) } else { nap };
            let undisturbed;
            (core, undisturbed) = self.nap(core, operation.kind, nap);
            // Someone outside the recording may unpark a thread, through std's own handle.
            if is_ready(&core.state) || (operation.kind == Kind::Park && !undisturbed) {
                return (core, false);
            }
            // Unparking is the one way in which a signal handler can end a wait.
            let has_hope =
                || core.state.has_hope() || operation.kind == Kind::Park && os::handles_signals();
            if let Some(suspect) = suspect.as_mut().filter(|_| undisturbed && !has_hope()) {
                suspect.is_still_blocked();
            }
        }
    }

    /// Sleeps for `time` at most, and tells whether it slept that long.
    fn nap<'a>(
        &'a self,
        mut core: Held<'a, Core<S>>,
        kind: Kind,
        time: Duration,
    ) -> (Held<'a, Core<S>>, bool) {
        if kind == Kind::Park {
            drop(core);
            let start = Instant::now();
            std::thread::park_timeout(time);
            let undisturbed = start.elapsed() >= time;
            return (self.core.hold(), undisturbed);
        }
        core.has_sleepers = true;
        let seen = self.changes.load(Relaxed);
        drop(core);
        let undisturbed = os::sleep_on(&self.changes, seen, time);
        let mut core = self.core.hold();
        // Others may not have been woken with it.
        core.has_sleepers |= S::SERVES_ONE;
        (core, undisturbed)
    }

    #[inline]
    fn describe(&self, core: &mut Core<S>) -> Description {
        if core.key == 0 {
            core.key = fresh_key();
        }
        Description {
            class: core.state.class(),
            key: core.key,
            address: ptr::from_ref(self).addr(),
            origin: core.state.origin(),
            capacity: core.state.capacity(),
            birth: self.birth,
            name: core.state.name(),
        }
    }
}

/// Waking a thousand sleepers as each of them comes or goes would take quadratic time.
#[inline(always)]
fn may_end_a_wait(kind: Kind, value: &Value<'_>) -> bool {
    match kind.row().role {
        Role::Hold(Hold::Locks) | Role::Waiters(Waiters::Quits | Waiters::Resumes) => false,
        Role::Waiters(Waiters::Enters) => matches!(value, Value::Bool(true)),
        _ => !kind.rule().only_looks(),
    }
}

/// A key that no other object has.
pub(in crate::recorder) fn fresh_key() -> u64 {
    static KEYS: AtomicU64 = AtomicU64::new(cell::STRIPES as u64);
    KEYS.fetch_add(1, Relaxed)
}

pub(in crate::recorder) struct Description {
    class: Class,
    key: u64,
    address: usize,
    origin: Option<u64>,
    capacity: Option<usize>,
    birth: At,
    name: &'static str,
}

impl Description {
    /// That of an object which has no gate.
    pub fn bare(class: Class, key: u64, origin: Option<u64>, birth: At) -> Description {
        let origin = origin.or(Some(0));
        Description { class, key, address: 0, origin, capacity: None, birth, name: "" }
    }
}

impl Object for Description {
    #[inline]
    fn key(&self) -> (Class, u64) {
        (self.class, self.key)
    }

    fn name(&self) -> &str {
        self.name
    }

    fn describe(&self) -> (Identity, At) {
        let &Description { class, key, .. } = self;
        let capacity = self.capacity.map_or(0, |capacity| (capacity as u64).saturating_add(1));
        let origin = self.origin.or_else(|| os::static_offset(self.address)).unwrap_or(0);
        (Identity { class, key, counter: key, origin, capacity }, self.birth)
    }
}
