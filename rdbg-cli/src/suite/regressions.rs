//! The files in which a package keeps the schedules that once failed.

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
use rdbg_debugger::search::{Regression, SyntaxError};
use rdbg_debugger::session::Session;

use super::Test;
use crate::input::Source;
use crate::output;

/// In a package's folder. It has a folder for each executable.
const FOLDER: &str = "rdbg-regressions";
const EXTENSION: &str = "txt";

/// Every regression of the package in `folder`, with its file. A file says itself which test it is
/// for, so it may be renamed.
pub(super) fn load(folder: &Path) -> Result<Vec<(PathBuf, Regression)>> {
    let mut files = Vec::new();
    for entry in entries(&folder.join(FOLDER))? {
        files.extend(if entry.is_dir() { entries(&entry)? } else { vec![entry] });
    }
    files.retain(|file| file.extension().is_some_and(|extension| extension == EXTENSION));
    files.into_iter().map(|file| read(&file).map(|regression| (file, regression))).collect()
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect()),
    };
    let mut entries: Vec<_> =
        entries.with_context(|| format!("cannot read {}", folder.display()))?;
    entries.sort();
    Ok(entries)
}

fn read(file: &Path) -> Result<Regression> {
    let source = Source::read(file)?;
    source.well_encoded()?.text.parse().map_err(|error: SyntaxError| {
        source.error_at(error.line, 1, format_args!("{error}; restore the file, or delete it"))
    })
}

/// The schedule of the run that `session` has open, as a regression of these `[target, test]`.
pub fn of(names: [&str; 2], session: &Session) -> Result<Regression> {
    let view = session.view();
    Regression::of(names, session.recording(), view.history, view.guide)
        .context("its threads take too many turns")
}

/// Writes the failure of `test` that `session` has open to a new file, and gives that.
pub fn keep(test: &Test, session: &Session) -> Result<PathBuf> {
    let text = of([test.target(), &test.name], session)?.to_string();
    let folder = test.executable.built.package_folder.join(FOLDER);
    let mut file = folder.join(test.file_name(EXTENSION));
    let mut number = 1;
    while file.exists() && fs::read_to_string(&file).ok().is_none_or(|other| other != text) {
        number += 1;
        file = folder.join(test.file_name(&format!("{number}.{EXTENSION}")));
    }
    output::make_folder_of(&file)?;
    output::write(Some(&file), |out| Ok(out.write_all(text.as_bytes())?))?;
    Ok(file)
}
