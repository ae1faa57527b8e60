//! Operations on the handles of an `Arc`.
//!
//! The allocation is std's own, so its bookkeeping lives in a stripe that its address picks. Every
//! change of a count happens under that stripe's lock, and none of the program's code does.

use std::panic::Location;
use std::sync::{Arc, Mutex};

use crate::format::encode::Identity;
use crate::format::{Class, Family, Interest, Kind, ThreadKey, Value};
use crate::log::families::{self, Fact};
use crate::log::{Effect, Object, spread, table};
use crate::memory::{CHECKS_RACES, Handover, races, weak};
use crate::os::hold;
use crate::recorder::thread::life::Life;
use crate::recorder::thread::{self, Recorder};
use crate::recorder::{At, Operation, value};

const STRIPE_BITS: u32 = 10;
/// Keys start above every address and every gate's serial number.
const FIRST_KEY: u64 = 1 << 48;
/// With more threads than this, a drop is taken to race without looking at each.
const MOST_DROPPERS: usize = 64;

struct Table {
    allocations: table::Table<Allocation>,
    births: u64,
}

#[repr(align(128))]
struct Stripe(Mutex<Table>);

static STRIPES: [Stripe; 1 << STRIPE_BITS] =
    [const { Stripe(Mutex::new(Table { allocations: table::Table::new(), births: 0 })) }; _];

struct Allocation {
    name: Name,
    logged: Interest,
    sequence: u64,
    /// Until it is, nothing that its one handle does is an event.
    was_shared: bool,
    /// Its strong count is zero, or is about to be, whatever std's says.
    is_vacant: bool,
    droppers: Vec<Dropper>,
}

#[derive(Clone, Copy)]
struct Name {
    key: u64,
    origin: u64,
    family: Family,
    birth: At,
}

/// A thread that has dropped a handle.
struct Dropper {
    life: Arc<Life>,
    /// Whether it did so in a thread-local destructor, which a scope does not wait for.
    was_late: bool,
}

/// What an operation on a handle turned out to do.
pub(crate) struct Outcome {
    pub kind: Kind,
    pub value: Value<'static>,
    /// Whether it had the only handle, strong or weak, and had it exclusively.
    pub was_sole: bool,
}

/// The allocation whose value has this address.
#[derive(Clone, Copy)]
pub(crate) struct Handles(pub usize);

/// Lasts while a last drop runs the value's destructor.
pub(crate) struct Destruction {
    /// The allocation and its key, if weak handles outlive the value.
    survivor: Option<(Handles, u64)>,
    /// What to put back as the log's `destructor`, if this took its place.
    outer: Option<Option<Family>>,
}

impl Handles {
    fn stripe(self) -> usize {
        (spread(self.0 as u64) >> (u64::BITS - STRIPE_BITS)) as usize
    }

    fn table(self) -> std::sync::MutexGuard<'static, Table> {
        hold(&STRIPES[self.stripe()].0)
    }

    /// Starts to follow a new allocation. A vacant one awaits its [`Kind::Construct`].
    pub fn begin(self, type_name: &str, at: &'static Location<'static>, is_vacant: bool) {
        thread::with(|recorder| {
            let Some(recorder) = recorder else { return };
            let (family, birth) = (Family::new(type_name, at.line(), at.column()), At::Caller(at));
            let mut table = self.table();
            table.births += 1;
            let key = FIRST_KEY + (table.births << STRIPE_BITS) + self.stripe() as u64;
            let allocation = Allocation {
                name: Name { key, origin: recorder.next_origin(birth), family, birth },
                logged: families::logged(family),
                sequence: 0,
                was_shared: false,
                is_vacant,
                droppers: Vec::new(),
            };
            table.allocations.insert(self.0, allocation);
        });
    }

    /// Runs `act`, which is told whether the allocation is vacant, and records it, as one step.
    /// A last drop leaves the value to its caller, to destroy while it holds the result.
    pub fn perform(
        self,
        operation: Operation,
        act: &mut dyn FnMut(bool) -> Outcome,
    ) -> Option<Destruction> {
        let act = &mut |is_vacant| self.synchronise(operation.kind, || act(is_vacant));
        thread::with(|recorder| {
            let Some(recorder) = recorder else {
                // What these find would depend on a moment that has no event.
                if matches!(operation.kind, Kind::Upgrade | Kind::CountStrong | Kind::CountWeak) {
                    value::refuse_if_rendering();
                }
                act(false);
                return None;
            };
            recorder.last_read = At::Nowhere;
            // Whether this operation counts as an event of that destructor is not known yet.
            let outer = recorder.log.destructor.take();
            let (destruction, racing) = self.perform_as(recorder, operation, outer, act).unzip();
            recorder.log.destructor = racing.flatten().or(outer);
            destruction
        })
    }

    /// Runs `act`, which sets out to be of the kind `intent`. As in std, giving a handle up releases,
    /// and finding that others are gone acquires, event or not.
    fn synchronise(self, intent: Kind, act: impl FnOnce() -> Outcome) -> Outcome {
        use Kind::*;
        if !CHECKS_RACES && !weak::is_on() {
            return act();
        }
        // The counts lie just before the value, which may itself be an atomic.
        let counts = self.0 - 1;
        let pass = |handover| {
            races::pass(counts, 0, handover);
            thread::key().inspect(|&thread| weak::pass(thread, counts as u64, handover));
        };
        if matches!(intent, DropInTurn | DropWeak | Unwrap | Construct) {
            pass(Handover::RELEASE);
        }
        let outcome = act();
        match outcome.kind {
            DropInTurn if outcome.value != Value::Bool(true) => {}
            CloneArc | CloneWeak | DropWeak | Construct | Forgo | Shared => {}
            _ => pass(Handover::ACQUIRE),
        }
        outcome
    }

    /// For a last drop, also gives the family if another thread could have been the last.
    fn perform_as(
        self,
        recorder: &mut Recorder,
        operation: Operation,
        outer: Option<Family>,
        act: &mut dyn FnMut(bool) -> Outcome,
    ) -> Option<(Destruction, Option<Family>)> {
        let intent = operation.kind;
        if recorder.is_scheduled() {
            let event =
                self.table().allocations.get_mut(self.0).and_then(|allocation| {
                    Some((allocation.event(intent, intent)?, allocation.name))
                });
            if let Some((kind, name)) = event {
                let operation = Operation { kind, ..name.locate(operation) };
                recorder.await_turn(operation, Some(&name), &|| true);
            }
        }

        let mut table = self.table();
        let Some(allocation) = table.allocations.get_mut(self.0) else {
            act(false);
            return None;
        };
        let Outcome { kind, value, was_sole } = act(allocation.is_vacant);
        let Name { key, family, .. } = allocation.name;
        let is_last = kind == Kind::DropInTurn && value == Value::Bool(true);
        let is_settled = was_sole && allocation.has_awaited_droppers(recorder.life.key);
        let event = allocation.event(intent, kind);

        if allocation.was_shared {
            if let Some(interest) = observed(intent).filter(|_| !is_settled || outer.is_some()) {
                families::learn(Fact::Matters(family, interest));
            }
            if let Some(outer) = outer {
                let interest = Interest::to_record(kind);
                families::learn(Fact::Holds { inner: family, interest, outer });
            }
        }
        if let Some(kind) = event {
            let sequence = allocation.sequence;
            let effect = Effect { kind, sequence, overwritten: &Value::None, value: &value };
            recorder.log.shared(allocation.name.locate(operation), &allocation.name, effect);
            allocation.sequence += u64::from(!recorder.is_unrecorded);
        }
        match kind {
            Kind::DropInTurn | Kind::Unwrap if was_sole => table.allocations.remove(self.0),
            Kind::DropInTurn if is_last => allocation.is_vacant = true,
            Kind::DropInTurn | Kind::DropWeak | Kind::Forgo => {
                allocation.add_dropper(&recorder.life)
            }
            Kind::Construct => allocation.is_vacant = false,
            _ => {}
        }
        drop(table);
        if let Some(kind) = event {
            recorder.report(kind, &Value::None, &value);
        }
        is_last.then(|| {
            let survivor = (!was_sole).then_some((self, key));
            let destruction = Destruction { survivor, outer: (!is_settled).then_some(outer) };
            (destruction, (!is_settled).then_some(family))
        })
    }
}

