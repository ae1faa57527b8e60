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

use std::ffi::OsString;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use anstyle::AnsiColor;
use anyhow::{Context, Result, bail, ensure};
use rdbg::recorder::process::variable;
use rdbg::recording::Launch;

pub use self::cargo::serve as serve_cargo;
use crate::text;

/// The folder that the runtime resolves the program's relative source paths against.
const SOURCE_ROOT: &str = "RDBG_SOURCE_ROOT";

/// The program to build and run.
#[derive(clap::Args)]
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
}

/// A built program, and how to start it.
#[derive(Clone, Debug)]
pub struct Program {
    /// An absolute path.
    pub executable: PathBuf,
    pub arguments: Vec<OsString>,
    /// The working directory.
    pub directory: PathBuf,
    /// What to add to the inherited environment.
    pub environment: Vec<(OsString, OsString)>,
    /// Whether Cargo built it as a test.
    pub is_test: bool,
}

impl Target {
    /// The path on the command line, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Builds the program, unless an earlier build still holds.
    pub fn build(&self) -> Result<Program> {
        let mut program = match self.path() {
            Some(path) => self.build_path(path)?,
            None if self.edition.is_some() => {
                bail!("--edition applies to a single file; a package has its own in Cargo.toml")
            }
            None => cargo::build(&self.selectors, self.release)?,
        };
        program.arguments.extend(self.arguments.iter().cloned());
        Ok(program)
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
        let executable = if path.extension().is_some_and(|extension| extension == "rs") {
            environment.push((SOURCE_ROOT.into(), directory.clone().into()));
            let edition = self.edition.as_deref().unwrap_or("2021");
            single_file::build(path, &directory, edition, self.release)?
        } else {
            executable::check(path)?;
            ensure!(
                !self.release && self.edition.is_none(),
                "{} is already built, so --release and --edition do not apply",
                path.display()
            );
            std::path::absolute(path)?
        };
        Ok(Program { executable, arguments: Vec::new(), directory, environment, is_test: false })
    }
}

impl Program {
    /// How to start it, as a recording keeps that.
    pub fn launch(self) -> Launch {
        let Program { executable, arguments, directory, mut environment, is_test } = self;
        environment.extend(is_test.then(|| (variable::HARNESS.into(), "1".into())));
        Launch { executable, directory, arguments, environment }
    }
}

/// Explains what to do when `path` is missing, or names a package rather than a program.
fn require_file(path: &Path) -> Result<()> {
    let shown = path.display();
    let metadata = match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => match near_name(path) {
            Some(near) => bail!("{shown} does not exist; did you mean {}?", near.display()),
            None => bail!("{shown} does not exist"),
        },
        other => other.with_context(|| format!("cannot read {shown}"))?,
    };
    if metadata.is_dir() {
        let manifest = path.join("Cargo.toml");
        ensure!(manifest.is_file(), "{shown} is a folder; name a .rs file or an executable");
        bail!("{shown} is a folder; for its package, use --manifest-path {}", manifest.display());
    }
    ensure!(metadata.is_file(), "{shown} is not a regular file");
    ensure!(!path.ends_with("Cargo.toml"), "for a package, use --manifest-path {shown}");
    Ok(())
}

/// The file beside the missing `path` whose name is most like it.
fn near_name(path: &Path) -> Option<PathBuf> {
    let wanted = path.file_name()?.to_str()?;
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    let mut names: Vec<String> = fs::read_dir(folder.unwrap_or(Path::new(".")))
        .ok()?
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .filter(|name| name != wanted)
        .collect();
    names.sort();
    let near = nearest(wanted, &names).or_else(|| nearest(&format!("{wanted}.rs"), &names))?;
    Some(path.with_file_name(near))
}

/// The candidate that `wanted` is most likely a slip for.
fn nearest<'a, T: AsRef<str>>(wanted: &str, candidates: &'a [T]) -> Option<&'a T> {
    let distance = |candidate: &&T| strsim::damerau_levenshtein(wanted, candidate.as_ref());
    let limit = (wanted.len() / 4).clamp(1, 3);
    candidates.iter().min_by_key(distance).filter(|nearest| distance(nearest) <= limit)
}

/// Says what is being compiled, in Cargo's manner.
fn announce(what: impl Display) {
    let verb = text::paint(AnsiColor::Green.on_default().bold(), "Compiling");
    text::note(format_args!("   {verb} {}", text::inert(what)));
}
