//! rdbg as Cargo's `RUSTC_WRAPPER`: it gives the facade to each crate of the program.

use std::ffi::{OsStr, OsString};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use super::ecosystem::Package;
use crate::build::compiler;
use crate::build::facade::Facade;

/// The facade's folder. Only the wrapper runs with this set.
const FACADE: &str = "RDBG_WRAPPER_FACADE";

/// The user's own wrapper, which runs inside ours. Empty if there is none.
const INNER_WRAPPER: &str = "RDBG_WRAPPER_INNER";

/// The recorder leaves a `Debug` that panics or locks by unwinding, which `panic=abort` would make
/// fatal. So the program is built to unwind, and the runtime aborts at the program's own panics.
const UNWIND_AND_ABORT: [&str; 2] = ["-Cpanic=unwind", "-Clink-arg=-Wl,-init=rdbg_abort_on_panic"];

/// Makes this program the wrapper of `cargo`.
pub fn install(cargo: &mut Command, facade: &Facade, inner: Option<&Path>) -> Result<()> {
    cargo
        .env("RUSTC_WRAPPER", env::current_exe().context("cannot find rdbg's own executable")?)
        .env(FACADE, &facade.folder)
        .env(INNER_WRAPPER, inner.unwrap_or(Path::new("")));
    Ok(())
}

/// Becomes the compiler, if this process is the wrapper.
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

    // A build script's probes of the compiler have no CARGO_CRATE_NAME.
    if options.has("--target") && env::var_os("CARGO_CRATE_NAME").is_some() {
        if !is_runtime() {
            let package = Package::current(|feature| options.has_feature(feature));
            let keeps_core = package.as_ref().is_some_and(Package::keeps_real_atomics);
            let is_taken =
                |name: &str| options.has_dependency(name) || keeps_core && name == "core";
            arguments.extend(facade.arguments(is_taken));
            if let Some((package, out)) = package.zip(options.values("--out-dir").next()) {
                package.adapt(&mut arguments, Path::new(out), facade)?;
            }
        } else if !options.has("--test") {
            share_runtime(&mut arguments, facade)?;
        }
        if options.aborts_on_panic() {
            arguments.extend(UNWIND_AND_ABORT.map(OsString::from));
        }
        // The recorded types must not trip a lint that the project denies.
        if !options.has("--cap-lints") {
            arguments.push("--cap-lints=allow".into());
        }
    }
    let error = command.args(arguments).exec();
    Err(compiler::cannot_start(&command, error))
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
    arguments.extend(facade.arguments(|_| true));
    Ok(())
}

/// rustc's arguments, with those that Cargo put in an `@file` when there were too many.
struct Options(Vec<String>);

impl Options {
    fn of(arguments: &[OsString]) -> Self {
        let expand = |argument: &OsStr| {
            let argument = argument.to_string_lossy();
            match argument.strip_prefix('@').and_then(|file| fs::read_to_string(file).ok()) {
                Some(listed) => listed.lines().map(String::from).collect(),
                None => vec![argument.into_owned()],
            }
        };
        Options(arguments.iter().flat_map(|argument| expand(argument)).collect())
    }

    fn has(&self, option: &str) -> bool {
        self.0.iter().any(|argument| key_of(argument) == option)
    }

    fn aborts_on_panic(&self) -> bool {
        let settings = self.0.iter().map(|argument| argument.trim_start_matches("-C"));
        settings.rev().find(|setting| key_of(setting) == "panic") == Some("panic=abort")
    }

    fn values(&self, option: &str) -> impl Iterator<Item = &str> {
        self.0.array_windows().filter(move |[it, _]| it == option).map(|[_, value]| value.as_str())
    }

    fn has_feature(&self, name: &str) -> bool {
        self.values("--cfg").any(|setting| setting == format!("feature=\"{name}\""))
    }

    fn has_dependency(&self, name: &str) -> bool {
        self.values("--extern").any(|value| key_of(value) == name)
    }
}

fn key_of(setting: &str) -> &str {
    setting.split_once('=').map_or(setting, |(key, _)| key)
}
