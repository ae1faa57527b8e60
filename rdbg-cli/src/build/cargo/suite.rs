//! Builds all the test executables that `cargo test` would run, with one run of Cargo.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use cargo_metadata::{Artifact, Metadata, Package, TargetKind};
use rdbg_debugger::recording::Launch;
use serde::{Deserialize, Serialize};

use super::debug_info;
use super::request::{Programs, Request};
use super::selectors::{HEADING, Project};
use super::workspace::Workspace;
use crate::build::{Program, Target};

/// `cargo test`'s ways to choose packages and their executables.
#[derive(clap::Args, Clone, Default, PartialEq, Serialize, Deserialize)]
#[command(next_help_heading = HEADING)]
#[serde(default)]
pub struct Selection {
    /// These packages of the workspace
    #[arg(short, long, value_name = "NAME")]
    package: Vec<String>,
    /// Every package of the workspace
    #[arg(long)]
    workspace: bool,
    /// With --workspace, leave this package out
    #[arg(long, value_name = "NAME", requires = "workspace")]
    exclude: Vec<String>,
    #[command(flatten)]
    targets: Targets,
    #[command(flatten)]
    project: Project,
    /// Build with optimisations
    #[arg(short, long)]
    release: bool,
    /// Build for this target triple
    #[arg(long = "target", value_name = "TRIPLE")]
    platform: Option<String>,
    /// Build with checks for races on plain memory
    #[arg(long)]
    data_races: bool,
}

#[derive(clap::Args, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Targets {
    /// The library's unit tests
    #[arg(long)]
    lib: bool,
    /// The unit tests of this binary
    #[arg(long, value_name = "NAME")]
    bin: Vec<String>,
    /// The unit tests of every binary
    #[arg(long)]
    bins: bool,
    /// The unit tests of this example
    #[arg(long, value_name = "NAME")]
    example: Vec<String>,
    /// The unit tests of every example
    #[arg(long)]
    examples: bool,
    /// This integration test
    #[arg(long, value_name = "NAME")]
    test: Vec<String>,
    /// Every target that has `test = true`
    #[arg(long)]
    tests: bool,
    /// This benchmark, run as `cargo test` would run it
    #[arg(long, value_name = "NAME")]
    bench: Vec<String>,
    /// Every benchmark, likewise
    #[arg(long)]
    benches: bool,
    /// All of the above
    #[arg(long)]
    all_targets: bool,
    #[arg(long, hide = true)]
    doc: bool,
}

/// The executables of a [`Selection`], built.
pub struct Suite {
    pub metadata: Metadata,
    pub executables: Vec<TestExecutable>,
    /// What `cargo test` would run besides, which cannot be recorded.
    pub left_out: Vec<String>,
}

pub struct TestExecutable {
    /// As cargo-nextest has it: `store` for a library's unit tests, `store::flaky` for an integration
    /// test, and `store::bin/server` for the rest.
    pub id: String,
    /// The name of its Cargo target.
    pub name: String,
    pub package: String,
    pub package_folder: PathBuf,
    pub launch: Launch,
    member: Member,
}

/// One executable of a suite. Its dependencies' features depend on all the packages that were
/// selected, so it is rebuilt among those.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Member {
    selection: Selection,
    id: String,
}

impl Selection {
    /// Whether it has every target of its packages that `cargo test` runs by default.
    pub fn has_every_test(&self) -> bool {
        self.targets == Targets::default() || self.targets.tests || self.targets.all_targets
    }

    /// Reads the project, without building it.
    pub fn metadata(&self) -> Result<Metadata> {
        ensure!(!self.targets.doc, "doctests cannot be searched; `cargo test --doc` runs them");
        Ok(Workspace::load(&self.project, "name a project")?.0)
    }

    /// Builds the executables, in the project that has this `metadata`.
    pub fn build(&self, metadata: Metadata) -> Result<Suite> {
        let workspace = Workspace(metadata);
        let (mut executables, mut left_out, mut has_doctests) = (Vec::new(), Vec::new(), false);
        for (program, artifact) in self.programs(&workspace, |it| it.build())? {
            let package = workspace.package_of(&artifact)?;
            let (id, targets) = identify(package, &artifact);
            has_doctests |= package.targets.iter().any(|target| target.doctest);
            if artifact.target.is_proc_macro() {
                left_out.push(format!("the unit tests of the procedural macro {id}"));
                continue;
            }
            let member =
                Member { selection: Selection { targets, ..self.clone() }, id: id.clone() };
            let folder = package.manifest_path.parent().unwrap_or(&package.manifest_path);
            executables.push(TestExecutable {
                id,
                name: artifact.target.name,
                package: package.name.to_string(),
                package_folder: folder.into(),
                launch: Target { member: Some(member.clone()), ..Target::default() }
                    .launch(program)?,
                member,
            });
        }
        left_out.extend(
            (has_doctests && self.targets == Targets::default()).then(|| "doctests".into()),
        );
        executables.sort_by(|one, other| one.id.cmp(&other.id));
        Ok(Suite { metadata: workspace.0, executables, left_out })
    }

