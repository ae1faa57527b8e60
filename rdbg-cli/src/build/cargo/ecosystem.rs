//! Compiles well-known crates so that they record as locks and channels, or repeat their seeds.
//!
//! Some are replaced by a stand-in from the facade's folder. Others stay themselves, but are
//! compiled from a copy that has the [`hooks`](super::hooks) added.

use std::ffi::OsString;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

use super::hooks::{self, Hooks, Rewrite};
use super::options::Options;
use super::origin::Origin;
use crate::build::facade::{Facade, joined};
use crate::build::units::{Source, Unit, dep_info};
use crate::text;

const ROOT: &str = "src/lib.rs";

/// The one file that hooks replace rather than add to.
const PARKER: &str = "src/thread_parker/linux.rs";

/// How a crate is compiled.
enum Treatment {
    /// The stand-in of the same name takes its place.
    StandIn,
    /// The crate is copied, and these of its files get hooks.
    Hooks(Hooks),
    /// The crate is copied, and gets all of these hooks or none. The text says what is lost then.
    Whole(fn(&Path) -> Result<Rewrite, String>, &'static str),
    /// The crate stays as it is, for this reason.
    Uncovered(String),
}

/// The well-known dependency that Cargo is compiling.
pub struct Package {
    name: String,
    /// The series of compatible versions, such as `0.12`.
    series: String,
    origin: Origin,
    /// The folder that has its `src`, as rustc's arguments name it.
    folder: Option<PathBuf>,
    treatment: Treatment,
}

impl Package {
    /// The package of `unit`, if it is one of those.
    pub fn current(unit: &Unit, options: &Options) -> Option<Package> {
        let variable = |name| env::var(name).ok();
        let name = unit.name.clone();
        let series = [variable("CARGO_PKG_VERSION_MAJOR")?, variable("CARGO_PKG_VERSION_MINOR")?];
        let series = series.join(".");
        if variable("CARGO_PRIMARY_PACKAGE").is_some() {
            return None;
        }
        // A stand-in would hide an edit. Hooks keep one, but fit only what derives from a release.
        let origin = Origin::current(&name, unit.is_own)?;
        let takes_hooks = origin.was_published();

        let uncovered = |reason: &str| Treatment::Uncovered(reason.into());
        let is_major =
            |majors: &[&str]| majors.iter().any(|it| series.split('.').next() == Some(it));
        let treatment = match (name.as_str(), series.as_str()) {
            ("parking_lot", _) if options.has_feature("deadlock_detection") => {
                uncovered("has the feature deadlock_detection")
            }
            ("parking_lot" | "crossbeam-channel" | "crossbeam-queue", _)
                if !origin.is_unedited() =>
            {
                uncovered("is not a published release, or may have been edited")
            }
            ("crossbeam-channel", "0.5") | ("crossbeam-queue", "0.3") => Treatment::StandIn,
            ("crossbeam-channel", _) => uncovered("is not 0.5"),
            ("crossbeam-queue", _) => uncovered("is not 0.3"),
            ("crossbeam-utils", "0.8") if takes_hooks => Treatment::Hooks(hooks::CROSSBEAM_UTILS),
            ("parking_lot", "0.12" | "0.13") => Treatment::StandIn,
            ("parking_lot", _) => uncovered("is not 0.12 or 0.13"),
            ("lock_api", "0.4" | "0.5") if takes_hooks => Treatment::Hooks(hooks::LOCK_API),
            ("parking_lot_core", "0.9" | "0.10") if takes_hooks => parker_treatment(&origin),
            ("tracing-core", "0.1") if takes_hooks => Treatment::Hooks(hooks::TRACING_CORE),
            ("ahash", "0.7" | "0.8") if takes_hooks => Treatment::Hooks(hooks::AHASH),
            ("foldhash", "0.1" | "0.2") if takes_hooks => Treatment::Hooks(hooks::FOLDHASH),
            ("mio", _) if takes_hooks => Treatment::Hooks(hooks::MIO),
            ("async-executor", _) if takes_hooks && is_major(&["1"]) => {
                Treatment::Hooks(hooks::ASYNC_EXECUTOR)
            }
            ("async-io", _) if takes_hooks && is_major(&["1", "2"]) => {
                Treatment::Hooks(hooks::ASYNC_IO)
            }
            ("polling", _) if takes_hooks && is_major(&["2", "3"]) => {
                Treatment::Hooks(hooks::POLLING)
            }
            ("rustix", _) if takes_hooks && (series == "0.38" || is_major(&["1"])) => {
                Treatment::Hooks(hooks::RUSTIX)
            }
            ("tokio", _) if takes_hooks => tokio_treatment(options),
            ("tokio-util", "0.7") if takes_hooks && has_hooked_tokio(unit) => {
                Treatment::Whole(hooks::tokio_util, "it is recorded as its inner locks")
            }
            _ => return None,
        };
        let root = options.all().map(Path::new).find(|it| it.ends_with(ROOT));
        let folder = root.and_then(|root| root.ancestors().nth(2)).map(PathBuf::from);
        Some(Package { name, series, origin, folder, treatment })
    }

