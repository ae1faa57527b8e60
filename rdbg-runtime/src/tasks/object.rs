//! tokio's primitives. Each call of one, and each poll of one of its futures, runs tokio's own code
//! as one [section](crate::recorder::objects::section), and so is one event.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use super::awaited::Awaited;
use super::context;
use super::place::Place;
use super::wakers::{self, Deferral};
use crate::format::columns::{Hold, Role};
use crate::format::{self, Class, Kind};
use crate::os::hold;
use crate::recorder::objects::section::{self, Finding, Foreign};
use crate::recorder::value::{self, Renderer, Value};
use crate::recorder::{At, Operation, Wait, thread};

/// The places of more guards than this are forgotten: permits need never come back.
const MOST_GUARDS: usize = 64;

thread_local! {
    /// The address and the class of the object whose operation is under way.
    static OPEN: Cell<Option<(usize, Class)>> = const { Cell::new(None) };
}

/// What a primitive has of ours. A clone that is made after its first use is the same object.
#[derive(Clone)]
pub struct Object {
    foreign: OnceLock<Arc<Foreign>>,
    origin: Option<u64>,
    birth: At,
}

impl Object {
    /// An object that the caller creates.
    #[track_caller]
    #[expect(clippy::new_without_default, reason = "it has the place of its caller")]
    pub fn new() -> Object {
        let birth = Place::here().0;
        let origin = OPEN.get().is_none().then(|| context::next_origin(birth)).flatten();
        Object { foreign: OnceLock::new(), origin, birth }
    }

    /// The same, in a constant.
    #[track_caller]
    pub const fn constant() -> Object {
        Object { foreign: OnceLock::new(), origin: None, birth: At::caller() }
    }

    /// An object of this `class` that is about to be cloned.
    #[track_caller]
    pub fn shared(class: Class) -> Object {
        let object = Object::new();
        object.foreign(class);
        object
    }

    fn foreign(&self, class: Class) -> &Arc<Foreign> {
        self.foreign.get_or_init(|| {
            let origin =
                self.origin.or_else(|| crate::os::static_offset(std::ptr::from_ref(self).addr()));
            Arc::new(Foreign::new(class, origin, self.birth))
        })
    }

    /// Borrows its value, inside the operation that does so.
    pub fn borrow(&self) -> Borrow {
        let is_event = OPEN.get().is_some_and(|open| open.1 == Class::Watch);
        let foreign = self.foreign.get().filter(|_| is_event).cloned();
        Borrow(foreign.inspect(|it| _ = it.borrows.fetch_add(1, Relaxed)))
    }
}

/// An operation of this `kind` on `object`, which is of this `class`. It has no event without an
/// object, or if it is part of another operation: one primitive is often built on another.
#[track_caller]
pub fn step<'a>(object: impl Into<Option<&'a Object>>, class: Class, kind: Kind) -> Step {
    let is_part = |object: &Object| {
        OPEN.get().is_some_and(|(address, outer)| {
            class == Class::Notify
                || outer == Class::TaskBarrier
                || object.foreign.get().is_some_and(|it| Arc::as_ptr(it).addr() == address)
        })
    };
    let object = object.into().filter(|object| context::is_program() && !is_part(object));
    let foreign = object.map(|object| Arc::clone(object.foreign(class)));
    Step { foreign, kind, at: Place::here().0, value: format::Value::None }
}

/// Keeps the value of a `watch` channel from changing.
pub struct Borrow(Option<Arc<Foreign>>);

impl Drop for Borrow {
    fn drop(&mut self) {
        let Some(foreign) = self.0.take() else { return };
        let (kind, at, value) = (Kind::Unborrow, At::Nowhere, format::Value::None);
        let step = Step { foreign: Some(Arc::clone(&foreign)), kind, at, value };
        step.call(|| foreign.borrows.fetch_sub(1, Relaxed), |_| Verdict::DONE);
    }
}

/// The operation that is under way leaves this `value` in its object.
pub fn leaves<T: ?Sized>(value: &T) {
    if OPEN.get().is_some_and(|open| open.1 != Class::TaskBarrier) {
        section::amend(Value::new(value, Renderer::best()));
    }
}

/// Stands for a value that is out of reach, such as the whole of which a mapped guard has a part.
pub struct Unseen;

/// How an operation turned out.
pub struct Verdict<'a>(Option<Kind>, Finding<'a>);

impl<'a> Verdict<'a> {
    /// As it was meant to.
    pub const DONE: Verdict<'static> = Verdict(None, Finding::Announced);

    /// As an event of another `kind`.
    pub fn instead(kind: Kind) -> Self {
        Verdict(Some(kind), Finding::Nothing)
    }

    /// As it was meant to if it `has_succeeded`, and otherwise as an event of this `kind`.
    pub fn unless(has_succeeded: bool, kind: Kind) -> Self {
        if has_succeeded { Verdict::DONE } else { Verdict::instead(kind) }
    }

    /// With this `value`, and as an event of this `kind`.
    pub fn showing<T: ?Sized>(kind: Kind, value: &'a T) -> Self {
        Verdict(Some(kind), Finding::Shown(Value::new(value, Renderer::best())))
    }

    /// As it was meant to, and its object held this `value`.
    pub fn finding<T: ?Sized>(value: &'a T) -> Self {
        Verdict(None, Finding::Inside(Value::new(value, Renderer::best())))
    }
}

/// An operation that is about to be done.
#[derive(Clone)]
pub struct Step {
    /// None if it has no event.
    foreign: Option<Arc<Foreign>>,
    kind: Kind,
    at: At,
    value: format::Value<'static>,
}

