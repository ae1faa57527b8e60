//! rdbg as Cargo's `RUSTC_WRAPPER`: it gives the facade to each crate of the program.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::hash::Hash;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use super::ecosystem::Package;
use super::options::Options;
use super::{exemptions, hooks};
use crate::build::facade::{Facade, joined};
use crate::build::units::{Source, Unit, dep_info};
use crate::build::{blame, compiler};

/// The facade's folder. Only the wrapper runs with this set.
const FACADE: &str = "RDBG_WRAPPER_FACADE";

/// The user's own wrapper, which runs inside ours. Empty if there is none.
const INNER_WRAPPER: &str = "RDBG_WRAPPER_INNER";

/// How many times the user's own flags have `--cap-lints`.
const USERS_CAPS: &str = "RDBG_WRAPPER_CAPS";

/// The file of the [`Failures`].
const FAILURES: &str = "RDBG_WRAPPER_FAILURES";

/// The recorder leaves a `Debug` that panics or locks by unwinding, which `panic=abort` would make
/// fatal. So the program is built to unwind, and the runtime aborts at the program's own panics.
const UNWIND_AND_ABORT: [&str; 2] = ["-Cpanic=unwind", "-Clink-arg=-Wl,-init=rdbg_abort_on_panic"];

/// Stacks are resolved from the executable alone, whatever the profile says.
const KEEP_DEBUG_INFORMATION: [&str; 2] = ["-Cstrip=none", "-Csplit-debuginfo=off"];

/// What decides how crates are compiled, and so needs a target folder to itself.
pub fn recipe() -> impl Hash {
    let units = include_str!("../units/mod.rs");
    (include_str!("wrapper.rs"), include_str!("ecosystem.rs"), units, hooks::recipe())
}

/// Makes this program the wrapper of `cargo`, which gives rustc the user's `flags`.
pub fn install(
    cargo: &mut Command,
    facade: &Facade,
    inner: Option<&Path>,
    flags: &[String],
    failures: &Failures,
) -> Result<()> {
    cargo
        .env("RUSTC_WRAPPER", env::current_exe().context("cannot find rdbg's own executable")?)
        .env(FACADE, &facade.folder)
        .env(INNER_WRAPPER, inner.unwrap_or(Path::new("")))
        .env(USERS_CAPS, Options::of(flags).values("--cap-lints").count().to_string())
        .env(FAILURES, failures.0.path());
    Ok(())
}

/// A file in which the wrapper lists the units that do not compile, a line each.
pub struct Failures(NamedTempFile);

impl Failures {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = NamedTempFile::new_in(folder);
        Ok(Failures(file.with_context(|| format!("cannot write in {}", folder.display()))?))
    }

    pub fn units(&self) -> Result<Vec<Unit>> {
        let stems = fs::read_to_string(self.0.path())?;
        Ok(stems.lines().filter_map(|stem| Unit::load(Path::new(stem))).collect())
    }

    fn add(unit: &Unit) -> io::Result<()> {
        let mut file =
            File::options().append(true).open(env::var_os(FAILURES).unwrap_or_default())?;
        file.write_all(format!("{}\n", unit.stem.display()).as_bytes())
    }
}

/// Runs the compiler, if this process is the wrapper.
pub fn serve() -> Option<Result<ExitCode>> {
    let facade = Facade { folder: env::var_os(FACADE)?.into() };
    Some(compile(&facade))
}

