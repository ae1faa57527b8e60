//! Lets one thread evaluate a closure on the stack of another, which is waiting.

#![allow(unsafe_code)]

use std::sync::{Arc, Mutex};

use crate::os::hold;

struct Borrowed(&'static dyn Fn() -> bool);

// SAFETY: the lender does nothing but wait while others can call the closure, and the recorded
// types' closures only read counts and flags under their gate's lock, never the program's values.
unsafe impl Send for Borrowed {}

/// Whether a waiting thread's operation is possible now.
pub(super) enum Condition {
    Lent(Loan),
    /// That of a task, which waits on no stack.
    Owned(Box<dyn Fn() -> bool + Send>),
}

pub(super) struct Loan(Arc<Mutex<Option<Borrowed>>>);

impl Condition {
    pub fn holds(&self) -> bool {
        match self {
            Condition::Lent(loan) => hold(&loan.0).as_ref().is_some_and(|closure| closure.0()),
            Condition::Owned(closure) => closure(),
        }
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        *hold(&self.0) = None;
    }
}

/// Gives `wait` a handle on `closure`, which goes dead when `wait` ends.
pub(super) fn lend<R>(closure: &dyn Fn() -> bool, wait: impl FnOnce(Condition) -> R) -> R {
    // SAFETY: dropping `_lent` takes the reference back before the borrow ends, even on unwinding.
    let closure = unsafe { std::mem::transmute::<&dyn Fn() -> bool, &'static _>(closure) };
    let shared = Arc::new(Mutex::new(Some(Borrowed(closure))));
    let _lent = Loan(Arc::clone(&shared));
    wait(Condition::Lent(Loan(shared)))
}
