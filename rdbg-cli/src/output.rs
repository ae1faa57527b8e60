//! Writing results: a file appears whole or not at all, and a closed pipe is no error.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Error, Result};
use tempfile::NamedTempFile;

use crate::paths;
use crate::signals;

/// Runs `write` on the file at `path`, or on standard output without one.
pub fn write(path: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let Some(path) = path.filter(|path| !is_standard_output(path)) else {
        return buffered(io::stdout().lock(), write);
    };
    let failed = || format!("cannot write {}", path.display());
    let blame =
        |error: Error| if io_kind(&error).is_some() { error.context(failed()) } else { error };
    let old = fs::metadata(path).ok();
    // Renaming over a device or a pipe would replace it.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return buffered(File::create(path).with_context(failed)?, write).map_err(blame);
    }
    let draft = draft_of(path)?;
    if let Some(old) = old {
        // Not every file system has permissions.
        let _ = draft.as_file().set_permissions(old.permissions());
    }
    buffered(draft.as_file(), write).map_err(blame)?;
    install(draft, path)
}

/// Prints `text` at once, without its colours unless standard output is a terminal.
pub fn print(text: &str) -> Result<()> {
    let mut out = anstream::stdout().lock();
    out.write_all(text.as_bytes())?;
    Ok(out.flush()?)
}

/// Prints the `report` of a command whose `status` is its answer, and stands even if nobody reads.
pub fn conclude(report: &str, status: ExitCode) -> Result<ExitCode> {
    match print(report) {
        Err(error) if !is_closed_pipe(&error) => Err(error),
        _ => Ok(status),
    }
}

/// Makes the folder that the file at `path` is to be in, unless it is there.
pub fn make_folder_of(path: &Path) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))
}

/// A temporary file that [`install`] can put at `path`.
pub fn draft_of(path: &Path) -> Result<NamedTempFile> {
    signals::survive_size_limit();
    let target = behind_links(path);
    let folder = target.parent().filter(|folder| *folder != Path::new(""));
    tempfile::Builder::new()
        .prefix(".rdbg-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder.unwrap_or(Path::new(".")))
        .map_err(|error| io::Error::from(error.kind()))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Puts `draft` in its place with one rename.
pub fn install(draft: NamedTempFile, path: &Path) -> Result<()> {
    // Closed first: an executable cannot be run while it is open for writing.
    let installed = draft.into_temp_path().persist(behind_links(path));
    installed.map_err(|it| it.error).with_context(|| format!("cannot write {}", path.display()))
}

/// A rename would replace a symbolic link, and leave the file that it names as it was.
fn behind_links(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.with_file_name(fs::read_link(link).ok()?));
    let chain = std::iter::successors(Some(path.to_owned()), follow);
    chain.take(MOST_LINKS).last().unwrap_or_default()
}

/// Whether `path` is a link such as `/dev/stdout`, behind which the shell may have opened a file.
fn is_standard_output(path: &Path) -> bool {
    path.is_symlink() && paths::is_same_file(path, Path::new("/proc/self/fd/1"))
}

fn buffered(out: impl Write, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::new(out);
    write(&mut out)?;
    Ok(out.flush()?)
}

/// Whether `error` only says that the reader of our output has gone, as `head` does.
pub fn is_closed_pipe(error: &Error) -> bool {
    io_kind(error) == Some(io::ErrorKind::BrokenPipe)
}

fn io_kind(error: &Error) -> Option<io::ErrorKind> {
    error.chain().find_map(|cause| {
        let io = cause.downcast_ref::<io::Error>().map(io::Error::kind);
        io.or(cause.downcast_ref().and_then(serde_json::Error::io_error_kind))
    })
}
