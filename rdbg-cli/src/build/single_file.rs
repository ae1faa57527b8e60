//! Builds one `.rs` file, with its modules, and caches the executable by their content.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Output;
use std::time::SystemTime;
use std::{env, fs};

use anyhow::{Context, Result};

use super::cache::{self, Shelf};
use super::compiler::{self, Compiler};
use super::facade::{self, Facade};
use super::macros;
use crate::output;

/// The executable for `source`, a path as the user gave it in `directory`.
pub fn build(
    source: &Path,
    directory: &Path,
    edition: &str,
    release: bool,
    for_gdb: bool,
) -> Result<PathBuf> {
    let compiler = Compiler::find()?;
    let facade = Facade::build(&compiler)?;
    let recipe = Recipe { compiler, facade, source, edition, release, for_gdb };
    let recipe_key = cache::key((&recipe, directory, macros::version()));
    let name = recipe.crate_name();

    // Only rustc knows which files a program reads, so the last build's list is kept.
    let workshop = Shelf::open("recipes", 200)?.entry(&recipe_key, |_| Ok(()))?;
    let last_inputs = workshop.join("inputs.d");
    let programs = Shelf::open("programs", 100)?;
    if let Ok(inputs) = fs::read_to_string(&last_inputs).map(|text| Inputs::parse(&text))
        && let Some(entry) = programs.find(&inputs.key(&recipe_key))
    {
        return inputs.dated(entry.join(name));
    }

    super::announce(source.display());
    let failed = || format!("cannot write in {}", workshop.display());
    let out = tempfile::tempdir_in(&workshop).with_context(failed)?;
    let started = SystemTime::now();
    recipe.compile(out.path())?;
    let listing = fs::read_to_string(out.path().join(format!("{name}.d"))).with_context(failed)?;
    let inputs = Inputs::parse(&listing);
    let mut key = inputs.key(&recipe_key);
    let edited = inputs.times().any(|time| (started..SystemTime::now()).contains(&time));
    if edited {
        // The executable may be of the text before the edit: no later build must find it.
        key = cache::key((key, started));
    }
    let entry = programs.entry(&key, |entry| {
        fs::rename(out.path().join(&name), entry.join(&name)).with_context(failed)
    })?;
    output::write(Some(&last_inputs), |file| Ok(file.write_all(listing.as_bytes())?))?;
    if edited {
        cache::set_modified(&entry.join(&name), started).with_context(failed)?;
        return Ok(entry.join(name));
    }
    inputs.dated(entry.join(name))
}

/// All that decides the executable, apart from what rustc reads.
#[derive(Hash)]
struct Recipe<'a> {
    compiler: Compiler,
    facade: Facade,
    source: &'a Path,
    edition: &'a str,
    release: bool,
    for_gdb: bool,
}

impl Recipe<'_> {
    fn crate_name(&self) -> String {
        let stem = self.source.file_stem().unwrap_or_default().to_string_lossy();
        stem.chars().take(100).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
    }

    fn compile(&self, out: &Path) -> Result<()> {
        // The macro is slow to build, so it waits until name resolution misses it.
        let mut output = self.run_rustc(out, &[self.facade.runtime_as("rdbg")])?;
        let errors = String::from_utf8_lossy(&output.stderr);
        let misses_macro = ["find `trace` in", "`rdbg::trace`", "attribute `trace`"]
            .iter()
            .any(|error| errors.contains(error));
        if !output.status.success() && misses_macro {
            output = self.run_rustc(out, &macros::arguments(&self.compiler, &self.facade)?)?;
        }
        compiler::require_success(
            &output,
            format_args!("{} does not compile", self.source.display()),
        )
    }

    fn run_rustc(&self, out: &Path, runtime: &[OsString]) -> Result<Output> {
        let mut command = self.compiler.command();
        command
            .args(["--crate-name", &self.crate_name(), "--edition", self.edition])
            .args(["--crate-type=bin", "--emit=link,dep-info", "--cap-lints=allow"])
            .args(self.for_gdb.then_some("-g"))
            .args(self.release.then_some("-Copt-level=3"))
            .arg(facade::joined("--out-dir=", out))
            .args(self.facade.arguments(|_| false))
            .args(runtime);
        // rustc takes `@name` for a file of arguments, and `-name` for an option.
        match self.source.as_os_str().as_encoded_bytes() {
            [b'@' | b'-', ..] => command.arg(Path::new(".").join(self.source)),
            _ => command.arg(self.source),
        };
        compiler::capture(&mut command)
    }
}

/// The files and environment variables that a compilation read.
struct Inputs {
    files: Vec<PathBuf>,
    variables: Vec<String>,
}

impl Inputs {
    /// Reads rustc's dep-info, in which each file has a rule of its own with no prerequisites.
    fn parse(dep_info: &str) -> Self {
        let mut inputs = Inputs { files: Vec::new(), variables: Vec::new() };
        for line in dep_info.lines() {
            if let Some(setting) = line.strip_prefix("# env-dep:") {
                inputs.variables.extend(setting.split('=').next().map(String::from));
            } else if let Some(file) = line.strip_suffix(':') {
                inputs.files.push(file.replace("\\ ", " ").into());
            }
        }
        inputs
    }

    /// The key of what `recipe` makes from these inputs as they are now.
    fn key(&self, recipe: &str) -> String {
        let contents: Vec<_> = self.files.iter().map(|file| fs::read(file).ok()).collect();
        let values: Vec<_> = self.variables.iter().map(env::var_os).collect();
        // A file that cannot be read back cannot be known to be unchanged.
        let unknown = contents.contains(&None).then(SystemTime::now);
        cache::key((recipe, &self.files, contents, &self.variables, values, unknown))
    }

    fn times(&self) -> impl Iterator<Item = SystemTime> {
        self.files.iter().filter_map(|file| fs::metadata(file).ok()?.modified().ok())
    }

    /// Makes `executable` no older than these files: the runtime distrusts a newer source.
    fn dated(&self, executable: PathBuf) -> Result<PathBuf> {
        let failed = || format!("cannot update {}", executable.display());
        let built = fs::metadata(&executable).and_then(|file| file.modified());
        let built = built.with_context(failed)?;
        if let Some(newest) = self.times().max().filter(|&newest| newest > built) {
            cache::set_modified(&executable, newest.max(SystemTime::now())).with_context(failed)?;
        }
        Ok(executable)
    }
}