/// What the result of an operation that sets out to be of this kind depends on.
fn observed(intent: Kind) -> Option<Interest> {
    match intent {
        Kind::CountStrong | Kind::Upgrade | Kind::Unwrap => Some(Interest::STRONG),
        Kind::CountWeak | Kind::Unique => Some(Interest::WEAK),
        _ => None,
    }
}

impl Allocation {
    /// The event, if any, of an operation with this `intent` that turned out to be of this `kind`.
    fn event(&mut self, intent: Kind, kind: Kind) -> Option<Kind> {
        self.was_shared |= !matches!(intent, Kind::DropInTurn | Kind::Unwrap | Kind::Unique);
        self.logged.event(kind).filter(|_| self.was_shared)
    }

    fn add_dropper(&mut self, life: &Arc<Life>) {
        if self.droppers.len() > MOST_DROPPERS {
            return;
        }
        let was_late = life.is_past_closure();
        match self.droppers.iter_mut().rfind(|dropper| Arc::ptr_eq(&dropper.life, life)) {
            Some(dropper) => dropper.was_late = was_late,
            None => self.droppers.push(Dropper { life: Arc::clone(life), was_late }),
        }
    }

    /// Whether every drop so far is sure to come before what `thread` does now, in any schedule.
    fn has_awaited_droppers(&self, thread: ThreadKey) -> bool {
        self.droppers.len() <= MOST_DROPPERS
            && self.droppers.iter().all(|Dropper { life, was_late }| {
                life.key == thread
                    || life.was_joined_by(thread)
                    || !was_late && life.was_awaited_by(thread)
            })
    }
}

impl Drop for Destruction {
    fn drop(&mut self) {
        if self.survivor.is_none() && self.outer.is_none() {
            return;
        }
        thread::with(|recorder| {
            let Some(recorder) = recorder else { return };
            if let Some(outer) = self.outer {
                recorder.log.destructor = outer;
            }
            // From here on std's own count tells weak handles that the value is gone.
            if let Some((handles, key)) = self.survivor
                && let Some(allocation) = handles.table().allocations.get_mut(handles.0)
                && allocation.name.key == key
            {
                allocation.is_vacant = false;
            }
        });
    }
}

impl Name {
    /// A drop has no place of its own, and so gets the one where the `Arc` was created.
    fn locate(&self, operation: Operation) -> Operation {
        match operation.at {
            At::Nowhere => Operation { at: self.birth, ..operation },
            _ => operation,
        }
    }
}

impl Object for Name {
    #[inline]
    fn key(&self) -> (Class, u64) {
        (Class::Arc, self.key)
    }

    fn describe(&self) -> (Identity, At) {
        let &Name { key, origin, family, birth } = self;
        (Identity { class: Class::Arc, key, counter: 0, origin, capacity: family.0.into() }, birth)
    }
}