    fn programs(
        &self,
        workspace: &Workspace,
        build: impl FnOnce(Request<'_>) -> Result<Programs>,
    ) -> Result<Vec<(Program, Artifact)>> {
        let request = Request {
            workspace,
            what: "the tests".into(),
            is_test: true,
            platform: self.platform.as_deref(),
            checks_races: self.data_races,
            raised_profile: None,
            cargo: &|subcommand| self.cargo(subcommand),
        };
        let described = build(request)?.into_iter().map(|(program, artifact)| {
            let unknown = || format!("Cargo does not say what {} is", program.executable.display());
            artifact.with_context(unknown).map(|artifact| (program, artifact))
        });
        described.collect()
    }

    fn cargo(&self, subcommand: &str) -> Command {
        let Selection { package, exclude, targets, .. } = self;
        let Targets { lib, bin, bins, example, examples, test, bench, benches, .. } = targets;
        let switches = [
            ("--workspace", self.workspace),
            ("--lib", *lib),
            ("--bins", *bins),
            ("--examples", *examples),
            ("--tests", targets.tests),
            ("--benches", *benches),
            ("--all-targets", targets.all_targets),
        ];
        let lists = [
            ("--package", package),
            ("--exclude", exclude),
            ("--bin", bin),
            ("--example", example),
            ("--test", test),
            ("--bench", bench),
        ];
        let mut command = self.project.cargo_building(subcommand, self.release);
        command.arg("--message-format=json-render-diagnostics");
        // Cargo would run the doctests itself. Every flag that stops it also leaves the examples
        // unbuilt, which some tests start.
        command.envs((*targets == Targets::default()).then_some(("RUSTDOC", "true")));
        command.args(switches.iter().filter(|(_, is_on)| *is_on).map(|(flag, _)| flag));
        for (flag, names) in lists {
            command.args(names.iter().map(|name| format!("{flag}={name}")));
        }
        command
    }
}

impl TestExecutable {
    /// Builds the same tests as `cargo test` does, with nothing of rdbg's in them.
    pub fn build_plainly(&self) -> Result<Launch> {
        Target::default().launch(self.member.build_with(|it| it.build_plainly())?)
    }
}

impl Member {
    pub(super) fn profile(&self) -> &str {
        self.selection.project.profile(self.selection.release)
    }

    /// Builds it, for the `target` that stands for it.
    pub(in crate::build) fn build(&self, target: &Target) -> Result<Program> {
        self.build_with(|request| {
            let raised_profile = debug_info::profile_to_raise(target, request.workspace);
            Request { raised_profile, ..request }.build()
        })
    }

    fn build_with(&self, build: impl FnOnce(Request<'_>) -> Result<Programs>) -> Result<Program> {
        let workspace = Workspace(self.selection.metadata()?);
        for (program, artifact) in self.selection.programs(&workspace, build)? {
            if identify(workspace.package_of(&artifact)?, &artifact).0 == self.id {
                return Ok(program);
            }
        }
        anyhow::bail!("the project no longer has the tests {}; name a TARGET", self.id)
    }
}

impl Workspace {
    fn package_of(&self, artifact: &Artifact) -> Result<&Package> {
        let package = self.0.packages.iter().find(|package| package.id == artifact.package_id);
        package.with_context(|| format!("`{}` is not in this workspace", artifact.target.name))
    }
}

/// The [id](TestExecutable::id) of `artifact`, and the selectors that build it.
fn identify(package: &Package, artifact: &Artifact) -> (String, Targets) {
    let (name, none) = (&artifact.target.name, Targets::default());
    let names = vec![name.clone()];
    let (prefix, targets) = match artifact.target.kind.first() {
        Some(TargetKind::Test) => ("", Targets { test: names, ..none }),
        Some(TargetKind::Bin) => ("bin/", Targets { bin: names, ..none }),
        Some(TargetKind::Example) => ("example/", Targets { example: names, ..none }),
        Some(TargetKind::Bench) => ("bench/", Targets { bench: names, ..none }),
        _ => return (package.name.to_string(), Targets { lib: true, ..none }),
    };
    (format!("{}::{prefix}{name}", package.name), targets)
}
