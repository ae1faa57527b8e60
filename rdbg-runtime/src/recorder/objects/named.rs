//! Objects that the program knows by a name, and that live outside its memory: files, folders and
//! the variables of the environment.
//!
//! Nearly every program uses some, and few share them. So a call is no event until a run has shown
//! that two threads use one object in ways that do not commute. From then on every call of the same
//! [`Detail`] is one, since the next run may have other names for its temporary files.

use std::cell::Cell;
use std::ptr;
use std::sync::{PoisonError, RwLock};

use super::gate::{Done, Gate, Primitive};
use crate::format::{Access, Class, Detail, Interest, Kind, Rule, Tally, ThreadKey, Value, mix};
use crate::log::families::{self, Fact};
use crate::log::{held_streams, settings};
use crate::recorder::thread::{self, Recorder};
use crate::recorder::{At, Operation, Wait, inputs};

/// A file or a folder if `IS_FILE`, and otherwise a part of the environment.
pub(crate) struct Named<const IS_FILE: bool> {
    gate: Gate<State<IS_FILE>>,
    /// In a free run, held from before a call until its events are written.
    order: RwLock<()>,
}

struct State<const IS_FILE: bool> {
    name: &'static str,
    origin: u64,
    uses: Vec<Use>,
}

/// One way in which an object has been used.
struct Use {
    kind: Kind,
    /// None if several threads have used it so.
    thread: Option<ThreadKey>,
}

impl<const IS_FILE: bool> Primitive for State<IS_FILE> {
    const CLASS: Class = if IS_FILE { Class::File } else { Class::Variable };

    fn origin(&self) -> Option<u64> {
        Some(self.origin)
    }

    fn name(&self) -> &'static str {
        self.name
    }
}

/// What a call turned out to do.
pub(crate) struct Outcome<R> {
    pub kind: Kind,
    pub value: Value<'static>,
    pub result: R,
}

/// A further object that a call changes, with the kinds of the events before and after the call.
///
/// An event has one object. With an event on either side, a search that moves another thread's use
/// of this object past both has moved it past the call.
pub(crate) type Bracket<'a, const IS_FILE: bool> = (&'a Named<IS_FILE>, [Kind; 2]);

/// The events of a folder, or of the environment, around a change of its entries.
pub(crate) const ENTRY: [Kind; 2] = [Kind::BeginEntry, Kind::EndEntry];

thread_local! {
    static CALLER: Cell<At> = const { Cell::new(At::Nowhere) };
}

/// Runs `action`, whose calls into the C library are made for the program's code `at`.
#[cfg(rdbg_facade)]
pub(crate) fn called_from<R>(at: At, action: impl FnOnce() -> R) -> R {
    let outer = CALLER.replace(at);
    let result = action();
    CALLER.set(outer);
    result
}

/// The place that `called_from` has given.
pub(crate) fn caller() -> At {
    CALLER.get()
}

/// Whether a call that this thread makes now is the recorded program's, and not the recorder's.
pub(crate) fn is_watching() -> bool {
    settings::get().is_some() && !thread::is_busy()
}

/// Runs `action` as the recorder's work. A test harness and the threads of C libraries get no
/// recorder. [`is_watching`] must hold.
pub(crate) fn with_recorder<R>(action: impl FnOnce(Option<&mut Recorder>) -> R) -> R {
    match inputs::is_program() {
        true => thread::with(action),
        false => thread::while_busy(|_| action(None)),
    }
}

/// Runs `log`, which writes a step of `detail`. In a free run the history may drop that step, so
/// it must not make the `Arc` whose destructor this is matter, nor a stream that the thread holds.
pub(crate) fn log_step<R>(
    recorder: &mut Recorder,
    detail: Detail,
    log: impl FnOnce(&mut Recorder) -> R,
) -> R {
    if recorder.is_scheduled() {
        return log(recorder);
    }
    let destructor = recorder.log.destructor.take();
    let streams = std::mem::replace(&mut recorder.log.streams, held_streams::Set::NONE);
    if let Some(outer) = destructor {
        families::learn(Fact::Holds { inner: detail.family(), interest: Interest::STEPS, outer });
    }
    let result = log(recorder);
    (recorder.log.destructor, recorder.log.streams) = (destructor, streams);
    result
}

impl<const IS_FILE: bool> Named<IS_FILE> {
    /// An object that reports call `name`, and that other runs know by `origin`.
    pub fn new(name: &[u8], origin: u64) -> Self {
        let name = String::from_utf8_lossy(name).into_owned().leak();
        let state = State { name, origin, uses: Vec::new() };
        Named { gate: Gate::new(state, At::Nowhere), order: RwLock::new(()) }
    }

