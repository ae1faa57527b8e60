//! What this kernel thread is doing for a runtime.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::task::Waker;

use super::task::{Style, Task};
use crate::recorder::{self, At, thread};

#[derive(Default)]
struct Polled {
    /// The innermost task or `block_on` that is being polled.
    task: Option<Arc<Task>>,
    /// The innermost one that keeps timers.
    host: Option<Arc<Task>>,
}

thread_local! {
    static POLLED: ManuallyDrop<RefCell<Polled>> =
        const { ManuallyDrop::new(RefCell::new(Polled { task: None, host: None })) };
    /// The address of the runtime on one thread that it drives, or 0.
    pub(super) static DRIVEN: Cell<usize> = const { Cell::new(0) };
    static IS_RUNTIME: Cell<bool> = const { Cell::new(false) };
}

/// Marks a task as the one that is being polled, for as long as it is kept.
pub(super) struct Current(Polled);

impl Current {
    pub fn enter(task: &Arc<Task>) -> Current {
        let host = match task.style {
            Style::Pool(_) | Style::Blocker => Some(Arc::clone(task)),
            Style::Nested => host(),
            Style::Blocking(_) | Style::Root => None,
        };
        Current(POLLED.with(|it| it.replace(Polled { task: Some(Arc::clone(task)), host })))
    }
}

impl Drop for Current {
    fn drop(&mut self) {
        POLLED.with(|polled| polled.replace(std::mem::take(&mut self.0)));
    }
}

pub(super) fn host() -> Option<Arc<Task>> {
    POLLED.with(|polled| polled.borrow().host.clone())
}

/// Whether the task at this address is the one that is being polled.
pub(super) fn is_polled(address: *const ()) -> bool {
    POLLED.with(|it| it.borrow().task.as_ref().is_some_and(|it| Arc::as_ptr(it).cast() == address))
}

/// Whether a task, or the future of a `block_on`, is being polled.
pub(crate) fn is_in_task() -> bool {
    POLLED.with(|polled| polled.borrow().task.is_some())
}

/// Whether it drives a runtime, and is in none of that runtime's tasks.
pub(super) fn is_between_polls() -> bool {
    DRIVEN.get() != 0 && !is_in_task()
}

/// Runs `work` of the runtime's own, in which tasks and primitives are not recorded.
pub fn as_runtime<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_RUNTIME.set(self.0);
        }
    }
    let _restore = Restore(IS_RUNTIME.replace(true));
    work()
}

/// Whether what happens now is the program's doing, and may be recorded.
#[inline]
pub(super) fn is_program() -> bool {
    recorder::is_on() && !IS_RUNTIME.get() && !thread::is_busy()
}

/// Whether it is also on a thread of the history.
pub(super) fn is_recorded() -> bool {
    is_program() && thread::with(|recorder| recorder.is_some())
}

/// A name, good in every run, for an object that this thread now creates.
pub(super) fn next_origin(at: At) -> Option<u64> {
    is_program().then(|| thread::with(|recorder| Some(recorder?.next_origin(at))))?
}

/// A task yields. Wakes it now, and says so, unless its runtime is on one thread: a worker would
/// wake it later, when it is no thread of the history.
pub fn yields_at_once(waker: &Waker) -> bool {
    if !is_program() {
        return false;
    }
    if !super::wakers::is_deferring() {
        thread::with(|recorder| recorder.map(|it| it.give_way()));
    }
    let is_at_once = DRIVEN.get() == 0;
    if is_at_once {
        waker.wake_by_ref();
    }
    is_at_once
}
