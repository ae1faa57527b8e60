//! Builds an executable of a Cargo project, with its dependencies, against the facade.
//!
//! rdbg runs `cargo run` or `cargo test` in a target folder of its own, and Cargo calls it back
//! twice: as the [`wrapper`] of rustc, to add the facade, and as the [`runner`] of the finished
//! executable, to learn exactly how Cargo would start it.

mod ecosystem;
mod hooks;
mod progress;
mod runner;
mod workspace;
mod wrapper;

use std::io::{self, BufReader};
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::{env, iter, thread};

use anyhow::{Context, Result, bail, ensure};
use rdbg::recorder::process::variable::RUNNER;

use self::workspace::{Executable, Kind, Workspace};
use super::cache::{self, Shelf};
use super::compiler::{self, Compiler};
use super::facade::Facade;
use super::{Program, SOURCE_ROOT};

const HEADING: &str = "Cargo projects";

/// Cargo's own ways to choose an executable and how it is built.
#[derive(clap::Args, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Selectors {
    /// This binary
    #[arg(long, value_name = "NAME", group = "executable", help_heading = HEADING)]
    bin: Option<String>,

    /// This example
    #[arg(long, value_name = "NAME", group = "executable", help_heading = HEADING)]
    example: Option<String>,

    /// This integration test
    #[arg(long, value_name = "NAME", group = "executable", help_heading = HEADING)]
    test: Option<String>,

    /// The library's unit tests
    #[arg(long, group = "executable", help_heading = HEADING)]
    lib: bool,

    /// The unit tests of the binary or example, rather than its main function
    #[arg(long, help_heading = HEADING)]
    unit_tests: bool,

    /// This package of the workspace
    #[arg(short, long, value_name = "NAME", help_heading = HEADING)]
    package: Option<String>,

    /// The project's Cargo.toml
    #[arg(long, value_name = "PATH", help_heading = HEADING)]
    manifest_path: Option<PathBuf>,

    /// Features to turn on, separated by commas or spaces
    #[arg(short = 'F', long, help_heading = HEADING)]
    features: Vec<String>,

    /// Turn on every feature
    #[arg(long, help_heading = HEADING)]
    all_features: bool,

    /// Leave the default features off
    #[arg(long, help_heading = HEADING)]
    no_default_features: bool,

    /// Build with this profile
    #[arg(long, value_name = "NAME", conflicts_with = "release", help_heading = HEADING)]
    profile: Option<String>,

    /// Fail rather than change Cargo.lock
    #[arg(long, help_heading = HEADING)]
    locked: bool,

    /// Do not use the network
    #[arg(long, help_heading = HEADING)]
    offline: bool,
}

impl Selectors {
    /// The kind and name of executable that was asked for, if any was.
    fn wanted(&self) -> Option<(Kind, Option<&str>)> {
        [(Kind::Bin, &self.bin), (Kind::Example, &self.example), (Kind::Test, &self.test)]
            .into_iter()
            .find_map(|(kind, name)| Some((kind, Some(name.as_deref()?))))
            .or(self.lib.then_some((Kind::Lib, None)))
    }

    /// `cargo SUBCOMMAND`, with the options that every subcommand takes.
    fn cargo(&self, subcommand: &str) -> Command {
        let mut command = compiler::cargo();
        command.args([subcommand, "--color", compiler::colour()]).env_remove("RDBG_RECORD");
        command.args(self.locked.then_some("--locked")).args(self.offline.then_some("--offline"));
        if let Some(manifest) = &self.manifest_path {
            command.arg("--manifest-path").arg(manifest);
        }
        command
    }

    /// The Cargo command that builds and starts `executable`.
    fn start(&self, executable: &Executable, is_test: bool, release: bool) -> Command {
        let mut command = self.cargo(if is_test { "test" } else { "run" });
        command
            .args(executable.selector())
            .args(self.package.iter().map(|package| format!("--package={package}")))
            .args(self.features.iter().map(|features| format!("--features={features}")))
            .args(self.all_features.then_some("--all-features"))
            .args(self.no_default_features.then_some("--no-default-features"))
            .args(self.profile.iter().map(|profile| format!("--profile={profile}")))
            .args(release.then_some("--release"));
        command
    }
}

