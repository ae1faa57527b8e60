//! The one mechanism behind every primitive that can block.
//!
//! A primitive keeps its state in a [`Gate`], and gives each operation as a condition under which
//! it can happen and an action on the state. The same two closures serve a free run, where a
//! thread sleeps until its condition holds, and a scheduled one, where the scheduler asks.

use std::ptr;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::deadlock::{self, Suspect};
use super::latch::{Held, Latch};
use super::log::{Effect, Object};
use super::thread::{self, Recorder};
use super::{At, Operation, Patience, cell, value};
use crate::format::encode::Identity;
use crate::format::{Class, Kind, Value};
use crate::os;
use crate::scheduler::Step;

/// Most waits are over after a few yields, which cost far less than sleeping and being woken.
const YIELDS_BEFORE_SLEEP: u32 = 4;

/// The state of one sort of primitive.
pub(crate) trait Primitive {
    const CLASS: Class;
    /// Whether all that wait for it wait without a timeout, for what only one of them can have.
    const SERVES_ONE: bool = false;

    /// See [`Identity::origin`]. Without one, a static's place is used.
    fn origin(&self) -> Option<u64> {
        None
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
    /// Whether its condition holds. If not, its patience has run out.
    pub ready: bool,
    /// Which way to go where the primitive has a choice, modulo the number of ways.
    pub choice: u32,
}

impl Turn {
    /// Whether a counterfactual run wants the operation to have no effect.
    pub fn is_omitted(self) -> bool {
        self.choice == Step::OMIT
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

    /// Waits until `is_ready` or out of patience, then runs `act` and records it, as one step.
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
            // A drop cannot be refused, and one inside `Debug` undoes a clone made there.
            None if operation.kind != Kind::DropSender => value::refuse_if_rendering(),
            _ => {}
        }

        let mut core = self.core.hold();
        let would_wait = match operation.patience {
            // A plan may repeat a park that std itself ended, as the end of a scope does.
            Patience::Forever => operation.kind != Kind::Park || choice != Some(Step::FAIL),
            // The scheduler picks a thread that is not ready only to have it time out.
            Patience::Timeout(_) => choice.is_none(),
            Patience::None => false,
        };
        if would_wait && !is_ready(&core.state) {
            core = self.wait(core, recorder.as_deref_mut(), operation, &is_ready);
        }
        let turn = Turn { ready: is_ready(&core.state), choice: choice.unwrap_or(0) };
        let Done { kind, value, result } = act(&mut core.state, turn);

        if let Some(recorder) = &mut recorder {
            let sequence = core.sequence;
            let effect = Effect { kind, sequence, overwritten: &Value::None, value: &value };
            recorder.log.shared(operation, &self.describe(&mut core), effect);
            recorder.last_read = At::Nowhere;
            core.sequence += 1;
        }
        self.release(core, kind, &value);
        if let Some(recorder) = recorder {
            recorder.report(kind);
        }
        result
    }

    /// The same in a free run, for an operation that need not wait and whose value has no text. It
    /// does nothing unless the log has a pen for it, and `act` may decline too.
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
                let pen = recorder.log.pen(at, (S::CLASS, core.key))?;
                let Done { kind, value, result } = act(&mut core.state)?;
                let sequence = core.sequence;
                pen.write(Effect { kind, sequence, overwritten: &Value::None, value: &value });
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
        let deadline = match operation.patience {
            Patience::Timeout(timeout) => Instant::now().checked_add(timeout),
            Patience::Forever | Patience::None => None,
        };
        for _ in 0..YIELDS_BEFORE_SLEEP {
            drop(core);
            std::thread::yield_now();
            core = self.core.hold();
            if is_ready(&core.state) {
                return core;
            }
        }
        let mut suspect = (recorder.is_some() && deadline.is_none()).then(Suspect::default);
        if let Some(recorder) = recorder {
            recorder.log.pending(operation, Some(&self.describe(&mut core)));
        }
        loop {
            let nap = deadline
                .map_or(deadlock::PATROL, |at| at.saturating_duration_since(Instant::now()));
            if nap.is_zero() {
                return core;
            }
            let undisturbed;
            (core, undisturbed) = self.nap(core, operation.kind, nap);
            // Someone outside the recording may unpark a thread, through std's own handle.
            if is_ready(&core.state) || (operation.kind == Kind::Park && !undisturbed) {
                return core;
            }
            // Unparking is the one way in which a signal handler can end a wait.
            let has_hope = || operation.kind == Kind::Park && os::handles_signals();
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
        static KEYS: AtomicU64 = AtomicU64::new(cell::STRIPES as u64);
        if core.key == 0 {
            core.key = KEYS.fetch_add(1, Relaxed);
        }
        Description {
            class: S::CLASS,
            key: core.key,
            address: ptr::from_ref(self).addr(),
            origin: core.state.origin(),
            capacity: core.state.capacity(),
            birth: self.birth,
        }
    }
}

/// Waking a thousand sleepers as each of them comes or goes would take quadratic time.
#[inline(always)]
fn may_end_a_wait(kind: Kind, value: &Value<'_>) -> bool {
    use Kind::*;
    match kind {
        Lock | Wait | Wake | WaitTimeout | Leave => false,
        Arrive => matches!(value, Value::Bool(true)),
        _ => !kind.rule().only_looks(),
    }
}

struct Description {
    class: Class,
    key: u64,
    address: usize,
    origin: Option<u64>,
    capacity: Option<usize>,
    birth: At,
}

impl Object for Description {
    #[inline]
    fn key(&self) -> (Class, u64) {
        (self.class, self.key)
    }

    fn describe(&self) -> (Identity, At) {
        let &Description { class, key, .. } = self;
        let capacity = self.capacity.map_or(0, |capacity| (capacity as u64).saturating_add(1));
        let origin = self.origin.or_else(|| os::static_offset(self.address)).unwrap_or(0);
        (Identity { class, key, lane: key, origin, capacity }, self.birth)
    }
}
