//! What a Cargo workspace can run, and which of those the selectors mean.

use std::env;
use std::fmt::{self, Display};

use anyhow::{Context, Result, anyhow, bail, ensure};
use cargo_metadata::{Metadata, Package, TargetKind};
use rdbg_debugger::session::nearest;

use super::selectors::{Project, Selectors};
use crate::build::compiler;

/// A project's packages and folders.
pub struct Workspace(pub Metadata);

/// Something that Cargo can build and run.
#[derive(Clone)]
pub struct Executable {
    pub kind: Kind,
    name: String,
    package: String,
    is_default_run: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Bin,
    Example,
    Test,
    Bench,
    /// A library's unit tests.
    Lib,
}

impl Workspace {
    /// Where there is no project, the error offers the user this `alternative`.
    pub fn load(project: &Project, alternative: &str) -> Result<Self> {
        if project.manifest_path.is_none() {
            let here = env::current_dir().context("cannot find the working directory")?;
            ensure!(
                here.ancestors().any(|folder| folder.join("Cargo.toml").exists()),
                "there is no Cargo.toml in or above {}; {alternative} with --manifest-path",
                here.display()
            );
        }
        let mut command = project.cargo("metadata");
        let output = compiler::capture(command.args(["--no-deps", "--format-version=1"]))?;
        compiler::require_success(&output, "Cargo cannot read the project")?;
        let metadata = serde_json::from_slice(&output.stdout);
        Ok(Workspace(metadata.context("cannot understand `cargo metadata`")?))
    }

    /// The one executable that `selectors` mean, or an error that lists the choices.
    pub fn choose(&self, selectors: &Selectors) -> Result<Executable> {
        let packages = self.packages(selectors.package.as_deref())?;
        let available: Vec<_> = packages.into_iter().flat_map(executables).collect();
        let matching = |test: &dyn Fn(&Executable) -> bool| -> Vec<_> {
            available.iter().filter(|executable| test(executable)).cloned().collect()
        };
        let chosen = match selectors.wanted() {
            Some((kind, name)) => {
                matching(&|it| it.kind == kind && name.is_none_or(|name| it.name == name))
            }
            None => [
                matching(&|it| it.is_default_run),
                matching(&|it| it.kind == Kind::Bin),
                matching(&|it| it.kind != Kind::Bench),
            ]
            .into_iter()
            .find(|executables| !executables.is_empty())
            .unwrap_or(available),
        };
        match chosen.as_slice() {
            [executable] => Ok(executable.clone()),
            [] => Err(self.no_match(selectors)),
            _ => bail!("there are several executables; choose one:{}", self.list(&chosen)),
        }
    }

    fn packages(&self, name: Option<&str>) -> Result<Vec<&Package>> {
        let Some(name) = name else { return Ok(self.0.workspace_default_packages()) };
        let name = name.split_once('@').map_or(name, |(name, _version)| name);
        if let Some(package) = self.0.packages.iter().find(|package| package.name == name) {
            return Ok(vec![package]);
        }
        let names: Vec<&str> =
            self.0.packages.iter().map(|package| package.name.as_str()).collect();
        match nearest(name, &names) {
            Some(near) => bail!("the workspace has no package `{name}`; did you mean `{near}`?"),
            None => bail!("the workspace has no package `{name}`; it has {}", names.join(", ")),
        }
    }

    fn no_match(&self, selectors: &Selectors) -> anyhow::Error {
        let all: Vec<_> = self.0.packages.iter().flat_map(executables).collect();
        let missing = match selectors.wanted() {
            Some((kind, Some(name))) => {
                let missing = format!("there is no {kind} `{name}` here");
                if let Some(near) = nearest(name, &all) {
                    return anyhow!("{missing}; did you mean `{}`?", self.choice(near));
                }
                missing
            }
            Some(_) => "there is no library here whose unit tests can be recorded".to_owned(),
            None => "there is nothing to run here".to_owned(),
        };
        if all.is_empty() {
            return anyhow!(missing);
        }
        anyhow!("{missing}; choose one of these:{}", self.list(&all))
    }

    fn list(&self, executables: &[Executable]) -> String {
        executables.iter().map(|executable| format!("\n    {}", self.choice(executable))).collect()
    }

    /// What to type for `executable`.
    fn choice(&self, executable: &Executable) -> String {
        let selector = executable.selector().join(" ");
        match self.0.packages.len() {
            1 => selector,
            _ => format!("-p {} {selector}", executable.package),
        }
    }
}

fn executables(package: &Package) -> impl Iterator<Item = Executable> {
    package.targets.iter().filter_map(|target| {
        let kind = match target.kind.first()? {
            TargetKind::Bin => Kind::Bin,
            TargetKind::Example => Kind::Example,
            TargetKind::Test => Kind::Test,
            TargetKind::Bench => Kind::Bench,
            // These are built for the compiler.
            TargetKind::ProcMacro | TargetKind::CustomBuild => return None,
            _ => Kind::Lib,
        };
        Some(Executable {
            kind,
            name: target.name.clone(),
            package: package.name.to_string(),
            is_default_run: kind == Kind::Bin && package.default_run.as_ref() == Some(&target.name),
        })
    })
}

impl Executable {
    /// Cargo's arguments for this executable within its package.
    pub fn selector(&self) -> Vec<&str> {
        match self.kind {
            Kind::Bin => vec!["--bin", &self.name],
            Kind::Example => vec!["--example", &self.name],
            Kind::Test => vec!["--test", &self.name],
            Kind::Bench => vec!["--bench", &self.name],
            Kind::Lib => vec!["--lib"],
        }
    }
}

impl AsRef<str> for Executable {
    fn as_ref(&self) -> &str {
        &self.name
    }
}

impl Display for Executable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} `{}`", self.kind, self.name)
    }
}

impl Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Kind::Bin => "binary",
            Kind::Example => "example",
            Kind::Test => "test",
            Kind::Bench => "benchmark",
            Kind::Lib => "unit tests of",
        })
    }
}
