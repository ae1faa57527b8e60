//! Whether a dependency's source is still that of its published release.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use serde::Deserialize;

/// The source of the package that Cargo is compiling.
pub struct Origin {
    /// The folder of its manifest.
    folder: PathBuf,
    /// Whether it is a path dependency, which is there to be edited.
    is_path: bool,
    /// The same release in Cargo's cache, if it is there.
    release: Option<PathBuf>,
}

/// What `cargo vendor` writes in each package, and Cargo checks before it compiles one.
#[derive(Deserialize)]
struct Checksums {
    files: HashMap<PathBuf, String>,
    /// A package from git has none.
    package: Option<String>,
}

impl Origin {
    pub fn current(name: &str, is_path: bool) -> Option<Origin> {
        let folder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR")?);
        let release = format!("{name}-{}", env::var("CARGO_PKG_VERSION").ok()?);
        let home = env::var_os("CARGO_HOME").map(PathBuf::from);
        let home = home.or_else(|| Some(env::home_dir()?.join(".cargo"))).unwrap_or_default();
        let registries = fs::read_dir(home.join("registry/src")).into_iter().flatten().flatten();
        let release = registries.map(|it| it.path().join(&release)).find(|it| it.is_dir());
        Some(Origin { folder, is_path, release })
    }

    /// Whether it is a release or a copy of one: only `cargo package` makes this file.
    pub fn was_published(&self) -> bool {
        self.folder.join("Cargo.toml.orig").exists()
    }

    /// Whether it is a release that nobody has edited, as far as can be known.
    pub fn is_unedited(&self) -> bool {
        if self.is_path || !self.was_published() {
            return false;
        }
        if self.folder.ancestors().nth(2).is_some_and(|it| it.ends_with("registry/src")) {
            return true;
        }
        let Some(Checksums { files, package: Some(_) }) = self.checksums() else { return false };
        // Whoever edits a vendored file has to change its checksum, or to take it off the list.
        self.files_under(Path::new("src"))
            .iter()
            .all(|file| self.is_as_released(file).unwrap_or_else(|| files.contains_key(file)))
    }

    /// Whether `file` is as in the release, if Cargo's cache has that to compare with.
    pub fn is_as_released(&self, file: &Path) -> Option<bool> {
        let released = fs::read(self.release.as_ref()?.join(file)).ok();
        Some(released == fs::read(self.folder.join(file)).ok())
    }

    /// The folder of vendored packages that it is in. Cargo does not watch their files.
    pub fn vendor_folder(&self) -> Option<&Path> {
        self.folder.parent().filter(|_| !self.is_path && self.checksums().is_some())
    }

    fn checksums(&self) -> Option<Checksums> {
        serde_json::from_slice(&fs::read(self.folder.join(".cargo-checksum.json")).ok()?).ok()
    }

    fn files_under(&self, path: &Path) -> Vec<PathBuf> {
        match fs::read_dir(self.folder.join(path)) {
            Ok(entries) => entries
                .flatten()
                .flat_map(|it| self.files_under(&path.join(it.file_name())))
                .collect(),
            Err(_) => vec![path.to_owned()],
        }
    }
}
