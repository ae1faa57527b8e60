//! Compiles well-known synchronisation crates so that they record as locks and channels.
//!
//! Some are replaced by a stand-in from the facade's folder. Others stay themselves, but are
//! compiled from a copy that has the [`hooks`](super::hooks) added.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

use super::hooks::{self, Hooks};
use crate::build::facade::{Facade, joined};
use crate::text;

/// The packages, separated by commas, that the user wants compiled as they are.
pub const AS_THEY_ARE: &str = "RDBG_REAL_CRATES";

/// What decides how these crates are compiled, and so needs a target folder to itself.
pub fn recipe() -> impl std::hash::Hash {
    (include_str!("ecosystem.rs"), hooks::recipe(), env::var_os(AS_THEY_ARE))
}

/// How a crate is compiled.
enum Treatment {
    /// The stand-in of the same name takes its place.
    StandIn,
    /// These of its files get hooks.
    Hooks(Hooks),
    /// It stays as it is, for this reason.
    Uncovered(String),
}

/// The published dependency that Cargo is compiling.
pub struct Package {
    name: String,
    /// Such as `0.12`.
    series: String,
    treatment: Treatment,
}

impl Package {
    /// The crate being compiled, if it is one of those. `has_feature` tells what Cargo turned on.
    pub fn current(has_feature: impl Fn(&str) -> bool) -> Option<Package> {
        let variable = |name| env::var(name).ok();
        let name = variable("CARGO_PKG_NAME")?;
        let series = [variable("CARGO_PKG_VERSION_MAJOR")?, variable("CARGO_PKG_VERSION_MINOR")?];
        let series = series.join(".");
        // Only `cargo package` makes this file. A fork or a checkout may hold anything.
        let is_published =
            Path::new(&env::var_os("CARGO_MANIFEST_DIR")?).join("Cargo.toml.orig").exists();
        let is_declined =
            variable(AS_THEY_ARE).is_some_and(|names| names.split(',').any(|it| it == name));
        if is_declined || variable("CARGO_PRIMARY_PACKAGE").is_some() {
            return None;
        }

        let uncovered = |reason: &str| Treatment::Uncovered(reason.into());
        let treatment = match (name.as_str(), series.as_str()) {
            ("parking_lot" | "crossbeam-channel" | "crossbeam-queue", _) if !is_published => {
                uncovered("is not a published release")
            }
            ("crossbeam-channel", "0.5") | ("crossbeam-queue", "0.3") => Treatment::StandIn,
            ("crossbeam-channel", _) => uncovered("is not 0.5"),
            ("crossbeam-queue", _) => uncovered("is not 0.3"),
            ("crossbeam-utils", "0.8") if is_published => Treatment::Hooks(hooks::CROSSBEAM_UTILS),
            ("parking_lot", _) if has_feature("deadlock_detection") => {
                uncovered("has the feature deadlock_detection")
            }
            ("parking_lot", "0.12" | "0.13") => Treatment::StandIn,
            ("parking_lot", _) => uncovered("is not 0.12 or 0.13"),
            ("lock_api", "0.4" | "0.5") if is_published => Treatment::Hooks(hooks::LOCK_API),
            ("parking_lot_core", "0.9" | "0.10") if is_published => {
                Treatment::Hooks(hooks::PARKING_LOT_CORE)
            }
            ("tracing-core", "0.1") if is_published => Treatment::Hooks(hooks::TRACING_CORE),
            _ => return None,
        };
        Some(Package { name, series, treatment })
    }

    /// Whether its atomics tell nothing. Those of `lock_api` only let a thread know its own lock.
    pub fn keeps_real_atomics(&self) -> bool {
        self.name == "lock_api"
    }

    /// Changes rustc's `arguments`, by which it writes into the folder `out`.
    pub fn adapt(&self, arguments: &mut Vec<OsString>, out: &Path, facade: &Facade) -> Result<()> {
        let Package { name, series, treatment } = self;
        let version = env::var("CARGO_PKG_VERSION")?;
        let root = arguments.iter().position(|it| Path::new(it).ends_with("src/lib.rs"));
        match (treatment, root) {
            (Treatment::Uncovered(reason), _) => text::warn(format_args!(
                "{name} {version} {reason}, so it is recorded as its inner atomics"
            )),
            (_, None) => text::warn(format_args!(
                "cannot find the source of {name} {version}, so it is compiled as it is"
            )),
            (Treatment::StandIn, Some(root)) => {
                arguments[root] = facade.stand_in_source(&name.replace('-', "_")).into();
                for argument in arguments.iter_mut() {
                    if argument.as_encoded_bytes().starts_with(b"--edition=") {
                        *argument = "--edition=2024".into();
                    }
                }
                arguments.push(format!("--cfg=rdbg_version=\"{series}\"").into());
            }
            (Treatment::Hooks(files), Some(root)) => {
                let source = PathBuf::from(&arguments[root]).with_file_name("");
                let copy = copy_with_hooks(&source, &out.join(format!("{name}-{version}")), files)
                    .with_context(|| format!("cannot copy the source of {name} {version}"))?;
                arguments[root] = copy.join("lib.rs").into();
                // The lines are the same, so events and panics can name the original.
                let mut remapping = joined("--remap-path-prefix=", &copy);
                remapping.push(joined("=", &source));
                arguments.push(remapping);
            }
        }
        arguments.push(facade.runtime_as("rdbg_runtime"));
        Ok(())
    }
}

/// Makes `copy` the folder `source` with hooks in its `files`, unless an earlier build has.
fn copy_with_hooks(source: &Path, copy: &Path, files: Hooks) -> Result<PathBuf> {
    if !copy.exists() {
        let draft = tempfile::tempdir_in(copy.with_file_name(""))?;
        copy_folder(source, draft.path(), files)?;
        // Another compiler may have been faster.
        fs::rename(draft.path(), copy)
            .or_else(|it| if copy.exists() { Ok(()) } else { Err(it) })?;
    }
    Ok(copy.to_owned())
}

fn copy_folder(source: &Path, copy: &Path, files: Hooks) -> Result<()> {
    fs::create_dir_all(copy)?;
    for entry in fs::read_dir(source)? {
        let entry = entry?;
        let (from, to) = (entry.path(), copy.join(entry.file_name()));
        if from.is_dir() {
            copy_folder(&from, &to, files)?;
            continue;
        }
        if let Some((_, edit)) = files.iter().find(|(name, _)| from.ends_with(name)) {
            let original = fs::read_to_string(&from)?;
            let edited = edit(&original).unwrap_or_else(|| {
                text::warn(format_args!(
                    "{} is not as rdbg expects, so it is compiled as it is; `cargo update` may help",
                    from.display()
                ));
                original
            });
            fs::write(&to, edited)?;
        } else {
            fs::write(&to, fs::read(&from)?)?;
        }
        // Cargo would compile again after a source that is newer than the start of this build.
        fs::File::open(&to)?.set_modified(entry.metadata()?.modified()?)?;
    }
    Ok(())
}
