//! A once. An initialiser's beginning and its end each replace the version, and finding the once
//! complete or incomplete is a read.

use crate::format::{Class, Kind, Value};
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation, Wait};

/// How far a once has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnceState {
    /// No initialiser has run.
    New,
    /// The last initialiser panicked.
    Poisoned,
    /// An initialiser is running.
    InProgress,
    /// An initialiser has returned.
    Done,
}

impl Primitive for OnceState {
    const CLASS: Class = Class::Once;
}

pub(crate) struct Once(Gate<OnceState>);

impl Once {
    pub const fn new(state: OnceState, birth: At) -> Once {
        Once(Gate::new(state, birth))
    }

    /// Waits for any running initialiser. Gives the state that it then finds, and this thread's
    /// initialisation if that is to run.
    pub fn begin(&self, ignores_poison: bool, at: At) -> (OnceState, Option<Initialisation<'_>>) {
        let is_idle = |state: &OnceState| *state != OnceState::InProgress;
        let found = self.0.perform(Operation::new(Kind::Begin, at), is_idle, |state, _| {
            if is_final(*state, ignores_poison) {
                return Done::new(Kind::Get, *state);
            }
            Done::new(Kind::Begin, std::mem::replace(state, OnceState::InProgress))
        });
        let begin = || Initialisation { once: self, at, value: None };
        (found, (!is_final(found, ignores_poison)).then(begin))
    }

    /// Waits until the once is done, or poisoned unless this thread `ignores_poison`.
    pub fn wait(&self, ignores_poison: bool, at: At) -> OnceState {
        let is_over = |state: &OnceState| is_final(*state, ignores_poison);
        let operation = Operation::new(Kind::Await, at);
        self.0.perform(operation, is_over, |state, _| Done::new(Kind::Await, *state))
    }

    pub fn state(&self, at: At) -> OnceState {
        self.0.apply(Operation::new(Kind::Get, at).with(Wait::No), |&mut state| {
            Done::new(if state == OnceState::Done { Kind::Get } else { Kind::Unset }, state)
        })
    }

    /// Whether the once is done, without an event.
    pub fn is_done(&self) -> bool {
        self.0.unrecorded(|state| *state == OnceState::Done)
    }

    /// Puts the once in the state `next`, by an event of this `kind` and `value`.
    pub fn set(&self, next: OnceState, kind: Kind, value: Value<'static>, at: At) {
        self.0.apply(Operation::new(kind, at), |state| {
            *state = next;
            Done::new(kind, ()).with(value)
        });
    }
}

fn is_final(state: OnceState, ignores_poison: bool) -> bool {
    state == OnceState::Done || state == OnceState::Poisoned && !ignores_poison
}

/// An initialiser that is running. Dropping this before it is complete poisons the once.
pub(crate) struct Initialisation<'a> {
    once: &'a Once,
    at: At,
    value: Option<Value<'static>>,
}

impl Initialisation<'_> {
    pub fn complete(mut self, value: Value<'static>) {
        self.value = Some(value);
    }
}

impl Drop for Initialisation<'_> {
    fn drop(&mut self) {
        match self.value.take() {
            Some(value) => self.once.set(OnceState::Done, Kind::Complete, value, self.at),
            None => self.once.set(OnceState::Poisoned, Kind::Abandon, Value::None, self.at),
        }
    }
}