impl Step {
    /// The same, at another `place`.
    #[must_use]
    pub fn at(self, place: Place) -> Step {
        Step { at: place.0, ..self }
    }

    /// The same, at the place where its object was created if its caller is inside a library.
    #[must_use]
    pub fn or_birth(self) -> Step {
        let birth = self.foreign.as_ref().map_or(At::Nowhere, |foreign| foreign.birth);
        Step { at: Place(self.at).or(Place(birth)).0, ..self }
    }

    /// The same, for a destructor, which does not know its caller.
    #[must_use]
    pub fn nowhere(self) -> Step {
        Step { at: At::Nowhere, ..self }
    }

    /// The same, with the `value` that it sends or leaves behind.
    #[must_use]
    pub fn giving<T: ?Sized>(mut self, given: &T) -> Step {
        if self.foreign.is_some() {
            let render = || Value::new(given, Renderer::best()).render(self.at);
            self.value = value::integer(given).map_or_else(render, format::Value::Int);
        }
        self
    }

    /// The same, for the drop of a guard. It has the place at which this thread took one.
    #[must_use]
    pub fn releasing(mut self) -> Step {
        if let Some(foreign) = &self.foreign {
            let (mut guards, own) = (hold(&foreign.guards), thread::key());
            let position = guards.iter().rposition(|guard| guard.0 == own);
            self.at = position.map_or(At::Nowhere, |position| guards.remove(position).1);
        }
        self
    }

    /// Does it by running `body`. `judge` says what the result means.
    pub fn call<R>(self, body: impl FnOnce() -> R, judge: impl FnOnce(&R) -> Verdict<'_>) -> R {
        let Some(section) = self.begin() else { return body() };
        let result = body();
        section.end(judge(&result));
        result
    }

    /// Tries to do it by running `body`, which leaves a waker if it cannot.
    pub fn poll<R>(
        self,
        cx: &mut Context<'_>,
        body: impl FnOnce(&mut Context<'_>) -> Poll<R>,
        judge: impl FnOnce(&R) -> Verdict<'_>,
    ) -> Poll<R> {
        if self.foreign.is_none() {
            return body(cx);
        }
        let waits = waiting_for(self.kind);
        wakers::with_safe(cx, |cx| {
            self.call(
                || body(cx),
                |poll| match poll {
                    Poll::Ready(output) => judge(output),
                    Poll::Pending => Verdict::instead(waits),
                },
            )
        })
    }

    /// Does it by polling `future`.
    pub fn future<R, F, J>(self, future: F, judge: J) -> Awaited<F, J>
    where
        F: Future<Output = R>,
        J: Fn(&R) -> Verdict<'_>,
    {
        Awaited::new(self, future, judge)
    }

    /// Records this many more receives, which were done at once with the one before them.
    pub fn repeat(self, times: usize) {
        (0..times).for_each(|_| self.clone().call(|| (), |()| Verdict::DONE));
    }

    /// The step that drops its future while that waits.
    pub(super) fn cancellation(&self) -> Step {
        let foreign = self.foreign.clone().filter(|_| context::is_program());
        Step { foreign, kind: Kind::DropFuture, at: self.at, value: format::Value::None }
    }

    fn begin(self) -> Option<Section> {
        let Step { foreign, kind, at, value } = self;
        let foreign = foreign?;
        let kind = match (foreign.class, kind) {
            (Class::Once, Kind::Acquire) => Kind::Begin,
            (Class::Once, Kind::Release) => Kind::Abandon,
            (_, kind) => kind,
        };
        // Only a change of a value that is borrowed blocks its thread.
        let wait = if kind == Kind::Publish { Wait::Forever } else { Wait::No };
        foreign.open(Operation::new(kind, at).with(wait), value).then(|| Section {
            outer: OPEN.replace(Some((Arc::as_ptr(&foreign).addr(), foreign.class))),
            foreign,
            kind,
            at,
            deferral: Deferral::begin(),
        })
    }
}

struct Section {
    foreign: Arc<Foreign>,
    kind: Kind,
    at: At,
    outer: Option<(usize, Class)>,
    deferral: Deferral,
}

impl Section {
    fn end(self, Verdict(kind, mut finding): Verdict<'_>) {
        let kind = kind.unwrap_or(self.kind);
        if matches!(kind, Kind::Signal | Kind::SignalAll) && !self.deferral.has_woken() {
            finding = Finding::Flag;
        }
        let takes_guard =
            matches!(kind.row().role, Role::Hold(Hold::Locks | Hold::Reads | Hold::Initialises));
        if takes_guard && kind != Kind::Borrow {
            let mut guards = hold(&self.foreign.guards);
            let excess = usize::from(guards.len() == MOST_GUARDS);
            guards.drain(..excess);
            guards.push((thread::key(), self.at));
        }
        section::close(kind, finding);
    }
}

impl Drop for Section {
    fn drop(&mut self) {
        if std::thread::panicking() {
            section::close(self.kind, Finding::Announced);
        }
        OPEN.set(self.outer);
    }
}

/// The kind of a poll that finds an operation of this `kind` not yet possible.
fn waiting_for(kind: Kind) -> Kind {
    match kind {
        Kind::Lock => Kind::AwaitLock,
        Kind::FairRead => Kind::AwaitRead,
        Kind::FairWrite => Kind::AwaitWrite,
        Kind::Acquire => Kind::AwaitPermit,
        Kind::Enqueue | Kind::Reserve => Kind::AwaitSend,
        Kind::Dequeue | Kind::Hear => Kind::AwaitReceive,
        _ => Kind::AwaitChange,
    }
}
