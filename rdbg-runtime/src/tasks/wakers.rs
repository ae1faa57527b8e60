//! Puts wake-ups off until the operation that causes them has its event.

use std::cell::{Cell, RefCell};
use std::mem::{ManuallyDrop, replace};
use std::sync::Arc;
use std::task::{Context, Wake, Waker};

use super::context;

/// A waker that was woken or dropped inside an operation.
enum Deferred {
    Woken(Waker),
    Dropped(#[expect(dead_code, reason = "it is only to be dropped later")] Waker),
}

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    static DEFERRED: ManuallyDrop<RefCell<Vec<Deferred>>> =
        const { ManuallyDrop::new(RefCell::new(Vec::new())) };
}

/// Defers wake-ups for as long as it is kept.
pub(super) struct Deferral(());

impl Deferral {
    pub fn begin() -> Deferral {
        DEPTH.set(DEPTH.get() + 1);
        Deferral(())
    }

    pub fn has_woken(&self) -> bool {
        DEFERRED.with(|list| list.borrow().iter().any(|it| matches!(it, Deferred::Woken(_))))
    }
}

impl Drop for Deferral {
    fn drop(&mut self) {
        DEPTH.set(DEPTH.get() - 1);
        if is_deferring() || DEFERRED.with(|list| list.borrow().is_empty()) {
            return;
        }
        let mut list = DEFERRED.with(|list| list.take());
        for deferred in list.drain(..) {
            if let Deferred::Woken(waker) = deferred {
                waker.wake();
            }
        }
        DEFERRED.with(|spare| spare.replace(list));
    }
}

#[inline]
pub(super) fn is_deferring() -> bool {
    DEPTH.get() > 0
}

pub(super) fn wake_later(waker: Waker) {
    DEFERRED.with(|list| list.borrow_mut().push(Deferred::Woken(waker)));
}

/// Stands in for a waker of the program's, whose code must not run inside an operation.
struct Proxy(Waker);

impl Wake for Proxy {
    fn wake(self: Arc<Self>) {
        match is_deferring() {
            true => wake_later(self.into()),
            false => self.0.wake_by_ref(),
        }
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        if is_deferring() {
            let waker = replace(&mut self.0, Waker::noop().clone());
            DEFERRED.with(|list| list.borrow_mut().push(Deferred::Dropped(waker)));
        }
    }
}

/// Runs `poll` with a waker that can be cloned, woken and dropped inside an operation.
pub(super) fn with_safe<R>(cx: &mut Context<'_>, poll: impl FnOnce(&mut Context<'_>) -> R) -> R {
    if context::is_polled(cx.waker().data()) {
        return poll(cx);
    }
    poll(&mut Context::from_waker(&Arc::new(Proxy(cx.waker().clone())).into()))
}
