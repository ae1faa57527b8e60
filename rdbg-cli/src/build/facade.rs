//! Compiles the runtime, and the crates that stand in for `std`, `core` and `alloc`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use anyhow::{Context, Result};
use include_dir::{Dir, DirEntry};

use super::cache::{self, Cache};
use super::compiler::{self, Compiler};
use super::embedded::{FACADES, FORMAT, RUNTIME};
use super::instrumentation;
use super::sysroot::{self, Sysroot};
use crate::text;

/// They have the real crates' names, so that rustc's messages show the paths that users know.
const STAND_INS: [&str; 3] = ["std", "core", "alloc"];

/// The parts of the runtime to try with a compiler that cannot build them all, and what is lost.
const FALLBACKS: [(&[&str], &str); 2] = [
    (&["rdbg_facade"], "Arc's counts are not recorded"),
    (
        &[],
        "values behind locks and in messages are recorded only under #[rdbg::trace], and Arc's \
         counts not at all",
    ),
];

/// The memory model must know when an atomic's address passes to another.
const WRAPPED: [&str; 2] = ["free", "realloc"];
/// The files that say, to a wrapper of rustc too, whether a facade has those wrappers, and whether it
/// has the checks for data races.
const HAS_WRAPPERS: &str = "has-wrappers";
const CHECKS_RACES: &str = "checks-races";

/// The compiled facade.
#[derive(Hash)]
pub struct Facade {
    pub folder: PathBuf,
}

impl Facade {
    /// The facade for `compiler`, from the cache if it is there.
    pub fn build(compiler: &Compiler) -> Result<Self> {
        let sources = [&FORMAT, &RUNTIME, &FACADES].map(files);
        // How they are compiled counts too, and this file is what says how.
        let recipe = (env!("CARGO_PKG_VERSION"), include_str!("facade.rs"), instrumentation::FLAGS);
        let key = cache::key((compiler, recipe, sources));
        let folder = Cache::open("facades", 8)?
            .entry(&key, |folder| Facade { folder: folder.to_owned() }.compile(compiler))?;
        Sysroot { facade: &folder }.prepare(compiler)?;
        Ok(Facade { folder })
    }

    /// The arguments that make rustc compile a crate against the facade.
    ///
    /// A name `is_taken` if the crate has a dependency of its own that is called so. rustc takes
    /// one sysroot, so a crate that `has_sysroot` already gets the whole facade by `--extern`.
    pub fn arguments(&self, is_taken: impl Fn(&str) -> bool, has_sysroot: bool) -> Vec<OsString> {
        let mut arguments = self.instrumentation();
        let wrapped = [(HAS_WRAPPERS, &WRAPPED[..]), (CHECKS_RACES, &instrumentation::WRAPPED)];
        let wrapped = wrapped.into_iter().filter(|it| self.has(it.0)).flat_map(|it| it.1);
        arguments.extend(wrapped.map(|name| format!("-Clink-arg=-Wl,--wrap={name}").into()));
        arguments.push(self.search_path());
        if !has_sysroot {
            arguments.extend(Sysroot { facade: &self.folder }.arguments());
        }
        let is_missing = |name: &&str| has_sysroot || !sysroot::REPLACED.contains(name);
        for name in STAND_INS.into_iter().filter(is_missing).filter(|name| !is_taken(name)) {
            let library = self.folder.join(format!("lib{name}.rlib"));
            arguments.push(external(name, &library));
        }
        arguments
    }

    /// The arguments that add the checks for data races, if it has those.
    pub fn instrumentation(&self) -> Vec<OsString> {
        instrumentation::FLAGS
            .iter()
            .filter(|_| self.has(CHECKS_RACES))
            .map(OsString::from)
            .collect()
    }

    fn has(&self, mark: &str) -> bool {
        self.folder.join(mark).exists()
    }

    fn mark(&self, mark: &str) -> Result<()> {
        fs::write(self.folder.join(mark), "")
            .with_context(|| format!("cannot write in {}", self.folder.display()))
    }

    /// The argument that lets a crate use others that were compiled against the facade.
    pub fn search_path(&self) -> OsString {
        joined("-Ldependency=", &self.folder)
    }

    /// The argument that gives a crate the runtime, under `name`.
    pub fn runtime_as(&self, name: &str) -> OsString {
        external(name, &self.folder.join("librdbg.rlib"))
    }

    /// The source of the crate that an annotated program knows as `rdbg`.
    pub fn annotated_source(&self) -> PathBuf {
        self.folder.join("facade/annotated.rs")
    }

    /// The source of the crate that stands in for the dependency `name`.
    pub fn stand_in_source(&self, name: &str) -> PathBuf {
        self.folder.join("facade").join(name).join("lib.rs")
    }

