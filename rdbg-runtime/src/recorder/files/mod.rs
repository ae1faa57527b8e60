//! Calls to the file system, as reads and writes of the object that a path [names](named).
//!
//! [`contents`] and [`entries`] have the calls that take a path, and [`OpenFile`] those that take a
//! descriptor. Each is given the `real` call, and makes it at its event.

mod contents;
mod entries;
mod locks;
mod open_file;
mod table;
pub(crate) mod times;

use std::cell::Cell;
use std::io;
use std::sync::atomic::Ordering::Relaxed;

pub(crate) use self::contents::*;
pub(crate) use self::entries::*;
pub(crate) use self::locks::Mode;
pub(crate) use self::open_file::OpenFile;
use self::table::Entry;
use super::objects::named::{self, Bracket, ENTRY, Outcome};
use super::thread::Recorder;
use super::{At, environment, outside};
use crate::format::{Kind, Value};
use crate::log::assumptions::{self, Contact};
use crate::os::{Sort, Status, Tid};

/// A path as a call gives it.
#[derive(Clone, Copy)]
pub(crate) struct Path<'a> {
    /// The folder that it starts from if it is relative, unless that is the current directory.
    pub base: Option<&'a OpenFile>,
    pub text: &'a [u8],
}

/// One call of the program, while the recorder makes it.
struct Call<'a> {
    recorder: Option<&'a mut Recorder>,
    at: At,
    /// How it has depended on something outside, if it has.
    outside: &'a Cell<Option<&'static str>>,
}

/// Runs `action`, and then notes what it found the call to depend on.
fn watch<R>(at: At, action: impl FnOnce(Call<'_>) -> R) -> R {
    let outside = Cell::new(None);
    let result = named::with_recorder(|recorder| {
        if recorder.is_none() && !Tid::current().is_main() {
            outside.set(Some("uses files on a thread that is not recorded"));
        }
        action(Call { recorder, at, outside: &outside })
    });
    match outside.get() {
        Some(action) => outside::reaches(action, Contact::Brief),
        // Another process may change any file, so a loop that looks at one is no livelock.
        None => assumptions::count_outside_call(Contact::Brief),
    }
    result
}

/// Has `action` make the `real` call at the entry of `path`, unless rdbg does not model that path.
fn at_path<R, F: FnOnce() -> io::Result<R>>(
    path: Path<'_>,
    real: F,
    action: impl FnOnce(Call<'_>, &'static Entry, F) -> io::Result<R>,
) -> io::Result<R> {
    if !named::is_watching() || path.text.is_empty() {
        return real();
    }
    if table::is_system(path.text) {
        // What std reads to print a backtrace decides nothing.
        if !std::thread::panicking() {
            outside::uses_file(path.text);
        }
        return real();
    }
    watch(named::caller(), |mut call| match call.resolve(path) {
        Some(entry) => action(call, entry, real),
        None => real(),
    })
}

impl Call<'_> {
    fn resolve(&mut self, Path { base, text }: Path<'_>) -> Option<&'static Entry> {
        Some(match base {
            _ if text.starts_with(b"/") => table::entry(&[], text),
            Some(base) => table::entry(base.entry.path, text),
            None => {
                table::entry(&environment::directory(self.recorder.as_deref_mut(), self.at)?, text)
            }
        })
    }

    fn perform<R>(
        self,
        entry: &Entry,
        kind: Kind,
        brackets: &[Bracket<'_, true>],
        call: impl FnOnce(Option<&Recorder>) -> Outcome<R>,
    ) -> R {
        entry.object.note_use(self.recorder.as_deref(), kind);
        entry.object.perform(self.recorder, (kind, self.at), brackets, call)
    }

    /// Whether `entry` is a pipe or a device. Opening that may wait, and its bytes are no file's.
    fn is_special(&self, entry: &Entry) -> bool {
        let is_special = Status::of_path(entry.path).is_some_and(|it| it.sort == Sort::Special);
        if is_special {
            self.outside.set(Some("opens a named pipe or a device"));
        }
        is_special
    }
}

impl Entry {
    fn bracket(&self) -> Option<Bracket<'static, true>> {
        self.parent.map(|parent| (&parent.object, ENTRY))
    }

    /// Fails as the kernel would if something is there that this run did not make.
    ///
    /// A run that is cut short leaves its temporary files behind. The next one draws the same random
    /// names, and tries others until one is free. Were those tries events, the runs would differ.
    fn check_free(&self, call: &Call<'_>) -> io::Result<()> {
        const EXISTS: i32 = 17;
        let is_left_over = || !self.is_own.load(Relaxed) && Status::of_path(self.path).is_some();
        if !self.object.between_calls(is_left_over) {
            return Ok(());
        }
        self.was_left_over.store(true, Relaxed);
        call.outside.set(Some("finds a file that it did not make"));
        Err(io::Error::from_raw_os_error(EXISTS))
    }

    /// A call has tried to add it to its folder or to take it out, and has if it `succeeded`.
    fn note_change(&self, recorder: Option<&Recorder>, succeeded: bool) {
        let Some(parent) = self.parent else { return };
        parent.object.note_use(recorder, Kind::BeginEntry);
        if succeeded {
            times::stamp(false, || Status::of_path(parent.path));
        }
    }
}

/// An event whose value says whether its call failed.
fn verdict<R>(kind: Kind, result: io::Result<R>) -> Outcome<io::Result<R>> {
    Outcome { kind, value: if result.is_err() { Value::Bool(true) } else { Value::None }, result }
}