/// Builds the one executable that `selectors` choose.
pub fn build(selectors: &Selectors, release: bool) -> Result<Program> {
    let workspace = Workspace::load(selectors)?;
    let executable = workspace.choose(selectors)?;
    let is_test = selectors.unit_tests || matches!(executable.kind, Kind::Lib | Kind::Test);

    let config = cargo_config2::Config::load().context("cannot read Cargo's configuration")?;
    let compiler = configured_compiler(&config)?;
    let facade = Facade::build(&compiler)?;
    // Cargo cannot see the facade, so each one has a target folder to itself.
    let folders = workspace.target_directory.join("rdbg");
    let folder = Shelf::at(&folders, 2)
        .with_context(|| format!("cannot write in {}", folders.display()))?
        .entry(&cache::key((&facade, ecosystem::recipe())), |_| Ok(()))?;

    let mut command = selectors.start(&executable, is_test, release);
    // Naming the platform sets build scripts and procedural macros apart from the program.
    command.args(["--target", &compiler.platform]).arg("--target-dir").arg(&folder);
    if workspace.build_directory != workspace.target_directory {
        command.env("CARGO_BUILD_BUILD_DIR", &folder);
    }
    wrapper::install(&mut command, &facade, config.build.rustc_wrapper.as_deref())?;
    runner::install(&mut command, &compiler.platform);

    let launch = run(&mut command)?.with_context(|| format!("cannot build {executable}"))?;
    // Whatever rdbg told Cargo is no business of the program's.
    let mut environment = launch.environment;
    environment.retain(|(name, value)| {
        env::var_os(name).as_ref() != Some(value) && command.get_envs().all(|(own, _)| own != name)
    });
    environment.push((SOURCE_ROOT.into(), workspace.workspace_root.into()));
    if let Some(runner) = config.runner(compiler.platform.as_str())? {
        let words = iter::once(runner.path).chain(runner.args.into_iter().map(PathBuf::from));
        environment.push((RUNNER.into(), serde_json::to_string(&Vec::from_iter(words))?.into()));
    }
    Ok(Program {
        executable: launch.executable.into(),
        arguments: Vec::new(),
        directory: launch.directory.into(),
        environment,
        is_test,
    })
}

/// Plays rustc's wrapper or the executable's runner, if Cargo started this process as one.
pub fn serve() -> Option<Result<ExitCode>> {
    runner::serve().or_else(wrapper::serve)
}

fn configured_compiler(config: &cargo_config2::Config) -> Result<Compiler> {
    let mut compiler = Compiler::at(config.build.rustc.clone().unwrap_or_else(|| "rustc".into()))?;
    match config.build.target.as_deref().unwrap_or_default() {
        [] => {}
        [platform] if platform.triple() == "host-tuple" => {}
        [platform] => compiler.platform = platform.triple().to_owned(),
        _ => bail!("Cargo's build.target names several platforms; set CARGO_BUILD_TARGET to one"),
    }
    Ok(compiler)
}

/// Runs Cargo and shows its progress. There is no launch if the build fails.
fn run(command: &mut Command) -> Result<Option<runner::Launch>> {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut cargo = command.spawn().map_err(|error| compiler::cannot_start(command, error))?;
    let (stdout, stderr) = cargo.stdout.take().zip(cargo.stderr.take()).context("no pipes")?;
    let mut held_back = Vec::new();
    let launch = thread::scope(|scope| -> io::Result<_> {
        scope.spawn(|| held_back = progress::relay(BufReader::new(stderr)));
        runner::receive(BufReader::new(stdout))
    })?;
    if !cargo.wait()?.success() {
        compiler::pass_on(&held_back);
        return Ok(None);
    }
    ensure!(launch.is_some(), "Cargo built the project, but found nothing to run");
    Ok(launch)
}