    /// Whether its atomics tell nothing. Those of `lock_api` only let a thread know its own lock.
    pub fn keeps_real_atomics(&self) -> bool {
        self.name == "lock_api"
    }

    /// Changes rustc's `arguments` for `unit`, and says what they now compile.
    pub fn adapt(
        &self,
        arguments: &mut Vec<OsString>,
        unit: &Unit,
        facade: &Facade,
    ) -> Result<Source> {
        let Package { name, series, treatment, .. } = self;
        let version = env::var("CARGO_PKG_VERSION")?;
        let root = arguments.iter().position(|it| Path::new(it).ends_with(ROOT));
        arguments.push(facade.runtime_as("rdbg_runtime"));
        match (treatment, root.zip(self.folder.as_deref())) {
            (Treatment::Uncovered(reason), _) => {
                text::warn(format_args!(
                    "{name} {version} {reason}, so it is recorded as its inner atomics"
                ));
                Ok(Source::Original)
            }
            (_, None) => {
                text::warn(format_args!(
                    "cannot find the source of {name} {version}, so it is compiled as it is"
                ));
                Ok(Source::Original)
            }
            (Treatment::StandIn, Some((root, _))) => {
                arguments[root] = facade.stand_in_source(&name.replace('-', "_")).into();
                for argument in arguments.iter_mut() {
                    if argument.as_encoded_bytes().starts_with(b"--edition=") {
                        *argument = "--edition=2024".into();
                    }
                }
                arguments.push(format!("--cfg=rdbg_version=\"{series}\"").into());
                Ok(Source::StandIn)
            }
            (Treatment::Hooks(files), Some((root, folder))) => {
                let rewrite = file_by_file(files, unit.directory.join(folder).join("src"));
                self.compile_copy(arguments, root, unit, folder, rewrite)
            }
            (Treatment::Whole(hooks, loss), Some((root, folder))) => {
                match hooks(&unit.directory.join(folder).join("src")) {
                    Ok(rewrite) => self.compile_copy(arguments, root, unit, folder, rewrite),
                    Err(reason) => {
                        text::warn(format_args!("{name} {version} {reason}, so {loss}"));
                        Ok(Source::Original)
                    }
                }
            }
        }
    }

    /// Has rustc compile a copy of the package in `folder`, in place of the argument at `root`.
    fn compile_copy(
        &self,
        arguments: &mut Vec<OsString>,
        root: usize,
        unit: &Unit,
        folder: &Path,
        mut rewrite: Rewrite,
    ) -> Result<Source> {
        let copy = copy_of(unit);
        copy_with_hooks(&unit.directory.join(folder), &copy, &mut rewrite)
            .with_context(|| format!("cannot copy the source of {}", self.name))?;
        arguments[root] = copy.join(ROOT).into();
        // The lines are the same, so events and panics can name the original.
        let mut remapping = joined("--remap-path-prefix=", &copy);
        remapping.push(joined("=", &unit.remapped(folder)));
        arguments.push(remapping);
        Ok(Source::Hooked)
    }

