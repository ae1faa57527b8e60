//! Builds executables of a Cargo project, with their dependencies, against the facade.
//!
//! rdbg runs `cargo run` or `cargo test` in a target folder of its own, and Cargo calls it back
//! twice: as the [`wrapper`] of rustc, to add the facade, and as the [`runner`] of the finished
//! executable, to learn exactly how Cargo would start it.

pub mod debug_info;
mod ecosystem;
pub mod exemptions;
mod failure;
mod hooks;
mod options;
mod origin;
mod progress;
mod request;
mod runner;
mod selectors;
pub mod suite;
mod workspace;
mod wrapper;

use std::io::{self, BufReader};
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::thread;

use anyhow::{Context, Result, bail};
use cargo_config2::Config;

use self::exemptions::Exemptions;
use self::request::{Programs, Request};
pub use self::selectors::Selectors;
use self::workspace::Workspace;
use self::wrapper::Failures;
use super::compiler::{self, Compiler};
use super::facade::Facade;
use super::units::Unit;
use super::{Program, Target, blame, status};

/// Builds the one executable that `target` chooses.
pub fn build(target: &Target) -> Result<Program> {
    let selectors = &target.selectors;
    let workspace = Workspace::load(&selectors.project, "name a .rs file, or a project")?;
    let executable = workspace.choose(selectors)?;
    let request = Request {
        workspace: &workspace,
        what: executable.to_string(),
        is_test: selectors.is_test(&executable),
        platform: target.platform.as_deref(),
        checks_races: target.data_races,
        raised_profile: debug_info::profile_to_raise(target, &workspace),
        cargo: &|subcommand| selectors.cargo_for(subcommand, &executable, target.release),
    };
    let (program, _) =
        request.build()?.pop().context("Cargo built the project, but found nothing to run")?;
    Ok(program)
}

/// All that Cargo has to be told.
struct Build<'a> {
    request: Request<'a>,
    config: Config,
    platform: String,
    facade: Facade,
    /// The target folder.
    folder: PathBuf,
}

impl Build<'_> {
    fn programs(&self, exemptions: &Exemptions) -> Result<Programs> {
        let failures = Failures::new(&self.folder)?;
        let mut command = self.command(exemptions, &failures)?;
        let Some(reports) = run(&mut command)? else {
            let explanation = self.blame(exemptions, failures.units()?)?;
            let explanation = explanation.map(|it| format!(": {it}")).unwrap_or_default();
            bail!("cannot build {}{explanation}", self.request.what);
        };
        self.request.programs(reports, &command, &self.config, &self.platform)
    }

    /// `cargo test` for a test, and otherwise `cargo SUBCOMMAND`.
    fn cargo(&self, subcommand: &str) -> Command {
        (self.request.cargo)(if self.request.is_test { "test" } else { subcommand })
    }

    /// The Cargo command that builds against the facade, and reports how the program would start.
    fn command(&self, exemptions: &Exemptions, failures: &Failures) -> Result<Command> {
        let mut command = self.cargo("run");
        // Naming the platform sets build scripts and procedural macros apart from the program.
        command.args(["--target", &self.platform]).arg("--target-dir").arg(&self.folder);
        let Workspace(metadata) = self.request.workspace;
        if metadata.build_directory.as_ref() != Some(&metadata.target_directory) {
            command.env("CARGO_BUILD_BUILD_DIR", &self.folder);
        }
        if let Some(profile) = self.request.raised_profile {
            debug_info::raise(&mut command, profile);
        }
        if self.request.checks_races {
            // Inlining instrumented functions into each other would garble their call stacks.
            for profile in ["DEV", "TEST", "RELEASE", "BENCH"] {
                command.env(format!("CARGO_PROFILE_{profile}_LTO"), "off");
            }
        }
        let flags = self.config.rustflags(self.platform.as_str())?.unwrap_or_default().flags;
        let inner = self.config.build.rustc_wrapper.as_deref();
        wrapper::install(&mut command, &self.facade, inner, &flags, failures)?;
        runner::install(&mut command, &self.platform);
        exemptions.install(&mut command);
        Ok(command)
    }

    /// If it is rdbg's fault that the `failed` units do not compile, the words that say so.
    fn blame(&self, exemptions: &Exemptions, failed: Vec<Unit>) -> Result<Option<String>> {
        if failed.is_empty() {
            return Ok(None);
        }
        // This uses the project's normal target folder, where the dependencies are likely built.
        status("Checking", "whether it builds without rdbg");
        let mut plain = self.cargo("build");
        plain.args(self.request.is_test.then_some("--no-run"));
        plain.args(self.request.platform.iter().map(|platform| format!("--target={platform}")));
        if !compiler::capture(&mut plain)?.status.success() {
            return Ok(None);
        }
        let settings = failure::way_past(exemptions, failed.clone(), |exemptions| {
            status("Trying", exemptions);
            let failures = Failures::new(&self.folder)?;
            let output = compiler::capture(&mut self.command(exemptions, &failures)?)?;
            (!output.status.success()).then(|| failures.units()).transpose()
        })?;
        Ok(Some(blame::explain(&failed, settings)))
    }
}

/// Plays rustc's wrapper or the executable's runner, if Cargo started this process as one.
pub fn serve() -> Option<Result<ExitCode>> {
    runner::serve().or_else(wrapper::serve)
}

fn configured_compiler(config: &Config, platform: Option<&str>) -> Result<Compiler> {
    let platform = match (platform, config.build.target.as_deref().unwrap_or_default()) {
        (None, [configured]) => Some(configured.triple()),
        (None, [_, _, ..]) => {
            bail!("Cargo's build.target names several platforms; choose one with --target")
        }
        _ => platform,
    };
    let path = config.build.rustc.clone().unwrap_or_else(|| "rustc".into());
    let mut compiler = Compiler::at(path)?.targeting(platform);
    let flags = config.rustflags(compiler.platform.as_str()).ok().flatten().unwrap_or_default();
    compiler.is_static = flags.flags.iter().any(|flag| flag.contains("+crt-static"));
    Ok(compiler)
}

/// Runs Cargo and shows its progress. There are no reports if the build fails.
fn run(command: &mut Command) -> Result<Option<runner::Reports>> {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut cargo = command.spawn().map_err(|error| compiler::cannot_start(command, error))?;
    let (stdout, stderr) = cargo.stdout.take().zip(cargo.stderr.take()).context("no pipes")?;
    let mut held_back = Vec::new();
    let reports = thread::scope(|scope| -> io::Result<_> {
        scope.spawn(|| held_back = progress::relay(BufReader::new(stderr)));
        runner::receive(BufReader::new(stdout))
    })?;
    if !cargo.wait()?.success() {
        compiler::pass_on(&held_back);
        return Ok(None);
    }
    Ok(Some(reports))
}
