//! The calls that open, read, inspect and change the file at a path.

use std::ffi::c_int;
use std::io::{self, ErrorKind};
use std::sync::atomic::Ordering::Relaxed;

use super::{OpenFile, Path, at_path, table, times, verdict};
use crate::format::Kind;
use crate::os::{Sort, Status};
use crate::recorder::objects::named::Outcome;
use crate::recorder::thread::Recorder;

const READS_OUTSIDE: &str = "reads a file that it did not make";

/// What `open` is asked to do to a file.
#[derive(Clone, Copy)]
pub(crate) struct Opening {
    pub reads: bool,
    pub creates: bool,
    pub truncates: bool,
    /// Whether it fails if the file is there already.
    pub is_exclusive: bool,
    /// Whether it makes a file without a name, in the folder at the path.
    pub is_unnamed: bool,
}

/// Makes the `real` call that opens `path`, and puts what its descriptor stands for in `file`.
pub(crate) fn open(
    path: Path<'_>,
    opening: Opening,
    real: impl FnOnce() -> io::Result<c_int>,
    file: &mut Option<OpenFile>,
) -> io::Result<c_int> {
    at_path(path, real, |call, entry, real| {
        if call.is_special(entry) {
            return real();
        }
        if opening.is_exclusive {
            entry.check_free(&call)?;
        }
        let entry = if opening.is_unnamed { table::unnamed() } else { entry };
        let kind = match opening {
            Opening { truncates: true, is_exclusive: false, .. } => Kind::Truncate,
            Opening { creates: true, .. } => Kind::CreateFile,
            _ => Kind::OpenFile,
        };
        let (at, outside, folder) =
            (call.at, call.outside, entry.bracket().filter(|_| opening.creates));
        call.perform(entry, kind, folder.as_slice(), |recorder| {
            let is_new = opening.creates && Status::of_path(entry.path).is_none();
            let result = real();
            if is_new {
                entry.note_change(recorder, result.is_ok());
            }
            let descriptor = match result {
                Ok(descriptor) => descriptor,
                // A loop that waits for a lock file to go only looks at it.
                Err(ref error) if error.kind() == ErrorKind::AlreadyExists => {
                    return Outcome::of(Kind::FindFile, result);
                }
                Err(_) => return verdict(kind, result),
            };
            if is_new || opening.truncates {
                entry.is_own.store(true, Relaxed);
                times::stamp(is_new, || Status::of_descriptor(descriptor));
            }
            let is_folder =
                || Status::of_descriptor(descriptor).is_some_and(|it| it.sort == Sort::Folder);
            if opening.reads && !entry.is_own.load(Relaxed) && !is_folder() {
                outside.set(Some(READS_OUTSIDE));
            }
            *file = Some(OpenFile::new(entry, recorder, at));
            verdict(kind, result)
        })
    })
}

/// Makes the `real` calls that read all of `path`, as one event.
#[cfg(rdbg_facade)]
pub(crate) fn read_whole<T: AsRef<[u8]>>(
    path: Path<'_>,
    real: impl FnOnce() -> io::Result<T>,
) -> io::Result<T> {
    at_path(path, real, |call, entry, real| {
        if call.is_special(entry) {
            return real();
        }
        let (kind, outside) = (Kind::ReadFile, call.outside);
        call.perform(entry, kind, &[], |_| match real() {
            Ok(bytes) if entry.is_own.load(Relaxed) => Outcome {
                kind,
                value: crate::recorder::objects::named::preview(bytes.as_ref()),
                result: Ok(bytes),
            },
            result => {
                if !result.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound) {
                    outside.set(Some(READS_OUTSIDE));
                }
                verdict(kind, result)
            }
        })
    })
}

/// Makes the `real` call that asks about `path`.
pub(crate) fn inspect<R>(path: Path<'_>, real: impl FnOnce() -> io::Result<R>) -> io::Result<R> {
    at_path(path, real, |call, entry, real| {
        let outside = call.outside;
        call.perform(entry, Kind::InspectFile, &[], |recorder| {
            let is_file = || Status::of_path(entry.path).is_some_and(|it| it.sort != Sort::Folder);
            if recorder.is_some_and(Recorder::is_scheduled)
                && !entry.is_own.load(Relaxed)
                && is_file()
            {
                outside.set(Some(READS_OUTSIDE));
            }
            verdict(Kind::InspectFile, real())
        })
    })
}

/// What a call changes about a file that is there already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Change {
    Length,
    Permissions,
    Times,
}

impl Change {
    pub(super) fn kind(self) -> Kind {
        if self == Change::Length { Kind::Truncate } else { Kind::ChangeFile }
    }

    /// Makes the `real` call, to the file of which `status` tells.
    pub(super) fn make<R>(
        self,
        status: impl FnOnce() -> Option<Status>,
        real: impl FnOnce() -> io::Result<R>,
    ) -> Outcome<io::Result<R>> {
        let result = real();
        match self {
            Change::Length if result.is_ok() => times::stamp(false, status),
            Change::Times if result.is_ok() => _ = status().map(|it| times::forget(it.inode)),
            _ => {}
        }
        verdict(self.kind(), result)
    }
}

/// Makes the `real` call that makes this `change` to `path`.
pub(crate) fn change<R>(
    path: Path<'_>,
    change: Change,
    real: impl FnOnce() -> io::Result<R>,
) -> io::Result<R> {
    at_path(path, real, |call, entry, real| {
        call.perform(entry, change.kind(), &[], |_| {
            change.make(|| Status::of_path(entry.path), real)
        })
    })
}
