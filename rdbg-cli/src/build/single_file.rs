//! Builds one `.rs` file, with its modules, and caches the executable by their content.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Output;
use std::time::SystemTime;
use std::{env, fs, slice};

use anyhow::{Context, Result};

use super::cache::{self, Cache};
use super::compiler::{self, Compiler};
use super::facade::{self, Facade};
use super::units::Unit;
use super::units::dep_info::DepInfo;
use super::{Target, blame, macros};
use crate::output;

/// The executable for `source`, a path as the user gave it in `directory`.
pub fn build(target: &Target, source: &Path, directory: &Path) -> Result<PathBuf> {
    let mut compiler = Compiler::find()?.targeting(target.platform.as_deref());
    compiler.checks_races = target.data_races;
    let facade = Facade::build(&compiler)?;
    let edition = target.edition.as_deref().unwrap_or("2021");
    let Target { release, for_gdb, .. } = *target;
    let recipe = Recipe { compiler, facade, source, edition, release, for_gdb };
    let recipe_key =
        cache::key((&recipe, directory, macros::version(), compiler::DEBUG_INFORMATION));
    let name = recipe.crate_name();

    // Only rustc knows which files a program reads, so the last build's list is kept.
    let recipe_folder = Cache::open("recipes", 200)?.entry(&recipe_key, |_| Ok(()))?;
    let last_inputs = recipe_folder.join("inputs.d");
    let programs = Cache::open("programs", 100)?;
    if let Ok(inputs) = fs::read_to_string(&last_inputs).map(|text| Inputs(DepInfo::parse(&text)))
        && let Some(entry) = programs.find(&inputs.key(&recipe_key))
    {
        return inputs.dated(entry.join(name));
    }

    super::announce(source.display());
    let failed = || format!("cannot write in {}", recipe_folder.display());
    let out = tempfile::tempdir_in(&recipe_folder).with_context(failed)?;
    let started = SystemTime::now();
    let unit_in = |folder: &Path| Unit {
        stem: folder.join(&name),
        name: name.clone(),
        is_own: true,
        is_executable: true,
        directory: directory.to_owned(),
        ..Unit::default()
    };
    let draft = unit_in(out.path());
    recipe.compile(out.path(), &draft)?;
    let listing = fs::read_to_string(draft.dep_info_file()).with_context(failed)?;
    let inputs = Inputs(DepInfo::parse(&listing));
    let mut key = inputs.key(&recipe_key);
    let edited = inputs.times().any(|time| (started..SystemTime::now()).contains(&time));
    if edited {
        // The executable may be of the text before the edit: no later build must find it.
        key = cache::key((key, started));
    }
    let entry = programs.entry(&key, |entry| {
        let unit = unit_in(entry);
        fs::rename(&draft.stem, &unit.stem)
            .and_then(|()| fs::write(unit.dep_info_file(), &listing))
            .and_then(|()| unit.save())
            .with_context(failed)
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

    fn compile(&self, out: &Path, unit: &Unit) -> Result<()> {
        // The macro is slow to build, so it waits until name resolution misses it.
        let mut output = self.run_rustc(out, &[self.facade.runtime_as("rdbg")])?;
        let errors = String::from_utf8_lossy(&output.stderr);
        let misses_macro = ["find `trace` in", "`rdbg::trace`", "attribute `trace`"]
            .iter()
            .any(|error| errors.contains(error));
        if !output.status.success() && misses_macro {
            output = self.run_rustc(out, &macros::arguments(&self.compiler, &self.facade)?)?;
        }
        let mut message = format!("{} does not compile", self.source.display());
        if output.status.code().is_some_and(|status| status != 0) {
            let explanation = blame::explain(slice::from_ref(unit), None::<&str>);
            if self.run_plain_rustc(out, &[])?.status.success() {
                message = format!("{message}: {explanation}");
            }
        }
        compiler::require_success(&output, message)
    }

    fn run_rustc(&self, out: &Path, runtime: &[OsString]) -> Result<Output> {
        let facade = self.facade.arguments(|_| false, false);
        self.run_plain_rustc(out, &[&facade, runtime, &[blame::CFG.into()]].concat())
    }

    fn run_plain_rustc(&self, out: &Path, arguments: &[OsString]) -> Result<Output> {
        let mut command = self.compiler.command();
        command
            .args(["--crate-name", &self.crate_name(), "--edition", self.edition])
            .args(["--crate-type=bin", "--emit=link,dep-info", "--cap-lints=allow"])
            .arg(if self.for_gdb { "-g" } else { compiler::DEBUG_INFORMATION })
            .args(self.release.then_some("-Copt-level=3"))
            .args(self.compiler.checks_races.then_some("-Clto=off"))
            .arg(facade::joined("--out-dir=", out))
            .args(arguments);
        // rustc takes `@name` for a file of arguments, and `-name` for an option.
        match self.source.as_os_str().as_encoded_bytes() {
            [b'@' | b'-', ..] => command.arg(Path::new(".").join(self.source)),
            _ => command.arg(self.source),
        };
        compiler::capture(&mut command)
    }
}

/// What a build read, by which a later one knows whether it still holds.
struct Inputs(DepInfo);

impl Inputs {
    /// The key of what `recipe` makes from these inputs as they are now.
    fn key(&self, recipe: &str) -> String {
        let contents: Vec<_> = self.0.files.iter().map(|file| fs::read(file).ok()).collect();
        let values: Vec<_> = self.0.variables.iter().map(env::var_os).collect();
        // A file that cannot be read back cannot be known to be unchanged.
        let unknown = contents.contains(&None).then(SystemTime::now);
        cache::key((recipe, &self.0.files, contents, &self.0.variables, values, unknown))
    }

    fn times(&self) -> impl Iterator<Item = SystemTime> {
        self.0.files.iter().filter_map(|file| fs::metadata(file).ok()?.modified().ok())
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
