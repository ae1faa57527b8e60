//! Copies each source file that has an event into the recording, which can then be opened
//! anywhere without reading any other file.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, fs};

use super::process::{self, Settings};
use super::{hold, store};
use crate::format::Block;
use crate::format::bytes::{MAX_VARINT, Put};

const LARGEST_SOURCE: u64 = 16 << 20;

pub(super) fn include(file: &'static str) {
    static INCLUDED: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    if !hold(&INCLUDED).insert(file) {
        return;
    }
    let Some(text) = process::settings().and_then(|settings| read(settings, file)) else { return };
    let size = file.len() + text.len() + 2 * MAX_VARINT;
    if let Some(mut chunk) = store::allocate(Block::Source, 0, size) {
        chunk.append(|out| {
            out.string(file.as_bytes());
            out.string(text.as_bytes());
        });
    }
}

fn read(settings: &Settings, file: &str) -> Option<String> {
    let manifest = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from).unwrap_or_default();
    let executable = &settings.launch.executable;
    let (path, found) = (settings.source_root.as_deref().into_iter())
        .chain(manifest.ancestors().filter(|folder| *folder != Path::new("")))
        .chain([settings.launch.directory.as_path()])
        .chain(executable.ancestors())
        .map(|root| root.join(file))
        .find_map(|path| fs::metadata(&path).ok().map(|found| (path, found)))?;
    // A file edited since the build would put the wrong text beside each event.
    let built = fs::metadata(executable).ok()?.modified().ok()?;
    let usable =
        found.is_file() && found.len() <= LARGEST_SOURCE && found.modified().ok()? <= built;
    usable.then(|| fs::read_to_string(path).ok())?
}
