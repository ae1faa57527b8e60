//! An operation that is another crate's code, made one step.
//!
//! A [gate](super::gate) runs none of the program's code. A section cannot promise that: the crate
//! may clone or drop one of the program's values. So if that code records anything, the section's
//! event is written first, as it was announced, and the rest of the section is no longer atomic.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};

use super::gate::{self, Description};
use super::latch::back_off;
use crate::format::{self, Class, Kind, ThreadKey};
use crate::log::Effect;
use crate::memory::{Handover, races};
use crate::os;
use crate::recorder::thread::deadlock::{self, Suspect};
use crate::recorder::thread::{self, Recorder};
use crate::recorder::value::Value;
use crate::recorder::{At, Operation, Wait};

/// An object whose state another crate keeps.
pub(crate) struct Foreign {
    pub class: Class,
    key: u64,
    origin: Option<u64>,
    pub birth: At,
    is_held: AtomicBool,
    sequence: AtomicU64,
    /// How many borrows of its value there are. An operation that may wait does so until none is left.
    pub borrows: AtomicUsize,
    /// Who took each of its guards, and where.
    pub guards: Mutex<Vec<(Option<ThreadKey>, At)>>,
    is_value_known: AtomicBool,
}

/// A section that has begun.
pub(in crate::recorder) struct Open {
    object: Arc<Foreign>,
    operation: Operation,
    value: format::Value<'static>,
}

impl Foreign {
    pub fn new(class: Class, origin: Option<u64>, birth: At) -> Foreign {
        let (is_held, sequence, borrows, guards, is_value_known) = Default::default();
        let key = gate::fresh_key();
        Foreign { class, key, origin, birth, is_held, sequence, borrows, guards, is_value_known }
    }

    fn describe(&self) -> Description {
        Description::bare(self.class, self.key, self.origin, self.birth)
    }

    /// Begins `operation`, which has this `value` unless it turns out otherwise. Tells whether this
    /// thread is being recorded.
    pub fn open(self: &Arc<Self>, operation: Operation, value: format::Value<'static>) -> bool {
        thread::with(|recorder| {
            let Some(recorder) = recorder else { return false };
            let is_ready = || operation.wait == Wait::No || self.borrows.load(Relaxed) == 0;
            recorder.await_turn(operation, Some(&self.describe()), &is_ready);
            self.hold();
            if !is_ready() {
                self.wait(recorder, operation, &is_ready);
            }
            races::pass(Arc::as_ptr(self).addr(), self.key, Handover::ACQUIRE);
            recorder.section = Some(Open { object: Arc::clone(self), operation, value });
            true
        })
    }

    fn hold(&self) {
        let mut tries = 0;
        while self.is_held.swap(true, Acquire) {
            back_off(&mut tries);
        }
    }

    #[cold]
    fn wait(&self, recorder: &mut Recorder, operation: Operation, is_ready: &dyn Fn() -> bool) {
        const NAPS: u32 = 256;
        recorder.log.pending(operation, Some(&self.describe()));
        let (mut suspect, mut naps) = (Suspect::default(), 0);
        while !is_ready() {
            naps += 1;
            if naps % NAPS == 0 {
                suspect.is_still_blocked();
            }
            self.is_held.store(false, Release);
            os::sleep(deadlock::PATROL / NAPS);
            self.hold();
        }
    }
}

/// The value of an event, as far as the end of its section changes that.
pub(crate) enum Finding<'a> {
    /// The value that it was announced with.
    Announced,
    Nothing,
    Flag,
    Shown(Value<'a>),
    /// It has no value, and found this one in its object.
    Inside(Value<'a>),
}

/// Gives this thread's section another `value`.
pub(crate) fn amend(value: Value<'_>) {
    thread::within_section(|recorder| {
        let Some(mut open) = recorder.section.take() else { return };
        open.value = recorder.render(value, open.operation.at);
        recorder.section = Some(open);
    });
}

/// Ends this thread's section as an event of this `kind`, unless its event has been written.
pub(crate) fn close(kind: Kind, finding: Finding<'_>) {
    thread::within_section(|recorder| {
        let Some(mut open) = recorder.section.take() else { return };
        let at = open.operation.at;
        let mut inside = None;
        match finding {
            Finding::Announced => {}
            Finding::Nothing => open.value = format::Value::None,
            Finding::Flag => open.value = format::Value::Bool(true),
            Finding::Shown(value) => open.value = recorder.render(value, at),
            Finding::Inside(_) if open.object.is_value_known.swap(true, Relaxed) => {}
            Finding::Inside(value) => inside = Some(recorder.render(value, at)),
        }
        recorder.write_section(open, kind);
        inside.inspect(|value| recorder.log.found(value));
    });
}

impl Recorder {
    #[cold]
    pub(in crate::recorder) fn close_section_early(&mut self) {
        if let Some(open) = self.section.take() {
            let kind = open.operation.kind;
            self.write_section(open, kind);
        }
    }

    fn write_section(&mut self, Open { object, operation, value }: Open, kind: Kind) {
        let (sequence, none) = (object.sequence.load(Relaxed), &format::Value::None);
        let effect = Effect { kind, sequence, overwritten: none, value: &value };
        self.log.shared(operation, &object.describe(), effect);
        self.last_read = At::Nowhere;
        object.sequence.store(sequence + u64::from(!self.is_unrecorded), Relaxed);
        races::pass(Arc::as_ptr(&object).addr(), object.key, Handover::RELEASE);
        object.is_held.store(false, Release);
        self.report(kind, none, &value);
    }
}
