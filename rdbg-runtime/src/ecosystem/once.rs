//! A once that tells its stage, with the events of std's.

use super::Wait;
use crate::format::{Class, Kind};
use crate::recorder::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation};

/// How far a [`Once`] has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// No initialiser has run.
    New,
    /// The last initialiser panicked.
    Poisoned,
    /// An initialiser is running.
    InProgress,
    /// An initialiser has returned.
    Done,
}

impl Primitive for Stage {
    const CLASS: Class = Class::Once;
}

/// Runs one initialiser to its end.
pub struct Once(Gate<Stage>);

impl Once {
    /// One at this `stage`.
    #[track_caller]
    pub const fn at(stage: Stage) -> Once {
        Once(Gate::new(stage, At::caller()))
    }

    /// Its stage now.
    #[track_caller]
    pub fn stage(&self) -> Stage {
        let operation = Operation::new(Kind::Get, At::caller()).with(Wait::No.patience());
        self.0.apply(operation, |&mut stage| {
            Done::new(if stage == Stage::Done { Kind::Get } else { Kind::Unset }, stage)
        })
    }

    /// Waits for any running initialiser, and then runs `initialise` if that is still to do.
    #[track_caller]
    pub fn call(&self, ignores_poison: bool, initialise: impl FnOnce(Stage)) {
        let at = At::caller();
        let may_begin = |stage| stage == Stage::New || stage == Stage::Poisoned && ignores_poison;
        let is_idle = |stage: &Stage| *stage != Stage::InProgress;
        let found = self.0.perform(Operation::new(Kind::Begin, at), is_idle, |stage, _| {
            if may_begin(*stage) {
                Done::new(Kind::Begin, std::mem::replace(stage, Stage::InProgress))
            } else {
                Done::new(Kind::Get, *stage)
            }
        });
        if !may_begin(found) {
            return refuse_poison(found);
        }
        let mut ending = Ending { gate: &self.0, at, stage: Stage::Poisoned };
        initialise(found);
        ending.stage = Stage::Done;
    }

    /// Waits until it is done.
    #[track_caller]
    pub fn wait(&self, ignores_poison: bool) {
        let is_over = |it: &Stage| *it == Stage::Done || *it == Stage::Poisoned && !ignores_poison;
        let operation = Operation::new(Kind::Await, At::caller());
        refuse_poison(self.0.perform(operation, is_over, |it, _| Done::new(Kind::Await, *it)));
    }
}

#[track_caller]
fn refuse_poison(stage: Stage) {
    assert!(stage != Stage::Poisoned, "Once instance has previously been poisoned");
}

/// Records the end of an initialiser, even if it panics.
struct Ending<'a> {
    gate: &'a Gate<Stage>,
    at: At,
    stage: Stage,
}

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        let kind = if self.stage == Stage::Done { Kind::Complete } else { Kind::Abandon };
        self.gate.apply(Operation::new(kind, self.at), |stage| {
            *stage = self.stage;
            Done::new(kind, ())
        });
    }
}
