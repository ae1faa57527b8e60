//! Cargo's flags that rdbg takes too, and the Cargo commands that they make.

use std::path::PathBuf;
use std::process::Command;

use super::workspace::{Executable, Kind};
use crate::build::compiler;

pub(super) const HEADING: &str = "Cargo projects";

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

    /// This benchmark, run as `cargo test --bench` would run it
    #[arg(long, value_name = "NAME", group = "executable", help_heading = HEADING)]
    bench: Option<String>,

    /// The library's unit tests
    #[arg(long, group = "executable", help_heading = HEADING)]
    lib: bool,

    /// The unit tests of the binary or example, rather than its main function
    #[arg(long, help_heading = HEADING)]
    unit_tests: bool,

    /// This package of the workspace
    #[arg(short, long, value_name = "NAME", help_heading = HEADING)]
    pub(super) package: Option<String>,

    #[command(flatten)]
    #[serde(flatten)]
    pub(super) project: Project,
}

/// Which project Cargo builds, and how, whatever the executables.
#[derive(clap::Args, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Project {
    /// The project's Cargo.toml
    #[arg(long, value_name = "PATH", help_heading = HEADING)]
    pub(super) manifest_path: Option<PathBuf>,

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
    pub(super) fn wanted(&self) -> Option<(Kind, Option<&str>)> {
        [
            (Kind::Bin, &self.bin),
            (Kind::Example, &self.example),
            (Kind::Test, &self.test),
            (Kind::Bench, &self.bench),
        ]
        .into_iter()
        .find_map(|(kind, name)| Some((kind, Some(name.as_deref()?))))
        .or(self.lib.then_some((Kind::Lib, None)))
    }

    /// Whether `executable` is built and run as a test.
    pub(super) fn is_test(&self, executable: &Executable) -> bool {
        self.unit_tests || matches!(executable.kind, Kind::Lib | Kind::Test | Kind::Bench)
    }

    /// `cargo SUBCOMMAND` for `executable`.
    pub(super) fn cargo_for(
        &self,
        subcommand: &str,
        executable: &Executable,
        release: bool,
    ) -> Command {
        let mut command = self.project.cargo_building(subcommand, release);
        command
            .args(executable.selector())
            .args(self.package.iter().map(|package| format!("--package={package}")));
        command
    }
}

impl Project {
    /// The name of the profile that Cargo builds with, or that the one of tests inherits from.
    pub(super) fn profile(&self, release: bool) -> &str {
        self.profile.as_deref().unwrap_or(if release { "release" } else { "dev" })
    }

    /// `cargo SUBCOMMAND`, with the options that every subcommand takes.
    pub(super) fn cargo(&self, subcommand: &str) -> Command {
        let mut command = compiler::cargo();
        command.args([subcommand, "--color", compiler::colour()]).env_remove("RDBG_RECORD");
        command.args(self.locked.then_some("--locked")).args(self.offline.then_some("--offline"));
        if let Some(manifest) = &self.manifest_path {
            command.arg("--manifest-path").arg(manifest);
        }
        command
    }

    /// `cargo SUBCOMMAND`, for a subcommand that compiles.
    pub(super) fn cargo_building(&self, subcommand: &str, release: bool) -> Command {
        let mut command = self.cargo(subcommand);
        command
            .args(self.features.iter().map(|features| format!("--features={features}")))
            .args(self.all_features.then_some("--all-features"))
            .args(self.no_default_features.then_some("--no-default-features"))
            .args(self.profile.iter().map(|profile| format!("--profile={profile}")))
            .args(release.then_some("--release"));
        command
    }
}