    /// The dep-info `inputs` of `unit`, with the files whose edits must have it compiled again.
    pub fn true_inputs(&self, mut inputs: String, unit: &Unit) -> String {
        if let Some(folder) = &self.folder {
            inputs = dep_info::with_folder_moved(&inputs, &copy_of(unit), folder);
        }
        // Cargo ignores a vendored package's own files, and `cargo clean -p` misses rdbg's builds.
        match self.origin.vendor_folder() {
            Some(vendor) => dep_info::with_prerequisite(&inputs, vendor),
            None => inputs,
        }
    }
}

/// How `parking_lot_core` is compiled, given that its hooks would hide an edit to the [`PARKER`].
fn parker_treatment(origin: &Origin) -> Treatment {
    match origin.is_as_released(Path::new(PARKER)) {
        _ if origin.is_unedited() => {}
        Some(true) => {}
        Some(false) => return Treatment::Uncovered(format!("has an edit in {PARKER}")),
        None => text::warn(format_args!(
            "rdbg replaces {PARKER} in parking_lot_core; if you have edited that file, set \
             RDBG_REAL_CRATES=parking_lot_core"
        )),
    }
    Treatment::Hooks(hooks::PARKING_LOT_CORE)
}

fn tokio_treatment(options: &Options) -> Treatment {
    const LOSS: &str =
        "its tasks have no columns, and it is recorded as its threads and inner atomics";
    let is_traced =
        options.has_feature("tracing") && options.values("--cfg").any(|it| it == "tokio_unstable");
    match is_traced {
        true => {
            Treatment::Whole(|_| Err("has the feature tracing under tokio_unstable".into()), LOSS)
        }
        false => Treatment::Whole(hooks::tokio, LOSS),
    }
}

fn has_hooked_tokio(unit: &Unit) -> bool {
    let mut dependencies = unit.dependencies.iter().filter_map(|stem| Unit::load(stem));
    dependencies.any(|it| it.name == "tokio" && it.source == Source::Hooked)
}

/// The folder for the copy with hooks that `unit` is compiled from.
fn copy_of(unit: &Unit) -> PathBuf {
    unit.stem.with_added_extension("hooked")
}

/// Adds hooks to each of the `files` under `source` that is as they expect.
fn file_by_file(files: Hooks, source: PathBuf) -> Rewrite {
    Box::new(move |path, original| {
        let Some((_, edit)) = files.iter().find(|(name, _)| Path::new(path).ends_with(name)) else {
            return original;
        };
        edit(&original).unwrap_or_else(|| {
            text::warn(format_args!(
                "{} is not as rdbg expects, so it is compiled as it is; `cargo update` may help",
                source.join(path).display()
            ));
            original
        })
    })
}

/// Makes `copy` the package in `folder`, with its source rewritten.
fn copy_with_hooks(folder: &Path, copy: &Path, rewrite: &mut Rewrite) -> Result<()> {
    if copy.exists() {
        fs::remove_dir_all(copy)?;
    }
    copy_folder(&folder.join("src"), &copy.join("src"), Path::new(""), rewrite)?;
    // The source may include files from beside `src`, such as its README.
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        if name != "src" {
            symlink(folder.join(&name), copy.join(name))?;
        }
    }
    Ok(())
}

/// Copies the folder at `inner` under `source` to the same place under `copy`.
fn copy_folder(source: &Path, copy: &Path, inner: &Path, rewrite: &mut Rewrite) -> Result<()> {
    fs::create_dir_all(copy.join(inner))?;
    for entry in fs::read_dir(source.join(inner))? {
        let path = inner.join(entry?.file_name());
        if source.join(&path).is_dir() {
            copy_folder(source, copy, &path, rewrite)?;
            continue;
        }
        let bytes = match String::from_utf8(fs::read(source.join(&path))?) {
            Ok(text) => rewrite(&path.to_string_lossy(), text).into_bytes(),
            Err(binary) => binary.into_bytes(),
        };
        fs::write(copy.join(&path), bytes)?;
    }
    Ok(())
}
