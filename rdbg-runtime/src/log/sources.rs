//! Copies each source file that has an event into the recording, which can then be opened
//! anywhere without reading any other file.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::heap::HeapBox;
use super::settings::{self, Settings};
use super::store;
use super::table::Table;
use crate::format::bytes::{Filler, MAX_VARINT, Put};
use crate::format::{Block, mix, source};
use crate::os::hold;

/// The folders that the compiler may have been run in, starting with the one that is `given`.
pub(crate) fn roots(given: Option<OsString>, executable: &Path) -> Vec<PathBuf> {
    let manifest = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from).unwrap_or_default();
    (given.map(PathBuf::from).into_iter())
        .chain(manifest.ancestors().map(PathBuf::from))
        .chain(env::current_dir())
        .chain(executable.ancestors().map(PathBuf::from))
        .filter(|folder| folder != Path::new(""))
        .collect()
}

/// Copies `file`, unless that has been tried. It does not allocate, for a signal handler's sake.
pub(crate) fn include(file: &'static str) {
    static TRIED: Mutex<Table<()>> = Mutex::new(Table::new());
    let hash = file.bytes().fold(0, |hash, byte| mix(hash, byte.into()));
    if !hold(&TRIED).insert(hash as usize, ()) {
        return;
    }
    let Some((mut source, size)) = settings::get().and_then(|it| open(it, file)) else {
        return;
    };
    if let Some(mut chunk) = store::allocate(Block::Source, 0, file.len() + size + 2 * MAX_VARINT) {
        chunk.append(|out| {
            out.string(file.as_bytes());
            out.varint(size as u64);
            let text = &mut out.room[out.filled..][..size];
            let is_sound = source.read_exact(text).is_ok() && str::from_utf8(text).is_ok();
            out.filled = if is_sound { out.filled + size } else { 0 };
        });
    }
}

/// The file and its size.
fn open(settings: &Settings, file: &str) -> Option<(File, usize)> {
    let (path, found) = settings.source_roots.iter().find_map(|root| {
        let path = join(root, file);
        fs::metadata(OsStr::from_bytes(&path)).ok().map(|found| (path, found))
    })?;
    // A file edited since the build would put the wrong text beside each event.
    let built = fs::metadata(&settings.launch.executable).ok()?.modified().ok()?;
    let usable =
        found.is_file() && found.len() <= source::LARGEST && found.modified().ok()? <= built;
    Some((usable.then(|| File::open(OsStr::from_bytes(&path)))?.ok()?, found.len() as usize))
}

fn join(root: &Path, file: &str) -> HeapBox<[u8]> {
    let root = root.as_os_str().as_bytes();
    let parts: &[&[u8]] =
        if file.starts_with('/') { &[file.as_bytes()] } else { &[root, b"/", file.as_bytes()] };
    let mut path = HeapBox::from_fn(parts.iter().map(|part| part.len()).sum(), || 0);
    let mut out = Filler { room: &mut path, filled: 0 };
    parts.iter().for_each(|part| out.put(part));
    path
}
