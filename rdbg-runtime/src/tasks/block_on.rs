//! A future that a thread of the history polls itself.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use super::context::{self, Current};
use super::task::{Style, Task};
use crate::format::Kind;
use crate::recorder::{At, Operation, thread};

fn task(style: Style) -> Option<Arc<Task>> {
    context::is_recorded().then(|| Task::new(style, context::next_origin(At::Nowhere), At::Nowhere))
}

/// Blocks until `poll` is ready, unless this thread is not recorded.
pub fn block_on<R>(mut poll: impl FnMut(&mut Context<'_>) -> Poll<R>) -> Option<R> {
    let task = task(Style::Blocker)?;
    let (waker, _current) = (Waker::from(Arc::clone(&task)), Current::enter(&task));
    loop {
        if let Poll::Ready(output) = poll(&mut Context::from_waker(&waker)) {
            task.timers.clear();
            return Some(output);
        }
        let (resume, has_outside) = (task.timers.next_resume(), task.has_outside());
        task.signal.unrecorded(|signal| signal.has_hope = has_outside);
        match has_outside {
            true => thread::wait_outside(|| task.resume(resume)),
            false => task.resume(resume),
        };
        task.timers.fire();
    }
}

/// `future`, as the one with which a thread drives a runtime.
pub fn root<F: Future>(mut future: Pin<&mut F>) -> impl Future<Output = F::Output> + Unpin {
    let task = task(Style::Root);
    poll_fn(move |cx| {
        let Some(task) = &task else { return future.as_mut().poll(cx) };
        task.set_real_waker(cx.waker());
        let _current = Current::enter(task);
        task.resume(Operation::new(Kind::Resume, At::Nowhere));
        future.as_mut().poll(&mut Context::from_waker(&Arc::clone(task).into()))
    })
}
