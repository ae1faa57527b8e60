//! The futures that tokio's `async fn`s are wrapped in.

#![allow(unsafe_code)]

use std::pin::Pin;
use std::task::{Context, Poll};

use super::context;
use super::object::{Step, Verdict};
use super::place::Place;
use crate::format::{Kind, Value};
use crate::recorder::{Operation, thread};

/// Lets a function's `impl Future` borrow what an `async fn` would, in any edition.
pub trait Captures<Borrowed> {}

impl<Borrowed, T: ?Sized> Captures<Borrowed> for T {}

/// A future of which each poll is an event. Dropping it while it waits is one too.
pub struct Awaited<F, J> {
    step: Step,
    /// None only while it is being dropped.
    future: Option<F>,
    judge: J,
    is_waiting: bool,
}

impl<F, J> Awaited<F, J> {
    pub(super) fn new(step: Step, future: F, judge: J) -> Self {
        Awaited { step, future: Some(future), judge, is_waiting: false }
    }
}

impl<F: Future, J: Fn(&F::Output) -> Verdict<'_>> Future for Awaited<F, J> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        // SAFETY: `future` is pinned along with the whole, and is only ever dropped in place.
        let Awaited { step, future, judge, is_waiting } = unsafe { self.get_unchecked_mut() };
        // SAFETY: as above.
        let future = unsafe { Pin::new_unchecked(future) }.as_pin_mut();
        let poll = |cx: &mut Context<'_>| future.map_or(Poll::Pending, |it| it.poll(cx));
        let poll = step.clone().poll(cx, poll, &*judge);
        *is_waiting = poll.is_pending();
        poll
    }
}

impl<F, J> Drop for Awaited<F, J> {
    fn drop(&mut self) {
        if self.is_waiting {
            self.step.cancellation().call(|| self.future = None, |()| Verdict::DONE);
        }
    }
}

/// A future whose operations have the place at which it was made.
pub struct Scoped<F> {
    future: F,
    place: Place,
    waits: Option<Kind>,
}

/// Gives the operations inside `future` the caller's place. If none of them says what it waits
/// for, an event of the kind `waits` does.
#[track_caller]
pub fn scoped<R, F: Future<Output = R>>(waits: Option<Kind>, future: F) -> Scoped<F> {
    Scoped { future, place: Place::here(), waits }
}

impl<F: Future> Future for Scoped<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let (place, waits) = (self.place, self.waits);
        let _scope = place.enter();
        // SAFETY: `future` is pinned along with the whole, and nothing moves it.
        let poll = unsafe { self.map_unchecked_mut(|it| &mut it.future) }.poll(cx);
        if let Some(kind) = waits.filter(|_| poll.is_pending() && context::is_program()) {
            let operation = Operation::new(kind, place.0);
            thread::with(|recorder| recorder.map(|it| it.local(operation, &Value::None)));
        }
        poll
    }
}
