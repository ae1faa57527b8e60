//! The `block_on` of an executor whose tasks and primitives have no hooks.
//!
//! A future that has to wait keeps a clone of its waker. So each clone is an event, whose stack says
//! which `await` the thread is at.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::pin::pin;
use std::ptr;
use std::sync::Arc;
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Wake, Waker};

use super::context;
use super::task::{Style, Task};
use crate::format::Kind;
use crate::recorder::objects::gate::Done;
use crate::recorder::{At, Operation};

thread_local! {
    /// The task whose future this thread is polling.
    static POLLED: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

/// Puts the outer `block_on` back when it is dropped.
struct Outer(*const ());

impl Drop for Outer {
    fn drop(&mut self) {
        POLLED.set(self.0);
    }
}

/// Blocks until `future` is ready.
#[track_caller]
pub fn block_on_foreign<F: Future>(future: F) -> F::Output {
    let (mut future, at) = (pin!(future), At::caller());
    let task = Task::new(Style::Blocker, context::next_origin(at), at);
    // SAFETY: the pointer owns a count of its `Arc`, as the table requires.
    let waker = unsafe { Waker::new(Arc::into_raw(Arc::clone(&task)).cast(), &TABLE) };
    let _outer = Outer(POLLED.replace(waker.data()));
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        task.resume(Operation::new(Kind::Resume, at));
    }
}

/// For pointers that each own a count of an `Arc<Task>`.
static TABLE: RawWakerVTable = RawWakerVTable::new(
    |task| {
        // SAFETY: the waker that is cloned keeps its count.
        let own = ManuallyDrop::new(unsafe { owned(task) });
        if POLLED.get() == task && context::is_program() {
            let operation = Operation::new(Kind::AwaitChange, At::Nowhere);
            own.signal.apply(operation, |_| Done::new(Kind::AwaitChange, ()));
        }
        RawWaker::new(Arc::into_raw(Arc::clone(&own)).cast(), &TABLE)
    },
    // SAFETY: the waker gives its count up.
    |task| unsafe { owned(task) }.wake(),
    // SAFETY: the waker keeps its count.
    |task| ManuallyDrop::new(unsafe { owned(task) }).wake_by_ref(),
    // SAFETY: the waker gives its count up.
    |task| drop(unsafe { owned(task) }),
);

/// # Safety
/// `task` must own a count of an `Arc<Task>`, which the result takes over.
unsafe fn owned(task: *const ()) -> Arc<Task> {
    // SAFETY: the caller's promise.
    unsafe { Arc::from_raw(task.cast()) }
}
