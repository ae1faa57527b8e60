//! Getting into the program: builds a TARGET against the facade, without editing it.
//!
//! The facade is the runtime plus stand-ins for `std`, `core` and `alloc`, which `--extern` puts
//! in the place of the real crates.

mod cache;
mod cargo;
mod compiler;
mod executable;
mod facade;
mod macros;
mod single_file;

use std::env;
use std::ffi::OsString;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use anstyle::AnsiColor;
use anyhow::{Context, Result, bail, ensure};
use rdbg::recorder::process::variable::{HARNESS, SOURCE_ROOT};
use rdbg::recording::Launch;
use serde::{Deserialize, Serialize};

pub use self::cargo::serve as serve_cargo;
use crate::{paths, text};

/// The program to build and run.
#[derive(clap::Args, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Target {
    /// A .rs file, or an executable built with the recorded types [default: the Cargo package here]
    #[arg(value_name = "TARGET")]
    path: Option<PathBuf>,

    /// Build with optimisations
    #[arg(long, help_heading = "Building")]
    release: bool,

    /// The edition of a single file [default: 2021]
    #[arg(long, help_heading = "Building", value_parser = ["2015", "2018", "2021", "2024"])]
    edition: Option<String>,

    /// The program's own arguments
    #[arg(last = true, value_name = "ARGUMENTS")]
    arguments: Vec<OsString>,

    #[command(flatten)]
    selectors: cargo::Selectors,

    /// Whether a single file needs debug information, which slows its build.
    #[arg(skip)]
    #[serde(skip)]
    for_gdb: bool,
}

/// A built program, and how to start it.
struct Program {
    /// An absolute path.
    executable: PathBuf,
    arguments: Vec<OsString>,
    /// The working directory.
    directory: PathBuf,
    /// What to add to the inherited environment.
    environment: Vec<(OsString, OsString)>,
    /// Whether Cargo built it as a test.
    is_test: bool,
}

impl Target {
    /// The path on the command line, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Builds the program, unless an earlier build still holds.
    pub fn build(&self) -> Result<Launch> {
        let program = match self.path() {
            Some(path) => self.build_path(path)?,
            None if self.edition.is_some() => {
                bail!("--edition applies to a single file; a package has its own in Cargo.toml")
            }
            None => cargo::build(&self.selectors, self.release)?,
        };
        let Program { executable, mut arguments, directory, mut environment, is_test } = program;
        arguments.extend(self.arguments.iter().cloned());
        environment.extend(is_test.then(|| (HARNESS.into(), "1".into())));
        // A path that is not UTF-8 has no JSON, and such a program is just not rebuilt.
        let recipe = serde_json::to_string(&(env::current_dir()?, self)).unwrap_or_default();
        Ok(Launch { executable, directory, arguments, environment, recipe })
    }

    /// The program that the user named; or else the `recorded` one, from its source as that is now
    /// if that can be found. Unless the user gave arguments, it gets the recorded ones.
    pub fn build_or_rebuild(&self, recorded: &Launch, for_gdb: bool) -> Result<Launch> {
        if *self == Target::default() {
            return Target::rebuild(recorded, for_gdb).unwrap_or_else(|| Ok(recorded.clone()));
        }
        let mut launch = Target { for_gdb, ..self.clone() }.build()?;
        if self.arguments.is_empty() {
            launch.arguments.clone_from(&recorded.arguments);
        }
        Ok(launch)
    }

    /// Builds the program of `launch` again, if rdbg built it and its source is on this machine.
    pub fn rebuild(launch: &Launch, for_gdb: bool) -> Option<Result<Launch>> {
        let (folder, target): (PathBuf, Target) = serde_json::from_str(&launch.recipe).ok()?;
        let here = env::current_dir().ok()?;
        target.path().is_none_or(|path| folder.join(path).exists()).then_some(())?;
        env::set_current_dir(folder).ok()?;
        let built = Target { for_gdb, ..target }.build();
        Some(
            env::set_current_dir(here).context("cannot return to the working directory").and(built),
        )
    }

    fn build_path(&self, path: &Path) -> Result<Program> {
        ensure!(
            self.selectors == cargo::Selectors::default(),
            "give either the file {} or Cargo's selectors; the program's arguments follow `--`",
            path.display()
        );
        require_file(path)?;
        let directory = env::current_dir().context("cannot find the working directory")?;
        let mut environment = Vec::new();
        let is_source = path.extension().is_some_and(|extension| extension == "rs");
        let executable = if is_source {
            environment.push((SOURCE_ROOT.into(), directory.clone().into()));
            let edition = self.edition.as_deref().unwrap_or("2021");
            single_file::build(path, &directory, edition, self.release, self.for_gdb)?
        } else {
            executable::check(path)?;
            ensure!(
                !self.release && self.edition.is_none(),
                "{} is already built, so --release and --edition do not apply",
                path.display()
            );
            std::path::absolute(path)?
        };
        let is_test = !is_source && executable::is_test(&executable);
        Ok(Program { executable, arguments: Vec::new(), directory, environment, is_test })
    }
}

/// Explains what to do when `path` is missing, or names a package rather than a program.
fn require_file(path: &Path) -> Result<()> {
    let shown = path.display();
    let metadata = paths::require_existing(path)?;
    if metadata.is_dir() {
        let manifest = path.join("Cargo.toml");
        ensure!(manifest.is_file(), "{shown} is a folder; name a .rs file or an executable");
        bail!("{shown} is a folder; for its package, use --manifest-path {}", manifest.display());
    }
    ensure!(metadata.is_file(), "{shown} is not a regular file");
    ensure!(!path.ends_with("Cargo.toml"), "for a package, use --manifest-path {shown}");
    Ok(())
}

/// Says what is being compiled, in Cargo's manner.
fn announce(what: impl Display) {
    let verb = text::paint(AnsiColor::Green.on_default().bold(), "Compiling");
    text::note(format_args!("   {verb} {}", text::inert(what)));
}
