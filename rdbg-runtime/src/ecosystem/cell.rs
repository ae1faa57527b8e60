//! crossbeam's `AtomicCell` as one atomic with the values of its type, lock-free or not.
//!
//! rdbg compiles each method to start with a call to here, which calls the method again while the
//! recorder is busy. That call does the real work, and its atomics and locks leave no events.

use std::ptr;

use crate::format::{self, Class, Kind};
use crate::recorder::objects::allocator;
use crate::recorder::objects::cell::{Cell, Outcome};
use crate::recorder::thread::{self, Recorder};
use crate::recorder::value::{Renderer, Value};
use crate::recorder::{self, At, Operation};
use crate::scheduler::Choice;

/// An `AtomicCell`'s own operations.
pub trait Real {
    /// What it holds.
    type Held;

    /// Its `swap`.
    fn exchange(&self, value: Self::Held) -> Self::Held;
}

/// Whether an operation on `cell` is to come through here. Without the facade's `Debug`, the bits
/// of its inner atomic say more.
#[inline]
pub fn is_recorded<C: Real>(cell: &C) -> bool {
    cfg!(rdbg_facade)
        && size_of::<C>() > 0
        && recorder::is_on()
        && !allocator::owns(cell)
        && thread::with(|recorder| recorder.is_some())
}

fn perform<C, R>(
    cell: &C,
    (kind, at): (Kind, At),
    act: impl FnOnce(&mut Recorder) -> Outcome<R>,
) -> R {
    super::uses_stand_in("crossbeam-utils");
    let cell = Cell { class: Class::Atomic, address: ptr::from_ref(cell).addr() };
    thread::with(|it| cell.perform(it.expect("it is recorded"), Operation::new(kind, at), act))
}

fn render<T>(recorder: &mut Recorder, value: &T, at: At) -> format::Value<'static> {
    recorder.render(Value::new(value, Renderer::best()), at)
}

/// A `store`.
#[track_caller]
pub fn store<C: Real>(cell: &C, value: C::Held) {
    drop(replace(cell, value, Kind::Write));
}

/// A `swap`.
#[track_caller]
pub fn swap<C: Real>(cell: &C, value: C::Held) -> C::Held {
    replace(cell, value, Kind::Update)
}

/// Each value is rendered while this thread owns it, so it need not be `Copy`.
#[track_caller]
fn replace<C: Real>(cell: &C, value: C::Held, kind: Kind) -> C::Held {
    let at = At::caller();
    perform(cell, (kind, at), |recorder| {
        let after = render(recorder, &value, at);
        let old = cell.exchange(value);
        let before = render(recorder, &old, at);
        if recorder.choice != Choice::Omit {
            return Outcome { kind, before, after, result: old };
        }
        // The old value can have only one owner, so the caller gets its own back.
        let result = cell.exchange(old);
        Outcome { kind: Kind::Omitted, after: before.clone(), before, result }
    })
}

/// A `load`.
#[track_caller]
pub fn load<C: Real>(cell: &C, load: impl FnOnce() -> C::Held) -> C::Held {
    let at = At::caller();
    perform(cell, (Kind::Read, at), |recorder| {
        let result = load();
        let before = render(recorder, &result, at);
        Outcome { kind: Kind::Read, before, after: format::Value::None, result }
    })
}

/// An operation that gives the value that it found: as an error, if it then left that alone.
#[track_caller]
pub fn update<T: Copy, C: Real<Held = T>>(
    cell: &C,
    load: impl FnOnce() -> T,
    act: impl FnOnce() -> Result<T, T>,
) -> Result<T, T> {
    let at = At::caller();
    perform(cell, (Kind::Update, at), |recorder| {
        let result = act();
        let (Ok(found) | Err(found)) = result;
        let kind = match result {
            _ if recorder.choice == Choice::Omit => {
                cell.exchange(found);
                Kind::Omitted
            }
            Ok(_) => Kind::Update,
            Err(_) => Kind::Mismatch,
        };
        let (before, after) = (render(recorder, &found, at), render(recorder, &load(), at));
        Outcome { kind, before, after, result }
    })
}
