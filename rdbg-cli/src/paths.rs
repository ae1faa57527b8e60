//! Paths that the user typed.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result, bail};
use rdbg_debugger::session::nearest;

/// The metadata of `path`, or an error that suggests a near name.
pub fn require_existing(path: &Path) -> Result<fs::Metadata> {
    let shown = path.display();
    match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => match near_name(path) {
            Some(near) => bail!("{shown} does not exist; did you mean {}?", near.display()),
            None => bail!("{shown} does not exist"),
        },
        other => other.with_context(|| format!("cannot read {shown}")),
    }
}

/// Whether both name one existing file.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    let identity = |path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    identity(a).is_some() && identity(a) == identity(b)
}

/// The file beside the missing `path` whose name is most like it.
fn near_name(path: &Path) -> Option<PathBuf> {
    let wanted = path.file_name()?.to_str()?;
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    let mut names: Vec<String> = fs::read_dir(folder.unwrap_or(Path::new(".")))
        .ok()?
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .filter(|name| name != wanted)
        .collect();
    names.sort();
    let spellings = ["", ".rs", ".rdbg"].map(|extension| format!("{wanted}{extension}"));
    spellings
        .iter()
        .find_map(|wanted| nearest(wanted, &names))
        .map(|near| path.with_file_name(near))
}
