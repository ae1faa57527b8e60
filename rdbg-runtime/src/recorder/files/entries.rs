//! The calls that make, rename and remove the entries of folders.

use std::cell::Cell;
use std::io;
use std::iter::successors;
use std::sync::atomic::Ordering::Relaxed;

use super::table::Entry;
use super::{Call, Path, at_path, times, verdict};
use crate::format::{Kind, mix};
use crate::os::Status;

/// Makes the `real` call that makes the folder `path`.
pub(crate) fn make_folder<R>(
    path: Path<'_>,
    real: impl FnOnce() -> io::Result<R>,
) -> io::Result<R> {
    at_path(path, real, |call, entry, real| {
        // The user's own code more likely makes a folder that stays, and does not mind finding it.
        if call.at.place().is_none_or(|place| place.file.starts_with('/')) {
            entry.check_free(&call)?;
        }
        call.make_folders(entry, real)
    })
}

/// Makes the `real` calls that make the folder `path` and those that lead to it, as one event.
#[cfg(rdbg_facade)]
pub(crate) fn make_folders(
    path: Path<'_>,
    real: impl FnOnce() -> io::Result<()>,
) -> io::Result<()> {
    at_path(path, real, |call, entry, real| call.make_folders(entry, real))
}

impl Call<'_> {
    fn make_folders<R>(
        self,
        entry: &'static Entry,
        real: impl FnOnce() -> io::Result<R>,
    ) -> io::Result<R> {
        thread_local!(static MADE: Cell<u64> = const { Cell::new(0) });
        self.perform(entry, Kind::MakeFolder, entry.bracket().as_slice(), |recorder| {
            let is_missing = |it: &&Entry| Status::of_path(it.path).is_none();
            let missing =
                Vec::from_iter(successors(Some(entry), |it| it.parent).take_while(is_missing));
            let result = real();
            for folder in missing {
                folder.note_change(recorder, result.is_ok());
                if result.is_ok() {
                    folder.is_own.store(true, Relaxed);
                    times::stamp(true, || Status::of_path(folder.path));
                    let maker = recorder.map_or(0, |recorder| recorder.life.key.0);
                    folder.anchor.store(mix(maker, MADE.replace(MADE.get() + 1)), Relaxed);
                }
            }
            verdict(Kind::MakeFolder, result)
        })
    }
}

/// Makes the `real` call that makes `path` another name for some file.
pub(crate) fn link<R>(path: Path<'_>, real: impl FnOnce() -> io::Result<R>) -> io::Result<R> {
    at_path(path, real, |call, entry, real| {
        call.outside.set(Some("gives a file a second name"));
        call.perform(entry, Kind::CreateFile, entry.bracket().as_slice(), |recorder| {
            let result = real();
            entry.note_change(recorder, result.is_ok());
            verdict(Kind::CreateFile, result)
        })
    })
}

/// Makes the `real` call that removes `path`, which may be a folder if it `is_folder`.
pub(crate) fn remove<R>(
    path: Path<'_>,
    is_folder: bool,
    real: impl FnOnce() -> io::Result<R>,
) -> io::Result<R> {
    let kind = if is_folder { Kind::RemoveFolder } else { Kind::RemoveFile };
    at_path(path, real, |call, entry, real| {
        if entry.was_left_over.load(Relaxed) {
            call.outside.set(Some("waits for a file that it did not make"));
        }
        call.perform(entry, kind, entry.bracket().as_slice(), |recorder| {
            let result = real();
            entry.note_change(recorder, result.is_ok());
            entry.is_own.fetch_and(result.is_err(), Relaxed);
            verdict(kind, result)
        })
    })
}

/// Makes the `real` call that renames `from` as `to`.
pub(crate) fn rename<R>(
    from: Path<'_>,
    to: Path<'_>,
    real: impl FnOnce() -> io::Result<R>,
) -> io::Result<R> {
    at_path(to, real, |mut call, to, real| {
        let Some(from) = call.resolve(from) else { return real() };
        from.object.note_use(call.recorder.as_deref(), Kind::BeginRename);
        let is_move = from.parent.map(|it| it.path) != to.parent.map(|it| it.path);
        let source = (&from.object, [Kind::BeginRename, Kind::EndRename]);
        let brackets = [from.bracket().filter(|_| is_move), to.bracket(), Some(source)];
        call.perform(
            to,
            Kind::ReplaceFile,
            &Vec::from_iter(brackets.into_iter().flatten()),
            |recorder| {
                let result = real();
                [from, to]
                    .into_iter()
                    .for_each(|entry| entry.note_change(recorder, result.is_ok()));
                if result.is_ok() {
                    to.is_own.store(from.is_own.swap(false, Relaxed), Relaxed);
                    from.renames.fetch_add(1, Relaxed);
                }
                verdict(Kind::ReplaceFile, result)
            },
        )
    })
}