    fn compile(&self, compiler: &Compiler) -> Result<()> {
        compiler.require_platform()?;
        let mut parts = vec!["rdbg_facade", "rdbg_arc"];
        if compiler.checks_races {
            instrumentation::probe(compiler, &self.folder)?;
            self.mark(CHECKS_RACES)?;
            parts.push("rdbg_races");
        }
        let checks = if compiler.checks_races { ", with the checks for data races" } else { "" };
        super::announce(format_args!("rdbg's runtime for {}{checks} (once)", compiler.name()));
        unpack(&FORMAT, &self.folder.join("rdbg-format"))?;
        unpack(&RUNTIME, &self.folder.join("rdbg-runtime"))?;
        unpack(&FACADES, &self.folder.join("facade"))?;

        let mut output = self.compile_crates(compiler, &parts)?;
        // Without all the parts, safe code would seem to race.
        for (unstable, loss) in FALLBACKS.into_iter().filter(|_| !compiler.checks_races) {
            // A compiler that was killed says nothing about its features.
            if output.status.code().is_none_or(|status| status == 0) {
                break;
            }
            (output, parts) = (self.compile_crates(compiler, unstable)?, unstable.into());
            if output.status.success() {
                let name = compiler.name();
                text::warn(format_args!(
                    "{name} lacks unstable features that rdbg uses, so {loss}"
                ));
            }
        }
        if parts.contains(&"rdbg_facade") {
            self.mark(HAS_WRAPPERS)?;
        }
        compiler::require_success(
            &output,
            format_args!(
                "{} cannot compile rdbg's runtime for {}; it needs Rust {} or later, on Linux",
                compiler.name(),
                compiler.platform,
                env!("CARGO_PKG_RUST_VERSION")
            ),
        )
    }

    /// Compiles each crate in turn, up to the first that fails.
    fn compile_crates(&self, compiler: &Compiler, unstable: &[&str]) -> Result<Output> {
        let library = |name: &str, source: &str| {
            let mut command = self.library(compiler, name, &self.folder.join(source), &self.folder);
            for part in unstable {
                command.env("RUSTC_BOOTSTRAP", "1").args(["--cfg", part]);
            }
            // Each access looks at thread-locals, which would otherwise count as a call.
            command.args(compiler.checks_races.then_some("-Ztls-model=initial-exec"));
            command
        };
        let mut output = compiler::capture(&mut library("rdbg_format", "rdbg-format/lib.rs"))?;
        if output.status.success() {
            let format = external("rdbg_format", &self.folder.join("librdbg_format.rlib"));
            output = compiler::capture(library("rdbg", "rdbg-runtime/lib.rs").arg(format))?;
        }
        for name in STAND_INS {
            if output.status.success() {
                let mut command = library(name, &format!("facade/{name}.rs"));
                output = compiler::capture(command.arg(self.runtime_as("rdbg")))?;
            }
        }
        Ok(output)
    }

    /// A command that compiles one of rdbg's own crates into the folder `out`.
    ///
    /// It runs in the user's directory, by which rustup chooses the toolchain.
    pub fn library(&self, compiler: &Compiler, name: &str, source: &Path, out: &Path) -> Command {
        let mut command = compiler.command();
        command
            .arg(source)
            .args(["--crate-name", name, "--crate-type=rlib", "--edition=2024"])
            .args(["-Copt-level=3", "-Cmetadata=rdbg-facade", "--cap-lints=allow"])
            .arg(joined("-Ldependency=", &self.folder))
            .arg(joined("--out-dir=", out))
            .env("CARGO_PKG_VERSION", env!("CARGO_PKG_VERSION"));
        command
    }
}

/// The argument that gives a crate `library` under `name`.
pub fn external(name: &str, library: &Path) -> OsString {
    joined(&format!("--extern={name}="), library)
}

/// An option and its path as one argument.
pub fn joined(option: &str, path: &Path) -> OsString {
    let mut argument = OsString::from(option);
    argument.push(path);
    argument
}

/// The path and contents of each file under `folder`.
pub fn files<'a>(folder: &Dir<'a>) -> Vec<(&'a Path, &'a [u8])> {
    let within = |entry: &'a DirEntry<'a>| match entry {
        DirEntry::Dir(folder) => files(folder),
        DirEntry::File(file) => vec![(file.path(), file.contents())],
    };
    folder.entries().iter().flat_map(within).collect()
}

/// Writes embedded `sources` into `folder`.
pub fn unpack(sources: &Dir<'_>, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)
        .and_then(|()| sources.extract(folder))
        .with_context(|| format!("cannot write in {}", folder.display()))
}
