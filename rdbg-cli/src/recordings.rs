//! Recordings as files.

use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, bail};
use rdbg_debugger::history::History;
use rdbg_debugger::recording::Recording;
use rdbg_debugger::session::Session;
use rdbg_format::MAGIC;

use crate::progress::Progress;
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
    let size = path.metadata().map_or(0, |it| it.len());
    let file = Watched { file: input::open(path)?, size, read: 0, progress: Progress::start() };
    let recording = Recording::read(file).with_context(|| format!("cannot open {shown}"))?;
    if let Some(damage) = &recording.damage {
        text::warn(format_args!("{shown}: {damage}; only what comes before is used"));
    }
    Ok(recording)
}

/// A file that shows how much of it has been read.
struct Watched<R> {
    file: R,
    size: u64,
    read: u64,
    progress: Progress,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.file.read(buffer)?;
        self.read += read as u64;
        self.progress.bar("Reading", self.read as f64 / self.size as f64);
        Ok(read)
    }
}

/// The history of `recording`, with a warning if it lacks some of its events.
pub fn history(recording: &Recording) -> History {
    let mut progress = Progress::start();
    let history = History::with_progress(recording, &mut |done| progress.bar("Opening", done));
    drop(progress);
    if recording.damage.is_none() && history.runs().any(|run| history.run(run).has_gaps) {
        text::warn(
            "some events are left out: they cannot be read, or depend on others that the recording lacks",
        );
    }
    history
}

/// Opens `recording` at its end.
pub fn open(recording: Recording) -> Result<Session> {
    let history = history(&recording);
    open_with(recording, history)
}

/// As [`open`], with the `history` that was made of the recording.
pub fn open_with(recording: Recording, history: History) -> Result<Session> {
    let mut session = Session::at_start(recording, history)?;
    session.end(None);
    Ok(session)
}

/// Readies `session` for commands that someone waits for.
pub fn prepare(session: &Session) {
    let mut progress = Progress::start();
    session.prepare(&mut |done| progress.bar("Indexing", done));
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
