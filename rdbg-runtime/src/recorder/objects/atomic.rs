//! Operations on std's atomics: each is a step at a [`Cell`], with its part in the memory model.

use std::panic::Location;
use std::ptr;
use std::sync::atomic::Ordering;

use super::allocator;
use super::cell::{Cell, Outcome};
use crate::format::{Class, Kind, Observation, Value};
use crate::log::store;
use crate::memory::weak::{self, Stale};
use crate::memory::{AtomicAccess, CHECKS_RACES, races};
use crate::recorder::thread::{self, Recorder};
use crate::recorder::{At, Operation, Wait, is_on, value};
use crate::scheduler::Choice;

/// One of std's atomics.
pub(crate) trait Atomic {
    type Held: Copy;

    fn get(&self) -> Self::Held;
    fn set(&self, value: Self::Held);
    fn show(value: Self::Held) -> Value<'static>;
    fn to_bits(value: Self::Held) -> u64;
    fn from_bits(bits: u64) -> Self::Held;
}

/// One of an atomic's methods, with its arguments.
pub(crate) trait Method<A: Atomic>: Copy {
    type Output;
    /// The kind of its event if all goes well.
    const KIND: Kind;

    /// Its ordering if it writes, and if it does not.
    fn orderings(self) -> [Ordering; 2];

    fn call(self, atomic: &A) -> Self::Output;

    /// The kind of the event that gave this output.
    #[inline(always)]
    fn kind(_: &Self::Output) -> Kind {
        Self::KIND
    }

    /// Its kind and its output on finding a stale value, unless it would write then.
    fn when_stale(self, _: A::Held) -> Option<(Kind, Self::Output)> {
        None
    }

    /// Its output on failing for no reason, if it may and this run allows that.
    fn when_spurious(self, _: A::Held) -> Option<Self::Output> {
        None
    }
}

/// Calls `method` on `atomic`, and records that.
#[inline(always)]
#[track_caller]
pub(crate) fn perform<A: Atomic, M: Method<A>>(atomic: &A, method: M) -> M::Output {
    if is_on() { record_quickly(atomic, method, Location::caller()) } else { method.call(atomic) }
}

/// Tries the short path. An object of the allocator needs no check here: the log never has it at hand.
#[inline(never)]
fn record_quickly<A: Atomic, M: Method<A>>(
    atomic: &A,
    method: M,
    caller: &'static Location<'static>,
) -> M::Output {
    let at = At::Caller(caller);
    let result = thread::with_free(
        #[inline(always)]
        |recorder| {
            cell_of(atomic).perform_quickly(
                recorder,
                at,
                #[inline(always)]
                || {
                    let (before, result) = (A::show(atomic.get()), method.call(atomic));
                    let kind = M::kind(&result);
                    if CHECKS_RACES {
                        let access = access(cell_of(atomic), at, method.orderings(), kind);
                        races::atomic(access, size_of::<A>());
                    }
                    Outcome { kind, before, after: A::show(atomic.get()), result }
                },
            )
        },
    );
    result.unwrap_or_else(|| record(atomic, method, at))
}

#[inline(never)]
fn record<A: Atomic, M: Method<A>>(atomic: &A, method: M, at: At) -> M::Output {
    if allocator::owns(atomic) {
        return method.call(atomic);
    }
    let result = thread::with(|recorder| {
        let (recorder, cell, mut stale) = (recorder?, cell_of(atomic), None);
        let may_fail = recorder.may_fail_spuriously && method.when_spurious(atomic.get()).is_some();
        let wait = if may_fail { Wait::No } else { Wait::Forever };
        let operation = Operation { kind: M::KIND, at, wait, orderings: Some(method.orderings()) };
        let result = cell.perform(recorder, operation, |recorder| {
            let held = atomic.get();
            let accepts = |bits| method.when_stale(A::from_bits(bits)).is_some();
            stale = recorder.choose_version(cell, operation, A::to_bits(held), &accepts);
            let found = stale.map_or(held, |stale| A::from_bits(stale.value));
            let (kind, result) = (stale.and_then(|_| method.when_stale(found)))
                .unwrap_or_else(|| call(atomic, method, recorder, may_fail));
            let values = [held, atomic.get()].map(A::to_bits);
            recorder.synchronise(
                cell,
                Operation { kind, ..operation },
                size_of::<A>(),
                values,
                stale,
            );
            Outcome { kind, before: A::show(found), after: A::show(atomic.get()), result }
        });
        stale.inspect(|stale| recorder.log.stale(stale.age, stale.number));
        Some(result)
    });
    result.unwrap_or_else(|| {
        if M::KIND != Kind::Read && value::is_rendering() && is_async_lock(at) {
            value::refuse_if_rendering();
        }
        method.call(atomic)
    })
}

