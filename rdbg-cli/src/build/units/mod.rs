//! What is known of each crate that rdbg has compiled. As in Cargo, one run of rustc is a *unit*.
//!
//! A unit's notes lie beside rustc's own output, so they last exactly as long as the build does.

pub mod dep_info;
mod tokens;
pub mod unsafe_code;

use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use self::dep_info::DepInfo;

const NOTES: &str = "unit.json";

/// One compiled crate of a program. Build scripts and procedural macros have none.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Unit {
    /// The path of its output, without `lib` or an extension, such as `deps/tokio-0123abcd`.
    pub stem: PathBuf,
    /// Its package's name, or a single file's crate name.
    pub name: String,
    /// Whether it is a single file, a member of the workspace or a path dependency.
    pub is_own: bool,
    pub is_executable: bool,
    /// Whether it was compiled with `--test`.
    pub is_test: bool,
    /// Whether it is a test with Rust's own harness.
    pub has_harness: bool,
    /// Whether it takes in its dependencies itself, as with LTO, and the linker is not told of them.
    pub absorbs_dependencies: bool,
    pub source: Source,
    /// rustc's working directory.
    pub directory: PathBuf,
    /// Each `--remap-path-prefix` of the user's.
    pub remappings: Vec<(PathBuf, PathBuf)>,
    /// The stems of the crates that it may use.
    pub dependencies: Vec<PathBuf>,
}

/// What rustc was given to compile.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Source {
    #[default]
    Original,
    /// A copy with hooks, whose lines are the original's.
    Hooked,
    StandIn,
    /// A re-export of rdbg's runtime.
    Runtime,
}

impl Unit {
    /// Keeps these notes, and drops what was derived from an earlier build.
    pub fn save(&self) -> io::Result<()> {
        // Usually there is no such file.
        let _ = fs::remove_file(self.file(unsafe_code::CACHE));
        fs::write(self.file(NOTES), serde_json::to_vec(self)?)
    }

    pub fn load(stem: &Path) -> Option<Unit> {
        let unit =
            serde_json::from_slice(&fs::read(stem.with_added_extension(NOTES)).ok()?).ok()?;
        Some(Unit { stem: stem.to_owned(), ..unit })
    }

    /// The unit that made `executable`, which may be Cargo's hard link to it under a shorter name.
    fn of_executable(executable: &Path) -> Option<Unit> {
        Unit::load(executable).or_else(|| {
            let inode = |path: &Path| fs::metadata(path).ok().map(|it| (it.dev(), it.ino()));
            let (folder, wanted) = (executable.parent()?, inode(executable)?);
            let folders = [folder.join("deps"), folder.to_owned()];
            let files = folders.iter().flat_map(fs::read_dir).flatten().flatten();
            files
                .map(|file| file.path())
                .filter(|path| path.extension().is_none() && inode(path) == Some(wanted))
                .find_map(|path| Unit::load(&path))
        })
    }

    /// The stem of a library that `--extern` names.
    pub fn stem_of(library: &Path) -> Option<PathBuf> {
        Some(library.with_file_name(library.file_stem()?.to_str()?.strip_prefix("lib")?))
    }

    /// The file in which rustc lists what it read.
    pub fn dep_info_file(&self) -> PathBuf {
        self.file("d")
    }

    /// The file in which rustc gives the linker's command line.
    pub fn link_arguments_file(&self) -> PathBuf {
        self.file("link-args")
    }

    /// The files that rustc read, as it names them from its working directory.
    pub fn inputs(&self) -> io::Result<Vec<PathBuf>> {
        Ok(DepInfo::parse(&fs::read_to_string(self.dep_info_file())?).files)
    }

    /// `path` as `file!()` gives it. Of several remappings that match, rustc takes the last.
    pub fn remapped(&self, path: &Path) -> PathBuf {
        let apply = |(from, to): &(PathBuf, PathBuf)| Some(to.join(path.strip_prefix(from).ok()?));
        self.remappings.iter().rev().find_map(apply).unwrap_or_else(|| path.to_owned())
    }

    /// This unit and all that it depends on through units that `is_followed`, the nearest first.
    pub fn with_dependencies(&self, is_followed: impl Fn(&Unit) -> bool) -> Vec<Unit> {
        let (mut units, mut seen, mut next) = (vec![self.clone()], HashSet::new(), 0);
        while let Some(unit) = units.get(next) {
            next += 1;
            if is_followed(unit) {
                let stems = unit.dependencies.iter().filter(|&stem| seen.insert(stem.clone()));
                let found: Vec<Unit> = stems.filter_map(|stem| Unit::load(stem)).collect();
                units.extend(found);
            }
        }
        units
    }

    fn file(&self, extension: &str) -> PathBuf {
        self.stem.with_added_extension(extension)
    }
}