fn compile(facade: &Facade) -> Result<ExitCode> {
    let inner = env::var_os(INNER_WRAPPER).filter(|wrapper| !wrapper.is_empty());
    let mut words = inner.into_iter().chain(env::args_os().skip(1));
    let mut command = Command::new(words.next().context("no compiler to wrap")?);
    let mut arguments: Vec<OsString> = words.collect();
    let options = Options::of(&arguments);

    let Some(mut unit) = program_unit(&options) else {
        let error = command.args(arguments).exec();
        return Err(compiler::cannot_start(&command, error));
    };
    let variable = exemptions::variable(&unit.name);
    let exemption = env::var(&variable).ok();
    let package = Package::current(&unit, &options).filter(|_| exemption.is_none());

    if is_runtime() {
        if !unit.is_test {
            share_runtime(&mut arguments, facade)?;
            unit.source = Source::Runtime;
        }
    } else if exemption.as_deref() == Some(exemptions::UNRECORDED) && !unit.is_executable {
        // Its atomics have no events, and must synchronise all the same.
        arguments.extend(facade.instrumentation().into_iter().chain([facade.search_path()]));
    } else {
        let keeps_core = package.as_ref().is_some_and(Package::keeps_real_atomics);
        let is_taken = |name: &str| options.has_dependency(name) || keeps_core && name == "core";
        arguments.extend(facade.arguments(is_taken, options.has("--sysroot")));
        arguments.push(blame::CFG.into());
        if let Some(package) = &package {
            unit.source = package.adapt(&mut arguments, &unit, facade)?;
        }
    }
    if options.codegen("panic") == Some("abort") {
        arguments.extend(UNWIND_AND_ABORT.map(OsString::from));
    }
    if !matches!(options.codegen("debuginfo"), Some("2" | "full")) && !options.has("-g") {
        arguments.push(compiler::DEBUG_INFORMATION.into());
    }
    arguments.extend(KEEP_DEBUG_INFORMATION.map(OsString::from));
    // The recorded types must not trip a lint that the project denies.
    if !options.has("--cap-lints") {
        arguments.push("--cap-lints=allow".into());
    }
    if unit.is_executable {
        arguments.push(joined("--print=link-args=", &unit.link_arguments_file()));
    }

    let failed = || format!("cannot write beside {}", unit.stem.display());
    unit.save().with_context(failed)?;
    let status = command.args(arguments).status();
    let status = status.map_err(|error| compiler::cannot_start(&command, error))?;
    let code = status.code().with_context(|| format!("rustc was ended by {status}"))?;
    if !status.success() {
        Failures::add(&unit).with_context(failed)?;
        return Ok(u8::try_from(code).map_or(ExitCode::FAILURE, ExitCode::from));
    }
    // Cargo compiles a crate again when something in its dep-info changes.
    let mut inputs = fs::read_to_string(unit.dep_info_file()).with_context(failed)?;
    inputs = dep_info::with_variable(&inputs, &variable, exemption.as_deref());
    if let Some(package) = &package {
        inputs = package.true_inputs(inputs, &unit);
    }
    fs::write(unit.dep_info_file(), inputs).with_context(failed)?;
    Ok(ExitCode::SUCCESS)
}

/// The unit that rustc is to compile, if it is a crate of the program.
fn program_unit(options: &Options) -> Option<Unit> {
    // A build script's probes of the compiler have no CARGO_CRATE_NAME.
    let crate_name = env::var("CARGO_CRATE_NAME").ok().filter(|_| options.has("--target"))?;
    let file_name = crate_name + options.codegen("extra-filename").unwrap_or_default();
    let is_on =
        |name| options.codegen(name).is_some_and(|it| !matches!(it, "off" | "no" | "false"));
    let libraries = options.values("--extern").filter_map(|value| value.split_once('='));
    let remappings = options.values("--remap-path-prefix").filter_map(|it| it.rsplit_once('='));
    let users_caps = env::var(USERS_CAPS).ok().and_then(|count| count.parse().ok());
    Some(Unit {
        stem: Path::new(options.values("--out-dir").next()?).join(file_name),
        name: env::var("CARGO_PKG_NAME").ok()?,
        // Cargo caps the lints of every package that it does not take from a path.
        is_own: options.values("--cap-lints").count() <= users_caps.unwrap_or(0),
        // A test without a harness has neither `--test` nor another crate type.
        is_executable: options.values("--crate-type").all(|kind| kind == "bin"),
        is_test: options.has("--test") || options.values("--cfg").any(|name| name == "test"),
        has_harness: options.has("--test"),
        absorbs_dependencies: is_on("lto") || is_on("prefer-dynamic"),
        source: Source::Original,
        directory: env::current_dir().ok()?,
        remappings: remappings.map(|(from, to)| (from.into(), to.into())).collect(),
        dependencies: libraries.filter_map(|(_, path)| Unit::stem_of(Path::new(path))).collect(),
    })
}

/// Whether the crate being compiled is the project's own copy of the runtime.
fn is_runtime() -> bool {
    let is = |variable, value| env::var_os(variable).is_some_and(|actual| actual == value);
    is("CARGO_PKG_NAME", "rdbg-runtime") && is("CARGO_CRATE_NAME", "rdbg")
}

/// Compiles a re-export of the facade's runtime in the place of the project's copy.
fn share_runtime(arguments: &mut Vec<OsString>, facade: &Facade) -> Result<()> {
    let ours = concat!(env!("CARGO_PKG_VERSION_MAJOR"), ".", env!("CARGO_PKG_VERSION_MINOR"));
    let theirs = env::var("CARGO_PKG_VERSION").unwrap_or_default();
    ensure!(
        theirs.starts_with(&format!("{ours}.")),
        "the project uses rdbg-runtime {theirs}, but this is rdbg {ours}; make the two agree"
    );
    let root = arguments.iter_mut().find(|argument| Path::new(argument).ends_with("src/lib.rs"));
    *root.context("cannot find the source of rdbg-runtime")? = facade.annotated_source().into();
    arguments.push(facade.runtime_as("rdbg_runtime"));
    // Its optional dependencies were compiled against the facade.
    arguments.push(facade.search_path());
    Ok(())
}