/// Whether `at` is in a lock that is taken with an atomic, and released with a `Mutex`. Its `Debug`
/// must be refused at the first, or the lock would stay taken for good.
#[cold]
fn is_async_lock(at: At) -> bool {
    let file = at.place().map_or("", |place| place.file);
    file.ends_with("/sync/batch_semaphore.rs") || file.contains("/async-lock")
}

/// Calls `method` on the latest version, and takes that back if the scheduler has chosen so.
fn call<A: Atomic, M: Method<A>>(
    atomic: &A,
    method: M,
    recorder: &mut Recorder,
    may_fail: bool,
) -> (Kind, M::Output) {
    let (held, result) = (atomic.get(), method.call(atomic));
    let fails = may_fail && M::kind(&result) == Kind::Update && recorder.choice.among(2) == 1;
    let outcome = match method.when_spurious(held) {
        Some(failure) if fails => (Kind::SpuriousFailure, failure),
        _ if recorder.choice == Choice::Omit => (Kind::Omitted, result),
        _ => return (M::kind(&result), result),
    };
    atomic.set(held);
    recorder.may_fail_spuriously &= !fails;
    outcome
}

#[inline(always)]
fn cell_of<A>(atomic: &A) -> Cell {
    Cell { class: Class::Atomic, address: ptr::from_ref(atomic).addr() }
}

/// An event of this `kind`, as the memory model sees it.
#[inline(always)]
fn access(cell: Cell, at: At, [writing, reading]: [Ordering; 2], kind: Kind) -> AtomicAccess {
    let (reads, writes) = (kind != Kind::Write, kind.overwrites());
    let ordering = if writes { writing } else { reading };
    AtomicAccess { address: cell.address, at, reads, writes, ordering, is_fenced: false }
}

impl Recorder {
    /// The old version that `operation` gets in place of the `current` value, if the plan wants one.
    /// It notes those that a search could choose.
    #[inline(never)]
    fn choose_version(
        &self,
        cell: Cell,
        Operation { kind, at, orderings, .. }: Operation,
        current: u64,
        accepts: &dyn Fn(u64) -> bool,
    ) -> Option<Stale> {
        (weak::is_on() && kind != Kind::Write && !self.is_unrecorded).then_some(())?;
        let (read, seat) = (access(cell, at, orderings?, Kind::Read), self.seat.as_ref()?);
        let weak::Options { latest, offered: versions, chosen } =
            weak::options(self.life.key, read.as_planned(), current, accepts, self.choice);
        if !versions.is_empty() {
            store::observe(&Observation::CouldBeStale { step: seat.position(), latest, versions });
        }
        chosen
    }

    /// Tells the memory model of an operation that is `done`, and found and left these `values`.
    #[inline(never)]
    fn synchronise(
        &self,
        cell: Cell,
        done: Operation,
        size: usize,
        values: [u64; 2],
        stale: Option<Stale>,
    ) {
        let Some(orderings) = done.orderings.filter(|_| CHECKS_RACES || weak::is_on()) else {
            return;
        };
        let access = access(cell, done.at, orderings, done.kind).as_planned();
        races::atomic(access, size);
        if self.is_unrecorded {
            // On probation, a counter of ours on the stack would pass for the program's.
            weak::give_up();
        }
        weak::access(self.life.key, access, values, stale);
    }
}
