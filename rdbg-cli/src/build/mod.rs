//! Getting into the program: builds a TARGET against the facade, without editing it.
//!
//! The facade is the runtime plus stand-ins for `std`, `core` and `alloc`, which take the place
//! of the real crates.

mod blame;
mod cache;
mod cargo;
mod compiler;
mod embedded;
mod executable;
mod facade;
mod instrumentation;
mod macros;
mod single_file;
mod sysroot;
mod units;

use std::env;
use std::ffi::OsString;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use anstyle::AnsiColor;
use anyhow::{Context, Result, bail, ensure};
use rdbg_debugger::recording::Launch;
use rdbg_format::variable::{HARNESS, SOURCE_ROOT};
use serde::{Deserialize, Serialize};

pub use self::cargo::exemptions::Exemptions;
pub use self::cargo::serve as serve_cargo;
pub use self::cargo::suite::{Selection, TestExecutable};
pub use self::executable::{checks_races, has_harness};
pub use self::instrumentation::KNOWN_RACES;
pub use self::units::unsafe_code::{UnsafeCrate, unsafe_code};
use crate::{paths, text};

/// The program to build and run.
#[derive(clap::Args, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Target {
    /// A .rs file, or an executable built with the recorded types [default: the Cargo package here]
    #[arg(value_name = "TARGET")]
    path: Option<PathBuf>,

    /// Build with optimisations
    #[arg(short, long, help_heading = "Building")]
    release: bool,

    /// Build for this target triple
    #[arg(long = "target", value_name = "TRIPLE", help_heading = "Building")]
    platform: Option<String>,

    /// Build with checks for races on plain memory
    #[arg(long, help_heading = "Building")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    data_races: bool,

    /// The edition of a single file [default: 2021]
    #[arg(long, help_heading = "Building", value_parser = ["2015", "2018", "2021", "2024"])]
    edition: Option<String>,

    /// The program's own arguments
    #[arg(last = true, value_name = "ARGUMENTS")]
    arguments: Vec<OsString>,

    #[command(flatten)]
    selectors: cargo::Selectors,

    /// The executable of `rdbg test` that it stands for, in place of the selectors.
    #[arg(skip)]
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<cargo::suite::Member>,

    /// Whether it needs the debug information of its variables, which slows its build.
    #[arg(skip)]
    #[serde(skip)]
    for_gdb: bool,
}

/// A built program, and how to start it.
struct Program {
    /// An absolute path.
    executable: PathBuf,
    /// The working directory.
    directory: PathBuf,
    /// What to add to the inherited environment.
    environment: Vec<(OsString, OsString)>,
    /// Whether Cargo built it as a test.
    is_test: bool,
}

impl Target {
    /// Gives the path another `name` and `help`. Clap's `mut_arg` would also move it behind the `--`.
    pub fn described_as(name: &'static str, help: &'static str) -> impl Fn(clap::Arg) -> clap::Arg {
        move |it| if it.get_id() == "path" { it.value_name(name).help(help) } else { it }
    }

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
            None if let Some(member) = &self.member => member.build(self)?,
            None => cargo::build(self)?,
        };
        self.launch(program)
    }

    /// How to start `program`, which has been built from this target.
    fn launch(&self, program: Program) -> Result<Launch> {
        let Program { executable, directory, mut environment, is_test } = program;
        let arguments = self.arguments.clone();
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

    /// The program of `launch` with the debug information of its variables, if it can be had.
    pub fn for_gdb(launch: &Launch) -> Result<Launch> {
        let recipe = serde_json::from_str::<(PathBuf, Target)>(&launch.recipe).ok();
        let root = launch.variable(SOURCE_ROOT);
        let has_it = recipe.zip(root).is_some_and(|((_, target), root)| {
            target.path.is_none()
                && cargo::debug_info::lacking_profile(&target, root.as_ref()).is_none()
        });
        let needs_build = !has_it || !launch.executable.exists();
        let rebuilt = needs_build.then(|| Target::rebuild(launch, true)).flatten().transpose()?;
        let executable = rebuilt.as_ref().unwrap_or(launch).executable.clone();
        Ok(Launch { executable, ..launch.clone() })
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
            single_file::build(self, path, &directory)?
        } else {
            executable::check(path)?;
            ensure!(
                !self.release && self.edition.is_none() && self.platform.is_none(),
                "{} is already built, so --release, --edition and --target do not apply",
                path.display()
            );
            ensure!(
                !self.data_races || executable::checks_races(path),
                "{} has no checks for data races; `rdbg build --data-races` adds them",
                path.display()
            );
            std::path::absolute(path)?
        };
        let is_test = !is_source && executable::is_test(&executable);
        Ok(Program { executable, directory, environment, is_test })
    }
}

/// `launch` with other `arguments`, which it keeps when it is rebuilt.
pub fn with_arguments(launch: &Launch, arguments: Vec<OsString>) -> Launch {
    let recipe =
        serde_json::from_str::<(PathBuf, Target)>(&launch.recipe).and_then(|(folder, it)| {
            serde_json::to_string(&(folder, Target { arguments: arguments.clone(), ..it }))
        });
    Launch { arguments, recipe: recipe.unwrap_or_default(), ..launch.clone() }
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
    status("Compiling", what);
}

/// Says what rdbg is busy with, in Cargo's manner.
pub fn status(verb: &str, what: impl Display) {
    let verb = text::paint(AnsiColor::Green.on_default().bold(), format!("{verb:>12}"));
    text::note(format_args!("{verb} {}", text::inert(what)));
}