    pub fn name(&self) -> &'static str {
        self.gate.unrecorded(|state| state.name)
    }

    pub fn detail(kind: Kind) -> Detail {
        Detail::of_call(State::<IS_FILE>::CLASS, kind)
    }

    /// Notes that the thread of `recorder` does `kind` here, and whether that matters.
    pub fn note_use(&self, recorder: Option<&Recorder>, kind: Kind) {
        let Some(thread) = recorder.map(|recorder| recorder.life.key) else { return };
        let rivals = self.gate.unrecorded(|State { uses, .. }| {
            match uses.iter_mut().find(|it| it.kind == kind) {
                Some(known) if known.thread.is_none_or(|it| it == thread) => return Vec::new(),
                Some(known) => known.thread = None,
                None => uses.push(Use { kind, thread: Some(thread) }),
            }
            let is_rival =
                |it: &&Use| it.thread != Some(thread) && !it.kind.rule().commutes_with(kind.rule());
            uses.iter().filter(is_rival).flat_map(|it| [it.kind, kind]).collect()
        });
        rivals.into_iter().for_each(|kind| families::matters(Self::detail(kind)));
    }

    /// Makes `call` as an event here that sets out to be of this `kind`, inside the `brackets`.
    pub fn perform<R>(
        &self,
        recorder: Option<&mut Recorder>,
        (kind, at): (Kind, At),
        brackets: &[Bracket<'_, IS_FILE>],
        call: impl FnOnce(Option<&Recorder>) -> Outcome<R>,
    ) -> R {
        let Some(recorder) = recorder else { return call(None).result };
        let _held = (!recorder.is_scheduled()).then(|| self.hold(kind, brackets));
        for &(object, [before, _]) in brackets {
            object.log(recorder, before, at, |_| Outcome::of(before, ()));
        }
        let result = self.log(recorder, kind, at, |recorder| call(Some(recorder)));
        for &(object, [_, after]) in brackets.iter().rev() {
            object.log(recorder, after, at, |_| Outcome::of(after, ()));
        }
        result
    }

    /// Runs `look` while no call changes the object.
    pub fn between_calls<R>(&self, look: impl FnOnce() -> R) -> R {
        let _held = self.order.read().unwrap_or_else(PoisonError::into_inner);
        look()
    }

    /// Keeps out the calls that do not commute with this one. The locks go in order of address.
    fn hold<'a>(&'a self, kind: Kind, brackets: &[Bracket<'a, IS_FILE>]) -> impl Sized + 'a {
        let is_exclusive =
            |Rule { access, tally }| access == Access::Replace || tally == Tally::Count;
        let others = brackets.iter().map(|&(object, [kind, _])| (object, kind));
        let mut all = Vec::from_iter(others.chain([(self, kind)]));
        all.sort_by_key(|&(object, kind)| (ptr::from_ref(object), !is_exclusive(kind.rule())));
        all.dedup_by_key(|&mut (object, _)| ptr::from_ref(object));
        Vec::from_iter(all.into_iter().map(|(object, kind)| match is_exclusive(kind.rule()) {
            true => (Some(object.order.write().unwrap_or_else(PoisonError::into_inner)), None),
            false => (None, Some(object.order.read().unwrap_or_else(PoisonError::into_inner))),
        }))
    }

    fn log<R>(
        &self,
        recorder: &mut Recorder,
        kind: Kind,
        at: At,
        call: impl FnOnce(&Recorder) -> Outcome<R>,
    ) -> R {
        let detail = Self::detail(kind);
        if !families::logs(detail) {
            return call(recorder).result;
        }
        // Only an attempt races with the marks that it counts.
        let wait = if kind.rule().tally == Tally::Count { Wait::No } else { Wait::Forever };
        let operation = Operation::new(kind, at).with(wait);
        log_step(recorder, detail, |recorder| {
            self.gate.perform_unlatched(recorder, operation, |recorder| {
                let Outcome { kind, value, result } = call(recorder);
                Done::new(kind, result).with(value)
            })
        })
    }
}

impl<R> Outcome<R> {
    pub fn of(kind: Kind, result: R) -> Self {
        Outcome { kind, value: Value::None, result }
    }
}

/// What other runs know an object by: its `name`, and the origin of its `parent`.
pub(crate) fn origin(parent: u64, name: &[u8]) -> u64 {
    name.iter().fold(mix(parent, 0), |hash, &byte| mix(hash, byte.into()))
}

/// The start of `bytes`, as a quoted string.
pub(crate) fn preview(bytes: &[u8]) -> Value<'static> {
    const LONGEST: usize = 40;
    let (start, rest) = bytes.split_at(bytes.len().min(LONGEST));
    let cut = if rest.is_empty() { "" } else { "…" };
    Value::Text(format!("\"{}\"{cut}", start.escape_ascii()).into())
}
