//! Recordings as files.

use std::path::Path;

use anyhow::{Context, Result, bail};
use rdbg::format::MAGIC;
use rdbg::recording::Recording;
use rdbg::session::Session;

use crate::{input, models, output, paths, text};

/// Whether `path` is named like a recording, or starts like one.
pub fn is_recording(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "rdbg")
        || input::start(path) == Some(MAGIC)
}

/// Reads the recording at `path`, and warns if only a part of it is sound.
pub fn load(path: &Path) -> Result<Recording> {
    let shown = path.display();
    paths::require_existing(path)?;
    if path.extension().is_some_and(|extension| extension == "rs") {
        bail!("{shown} is a program, not a recording; `rdbg record {shown}` makes one");
    }
    if !is_recording(path) && models::is_model(path) {
        bail!("{shown} is a model, not a recording; `rdbg net check {shown}` describes it");
    }
    let recording =
        Recording::read(input::open(path)?).with_context(|| format!("cannot open {shown}"))?;
    if let Some(damage) = &recording.damage {
        text::warn(format_args!("{shown}: {damage}; only what comes before is used"));
    }
    Ok(recording)
}

/// Opens `recording`, and warns if its history lacks some of its events.
pub fn open(recording: Recording) -> Result<Session> {
    let was_damaged = recording.damage.is_some();
    let session = Session::open(recording)?;
    let history = session.view().history;
    if !was_damaged && history.runs().any(|run| history.run(run).has_gaps) {
        text::warn(
            "some events are left out: they cannot be read, or depend on others that the recording lacks",
        );
    }
    Ok(session)
}

/// Writes `recording` to `path`, sealed.
pub fn save(recording: &Recording, path: &Path) -> Result<()> {
    output::write(Some(path), |out| Ok(recording.write(out)?))
}

/// Fails now if a recording could not be saved to `path` later, or should not be.
pub fn check_destination(path: &Path) -> Result<()> {
    let shown = path.display();
    if path.is_dir() {
        bail!("{shown} is a folder; name a file for the recording");
    }
    if path.extension().is_some_and(|extension| extension == "rs") {
        bail!("a recording would overwrite the source file {shown}; name a .rdbg file");
    }
    if path.exists() && !path.is_file() { Ok(()) } else { output::draft_of(path).map(drop) }
}
