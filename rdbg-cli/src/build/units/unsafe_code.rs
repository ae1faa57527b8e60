//! Which crates of a program have `unsafe` code, and so may share memory that is not recorded.

use std::fs;
use std::path::PathBuf;

use rdbg_debugger::recording::Launch;
use serde::{Deserialize, Serialize};

use super::tokens::{self, Findings};
use super::{Source, Unit};

/// The extension of the file that keeps a unit's result until it is compiled again.
pub(super) const CACHE: &str = "unsafe.json";

/// A crate that has `unsafe` code.
#[derive(Debug, Serialize, Deserialize)]
pub struct UnsafeCrate {
    /// Its package's name. A package's library and its executable are two crates of one name.
    pub name: String,
    /// Its source files, as `file!()` names them.
    pub files: Vec<PathBuf>,
    /// Whether it is a single file, a member of the workspace or a path dependency.
    pub is_own: bool,
    /// Its first `unsafe` block, `unsafe fn` or `unsafe impl`, or else its first `static mut`, as
    /// `file:line:column`.
    pub first: String,
    /// Whether it has an `unsafe impl` of `Send` or `Sync`, or a `static mut`.
    pub shares_memory: bool,
}

/// The crates with `unsafe` code in a program that rdbg has just built, the program's own first.
/// There is no answer if rdbg does not have the sources.
///
/// The runtime and the stand-ins are left out, with the crates that only they depend on.
pub fn unsafe_code(launch: &Launch) -> Option<Vec<UnsafeCrate>> {
    let program = Unit::of_executable(&launch.executable)?;
    let is_real = |unit: &Unit| matches!(unit.source, Source::Original | Source::Hooked);
    let mut units = program.with_dependencies(is_real);
    // rustc links only the dependencies that the code names, and a test names few of its package's.
    if !units.iter().any(|unit| unit.absorbs_dependencies)
        && let Ok(linked) = fs::read_to_string(program.link_arguments_file())
    {
        let file =
            |unit: &Unit| format!("lib{}.", unit.stem.file_name().unwrap_or_default().display());
        units.retain(|unit| unit.is_executable || linked.contains(&file(unit)));
    }
    let results: Option<Vec<_>> = units.iter().filter(|it| is_real(it)).map(cached_scan).collect();
    Some(results?.into_iter().flatten().collect())
}

fn cached_scan(unit: &Unit) -> Option<Option<UnsafeCrate>> {
    let cache = unit.file(CACHE);
    if let Some(result) = fs::read(&cache).ok().and_then(|it| serde_json::from_slice(&it).ok()) {
        return Some(result);
    }
    let result = scan(unit)?;
    // Without the cache, the next call only takes longer.
    let _ = fs::write(cache, serde_json::to_vec(&result).ok()?);
    Some(result)
}

/// What `unit` has, or nothing if its sources cannot be read.
fn scan(unit: &Unit) -> Option<Option<UnsafeCrate>> {
    let (mut files, mut first_unsafe, mut first_sharing) = (Vec::new(), None, None);
    for path in unit.inputs().ok()? {
        let name = unit.remapped(&path);
        // Any other file is more likely data for `include_str!` than code for `include!`.
        let is_rust = path.extension().is_some_and(|extension| extension == "rs");
        let mut findings = Findings::default();
        if first_unsafe.is_none() || first_sharing.is_none() {
            let bytes = fs::read(unit.directory.join(&path)).ok()?;
            let text = str::from_utf8(&bytes).unwrap_or_default();
            // Making tokens is slow, and most files can add nothing.
            let has = |word| text.contains(word);
            if has("unsafe") && (first_unsafe.is_none() || has("Send") || has("Sync"))
                || first_sharing.is_none() && has("static") && has("mut")
            {
                findings =
                    tokens::scan(text, unit.is_test).or((!is_rust).then(Findings::default))?;
            }
        }
        let place = |(line, column)| format!("{}:{line}:{column}", name.display());
        first_unsafe = first_unsafe.or(findings.first_unsafe.map(place));
        first_sharing = first_sharing.or(findings.first_sharing.map(place));
        if is_rust || findings.first_unsafe.or(findings.first_sharing).is_some() {
            files.push(name);
        }
    }
    let (name, is_own, shares_memory) = (unit.name.clone(), unit.is_own, first_sharing.is_some());
    let first = first_unsafe.or(first_sharing);
    Some(first.map(|first| UnsafeCrate { name, files, is_own, first, shares_memory }))
}
