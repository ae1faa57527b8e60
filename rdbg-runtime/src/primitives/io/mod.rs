//! Pipes, sockets, `eventfd` and `epoll`, between threads of the program.
//!
//! The kernel keeps the bytes and decides the results. Each call on it is made without waiting and
//! inside the gate of its object, so that its result follows from the order of the events there. A
//! call that has to wait takes two events:
//!
//! ```text
//! reader     writer
//! block
//!            write
//! read
//! ```
//!
//! An object that something outside the process may reach is *exposed*, and has no more events.

pub mod addresses;
mod connections;
mod endpoint;
pub mod poller;
mod state;
mod streams;

use std::time::Duration;

pub(crate) use self::connections::Connection;
pub(crate) use self::endpoint::Endpoint;
pub(crate) use self::state::Sort;
use crate::format::{Kind, ThreadKey, Value};
use crate::log::assumptions::{self, Contact};
use crate::log::settings;
use crate::os::io::Errno;
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation, Wait, thread};

/// How long a scheduled run waits at a public address before it looks for callers outside. That is
/// on the virtual clock, so it is over as soon as the program has nothing else to do.
const GRACE: Duration = Duration::from_secs(3600);

/// The call is on an exposed object, and must be made for real.
pub(crate) struct Outside;

pub(crate) type Inside<T> = Result<T, Outside>;

/// Whether an object is exposed, and which threads have found that out. That is the last event of
/// each at the object.
#[derive(Default)]
struct Exposure(Option<Vec<ThreadKey>>);

trait Exposable: Primitive {
    fn exposure(&mut self) -> &mut Exposure;
    fn is_exposed(&self) -> bool;
}

impl Exposure {
    /// The event by which this thread exposes the object, or finds it exposed.
    fn reveal<R>(&mut self, result: R) -> Done<R> {
        let kind = if self.0.is_some() { Kind::Exposed } else { Kind::Expose };
        self.0.get_or_insert_default().extend(thread::key());
        Done::new(kind, result)
    }

    fn is_known(&self) -> bool {
        let knows = |threads: &Vec<_>| thread::key().is_none_or(|key| threads.contains(&key));
        self.0.as_ref().is_some_and(knows)
    }
}

/// The C library does not say from where it was called.
fn operation(kind: Kind, wait: Wait) -> Operation {
    Operation::new(kind, At::Nowhere).with(wait)
}

/// A name, good in every run, for an object that this thread now creates.
fn next_origin() -> Option<u64> {
    thread::with(|recorder| Some(recorder?.next_origin(At::Nowhere)))
}

/// Looks at `gate` with no event. A signal handler that interrupts this finds the recorder busy.
fn unrecorded<S: Primitive, R>(gate: &Gate<S>, action: impl FnOnce(&mut S) -> R) -> R {
    thread::while_busy(|_| gate.unrecorded(action))
}

/// One step that never waits, unless the object is exposed.
fn apply<S: Exposable, R>(
    gate: &Gate<S>,
    kind: Kind,
    act: impl FnOnce(&mut S) -> Done<R>,
) -> Inside<R> {
    step(gate, operation(kind, Wait::No), |_| true, |state, _| act(state))
}

fn step<S: Exposable, R>(
    gate: &Gate<S>,
    operation: Operation,
    is_ready: impl Fn(&S) -> bool,
    act: impl FnOnce(&mut S, bool) -> Done<R>,
) -> Inside<R> {
    if unrecorded(gate, |state| state.exposure().is_known()) {
        return Err(Outside);
    }
    let is_ready = |state: &S| state.is_exposed() || is_ready(state);
    gate.perform(operation, is_ready, |state, turn| match state.is_exposed() {
        true => state.exposure().reveal(Err(Outside)),
        false => act(state, turn.ready).map(Ok),
    })
}

/// How an operation that may have to wait turned out.
enum Awaited<R> {
    Done(R),
    /// It was not to wait, or its time ran out.
    NotReady,
    /// Nothing in the process will end the wait, so the object must be exposed.
    Abandoned,
}

/// Makes `attempt`, which gives nothing if it would have to wait, until it succeeds. `patience`
/// tells how long to wait each time for `is_ready`.
fn persist<S: Exposable, R>(
    gate: &Gate<S>,
    kind: Kind,
    patience: impl Fn() -> Wait,
    is_ready: impl Fn(&S) -> bool,
    mut attempt: impl FnMut(&mut S) -> Option<Done<R>>,
) -> Inside<Awaited<R>> {
    // The first step is an attempt, so a search can move it past every other event at the object.
    let (mut wait, mut is_grace) = (Wait::No, false);
    loop {
        let is_first = wait == Wait::No;
        let is_ready = |state: &S| is_first || is_ready(state);
        let outcome = step(gate, operation(kind, wait), is_ready, |state, is_ready| {
            if !is_ready {
                let outcome = if is_grace { Awaited::Abandoned } else { Awaited::NotReady };
                return Done::new(Kind::ReceiveTimeout, Some(outcome));
            }
            if let Some(done) = attempt(state) {
                return done.map(|result| Some(Awaited::Done(result)));
            }
            wait = patience();
            if wait != Wait::Forever && state.has_hope() {
                // A loop that polls for a caller from outside is no livelock.
                assumptions::count_outside_call(Contact::Brief);
            }
            is_grace = wait == Wait::Forever && settings::is_scheduled() && state.has_hope();
            wait = if is_grace { Wait::For(GRACE) } else { wait };
            match wait {
                Wait::No => Done::new(Kind::NotReady, Some(Awaited::NotReady)),
                _ => Done::new(Kind::Stall, None),
            }
        })?;
        if let Some(outcome) = outcome {
            return Ok(outcome);
        }
    }
}

/// The event of a call that has failed.
fn failure<R>(error: Errno) -> Done<Result<R, Errno>> {
    let text = std::io::Error::from_raw_os_error(error.0).kind().to_string();
    Done::new(Kind::Fault, Err(error)).with(Value::Text(text.into()))
}
