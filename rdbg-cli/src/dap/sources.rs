//! Which of the editor's files is which of the recording's.
//!
//! A frame points at a file only while that has the recorded text. Otherwise the editor is sent
//! the recording's own copy. A recording is data from elsewhere, so only files that the editor
//! names or that lie in the working folder are compared with it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs};

use anyhow::{Context, Result, bail};
use rdbg_debugger::history::Site;
use rdbg_debugger::session::{Session, View};
use serde_json::{Value as Json, json};
use unicode_width::UnicodeWidthChar;

use super::Adapter;
use super::protocol::{GetSource, Source};

/// What the adapter knows of files.
#[derive(Default)]
pub struct Sources {
    /// Whether the program was built just now, so that its paths are the user's own.
    pub are_local: bool,
    /// The files that the editor has set breakpoints in.
    pub named: Vec<PathBuf>,
    /// The recorded files that were given a `sourceReference`, from 1.
    copies: Vec<Arc<str>>,
}

impl Adapter {
    /// The protocol's `Source` for a recorded `file`.
    pub(super) fn describe_source(&mut self, file: &Arc<str>) -> Option<Json> {
        let session = self.session()?;
        let (view, origin) = (session.view(), origin(session, file));
        let name = origin.file_name()?.to_string_lossy().into_owned();
        let folder = env::current_dir().and_then(fs::canonicalize).ok();
        let may_read = |path: &PathBuf| {
            let real = path.canonicalize().ok().zip(folder.as_ref());
            self.sources.are_local || real.is_some_and(|(path, folder)| path.starts_with(folder))
        };
        let unnamed = [Some(origin.clone()), folder.as_ref().map(|folder| folder.join(&**file))];
        let named = self.sources.named.iter().filter(|path| path.file_name() == origin.file_name());
        let mut candidates = named.cloned().chain(unnamed.into_iter().flatten().filter(may_read));
        let is_unrecorded = view.sources.text(file).is_none();
        let fits = |path: &PathBuf| match is_unrecorded {
            true => path.ends_with(&**file),
            false => has_recorded_text(&view, file, path) == Some(true),
        };
        if let Some(path) = candidates.find(fits) {
            return Some(json!({ "name": name, "path": path.to_string_lossy() }));
        }
        let path = origin.to_string_lossy();
        if is_unrecorded {
            return Some(json!({ "name": name, "path": path, "presentationHint": "deemphasize" }));
        }
        let copies = &mut self.sources.copies;
        if !copies.contains(file) {
            copies.push(Arc::clone(file));
        }
        let reference = copies.iter().position(|copy| copy == file)? + 1;
        Some(
            json!({ "name": name, "path": path, "sourceReference": reference, "origin": "as recorded" }),
        )
    }

    pub(super) fn source(&self, asked: GetSource) -> Result<Json> {
        let source = asked.source.unwrap_or(Source { path: None, source_reference: None });
        let source_reference = source.source_reference.or(asked.source_reference);
        let session = self.session().context("only a recording has sources")?;
        let (file, _) =
            self.sources.recorded_file(session, &Source { source_reference, ..source })?;
        let text = session.view().sources.text(&file);
        Ok(
            json!({ "content": text.with_context(|| format!("the recording has no text of {file}"))? }),
        )
    }
}

impl Sources {
    /// The recorded file that `source` is, and whether it has been edited since.
    pub fn recorded_file(&self, session: &Session, source: &Source) -> Result<(Arc<str>, bool)> {
        if let Some(index) = source.source_reference.and_then(|it| it.checked_sub(1)) {
            return Ok((self.copies.get(index).context("there is no such source")?.clone(), false));
        }
        let (view, path) =
            (session.view(), source.path.as_ref().context("the source has no path")?);
        let mut namesakes = view.files();
        namesakes.retain(|file| Path::new(&**file).file_name() == path.file_name());
        let is_same = |file: &str| has_recorded_text(&view, file, path);
        if let Some(file) = namesakes.iter().find(|file| origin(session, file) == *path) {
            return Ok((file.clone(), is_same(file) == Some(false)));
        }
        if let Some(file) = namesakes.iter().find(|file| is_same(file) == Some(true)) {
            return Ok((file.clone(), false));
        }
        match view.find_file(&path.to_string_lossy()) {
            Ok(file) if is_same(&file).is_none() => Ok((file, false)),
            Ok(file) => bail!("this is not the {file} that was recorded"),
            Err(_) => bail!("no recorded event is in this file"),
        }
    }
}

/// The column of `site` from 1, in UTF-16 code units, if the recording has the text of its line.
///
/// `#[rdbg::trace]` takes its columns from `column!`, which counts characters. The others come from
/// `Location`, which counts as a terminal shows them, with four for a tab.
pub fn utf16_column(view: &View<'_>, site: &Site) -> u32 {
    let width = |character: char| match character {
        _ if !site.name.is_empty() => 1,
        '\t' => 4,
        _ => character.width().unwrap_or(1) as u32,
    };
    let (mut column, mut units) = (1, 1);
    for character in view.sources.line(site).unwrap_or("").chars() {
        // A character without width, such as an accent, belongs to the one before it.
        if column >= site.column && width(character) > 0 {
            break;
        }
        column += width(character);
        units += character.len_utf16() as u32;
    }
    units.saturating_add(site.column.saturating_sub(column))
}

/// Where `file` was when it was recorded.
fn origin(session: &Session, file: &str) -> PathBuf {
    let launch = session.recording().runs.iter().find_map(|run| run.launch());
    launch.map_or(Path::new(""), |launch| launch.source_root()).join(file).components().collect()
}

/// Whether `path` has the text of the recorded `file`, if both can be had.
fn has_recorded_text(view: &View<'_>, file: &str, path: &Path) -> Option<bool> {
    let recorded = view.sources.text(file)?;
    let text = path.is_file().then(|| fs::read_to_string(path).ok())??;
    Some(text.trim_start_matches('\u{feff}').lines().eq(recorded.lines()))
}
