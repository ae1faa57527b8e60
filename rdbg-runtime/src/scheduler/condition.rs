//! Lets one thread evaluate a closure on the stack of another, which is waiting.

#![allow(unsafe_code)]

use std::sync::{Arc, Mutex};

use crate::recorder::hold;

struct Borrowed(&'static dyn Fn() -> bool);

// SAFETY: the lender does nothing but wait while others can call the closure, and the recorded
// types' closures only read counts and flags under their gate's lock, never the program's values.
unsafe impl Send for Borrowed {}

/// Whether a waiting thread's operation is possible now.
pub(super) struct Condition(Arc<Mutex<Option<Borrowed>>>);

impl Condition {
    pub fn holds(&self) -> bool {
        hold(&self.0).as_ref().is_some_and(|closure| closure.0())
    }
}

impl Drop for Condition {
    fn drop(&mut self) {
        *hold(&self.0) = None;
    }
}

/// Gives `wait` a handle on `closure`, which goes dead when `wait` ends.
pub(super) fn lend<R>(closure: &dyn Fn() -> bool, wait: impl FnOnce(Condition) -> R) -> R {
    // SAFETY: dropping `_lent` takes the reference back before the borrow ends, even on unwinding.
    let closure = unsafe { std::mem::transmute::<&dyn Fn() -> bool, &'static _>(closure) };
    let shared = Arc::new(Mutex::new(Some(Borrowed(closure))));
    let _lent = Condition(Arc::clone(&shared));
    wait(Condition(shared))
}
