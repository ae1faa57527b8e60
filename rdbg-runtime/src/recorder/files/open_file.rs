//! The calls that take the descriptor of a file or a folder.

use std::ffi::c_int;
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::locks::FileLock;
use super::table::Entry;
use super::{Call, Change, times, verdict, watch};
use crate::format::{Detail, Kind, ThreadKey, Value};
use crate::log::families;
use crate::os::Status;
use crate::recorder::At;
use crate::recorder::objects::named::{self, Outcome};
use crate::recorder::thread::Recorder;

/// What one `open` gave, which its duplicates share.
pub(crate) struct OpenFile {
    pub(super) entry: &'static Entry,
    /// The entry's count of renames when it was opened.
    renames: u64,
    opener: Option<ThreadKey>,
    opened_at: At,
    /// The first thread that moved its position.
    first_mover: OnceLock<ThreadKey>,
    is_listed: AtomicBool,
    pub(super) lock: OnceLock<&'static FileLock>,
}

impl OpenFile {
    pub(super) fn new(entry: &'static Entry, opener: Option<&Recorder>, at: At) -> OpenFile {
        OpenFile {
            entry,
            renames: entry.renames.load(Relaxed),
            opener: opener.map(|recorder| recorder.life.key),
            opened_at: at,
            first_mover: OnceLock::new(),
            is_listed: AtomicBool::new(false),
            lock: OnceLock::new(),
        }
    }

    /// Has `action` make the `real` call, unless that is the recorder's own.
    pub(super) fn watch<R, F: FnOnce() -> R>(
        &self,
        real: F,
        action: impl FnOnce(Call<'_>, F) -> R,
    ) -> R {
        if !named::is_watching() {
            return real();
        }
        let at = if named::caller().address() == 0 { self.opened_at } else { named::caller() };
        watch(at, |call| action(call, real))
    }

    /// Makes the `real` call that reads. `bytes` gives what it read, given how many bytes that
    /// was. The call `moves` the position in the file unless it is given one.
    pub fn read<'a>(
        &self,
        moves: bool,
        bytes: impl FnOnce(usize) -> Option<&'a [u8]>,
        real: impl FnOnce() -> io::Result<usize>,
    ) -> io::Result<usize> {
        self.watch(real, |call, real| {
            let is_shared = moves && self.move_position(call.recorder.as_deref());
            let kind = if is_shared { Kind::ReadOn } else { Kind::ReadFile };
            self.entry.object.note_use(call.recorder.as_deref(), Kind::ReadFile);
            self.entry.object.perform(call.recorder, (kind, call.at), &[], |_| {
                let bytes = |size| bytes(size).filter(|_| self.entry.is_own.load(Relaxed));
                transfer(kind, real(), bytes)
            })
        })
    }

    /// Makes the `real` call that writes to `descriptor`, with `bytes` as for [`read`](Self::read).
    pub fn write<'a>(
        &self,
        descriptor: c_int,
        bytes: impl FnOnce(usize) -> Option<&'a [u8]>,
        real: impl FnOnce() -> io::Result<usize>,
    ) -> io::Result<usize> {
        self.watch(real, |call, real| {
            let outside = call.outside;
            call.perform(self.entry, Kind::WriteFile, &[], |_| {
                if self.entry.renames.load(Relaxed) != self.renames {
                    outside.set(Some("writes to a file that has been renamed since it was opened"));
                }
                let result = real();
                if matches!(result, Ok(1..)) {
                    times::stamp(false, || Status::of_descriptor(descriptor));
                }
                transfer(Kind::WriteFile, result, bytes)
            })
        })
    }

    /// Makes the `real` call that moves the position in the file.
    pub fn seek<R>(&self, real: impl FnOnce() -> io::Result<R>) -> io::Result<R> {
        self.watch(real, |call, real| {
            let is_shared = self.move_position(call.recorder.as_deref());
            let kind = if is_shared { Kind::SeekShared } else { Kind::Seek };
            self.entry.object.note_use(call.recorder.as_deref(), Kind::Seek);
            self.entry
                .object
                .perform(call.recorder, (kind, call.at), &[], |_| Outcome::of(kind, real()))
        })
    }

    /// Notes that the thread of `recorder` moves the position, and tells whether that must count as
    /// a write of the file. It does for all but the opener, so that no two threads' moves commute.
    fn move_position(&self, recorder: Option<&Recorder>) -> bool {
        let Some(thread) = recorder.map(|recorder| recorder.life.key) else { return false };
        if *self.first_mover.get_or_init(|| thread) != thread {
            families::matters(Detail::Files);
        }
        self.opener != Some(thread)
    }

    /// Makes the `real` call that asks about the file.
    pub fn inspect<R>(&self, real: impl FnOnce() -> io::Result<R>) -> io::Result<R> {
        self.watch(real, |call, real| {
            call.perform(self.entry, Kind::InspectFile, &[], |_| verdict(Kind::InspectFile, real()))
        })
    }

    /// Makes the `real` call that makes this `change` to the file at `descriptor`.
    pub fn change<R>(
        &self,
        descriptor: c_int,
        change: Change,
        real: impl FnOnce() -> io::Result<R>,
    ) -> io::Result<R> {
        self.watch(real, |call, real| {
            call.perform(self.entry, change.kind(), &[], |_| {
                change.make(|| Status::of_descriptor(descriptor), real)
            })
        })
    }

    /// Makes the `real` call that gives the next entry of a folder. The C library fetches hundreds
    /// of them at the first such call, so that one is the event.
    pub fn list<R>(&self, real: impl FnOnce() -> R) -> R {
        if self.is_listed.swap(true, Relaxed) {
            return real();
        }
        self.watch(real, |call, real| {
            if !self.entry.is_own.load(Relaxed) {
                call.outside.set(Some("lists a folder that it did not make"));
            }
            call.perform(self.entry, Kind::List, &[], |_| Outcome::of(Kind::List, real()))
        })
    }
}

/// The event of a call that has moved some `bytes`, or failed to.
fn transfer<'a>(
    kind: Kind,
    result: io::Result<usize>,
    bytes: impl FnOnce(usize) -> Option<&'a [u8]>,
) -> Outcome<io::Result<usize>> {
    let Ok(size) = result else { return verdict(kind, result) };
    // A free run logs every call, and a scheduled one those that matter.
    let bytes = bytes(size).filter(|_| families::logs(Detail::Files));
    Outcome { kind, value: bytes.map_or(Value::None, named::preview), result }
}
