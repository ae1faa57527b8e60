//! What a Cargo workspace can run, and which of those the selectors mean.

use std::env;
use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail, ensure};
use rdbg::session::nearest;
use serde::Deserialize;

use super::Selectors;
use crate::build::compiler;

/// The part of `cargo metadata` that rdbg needs.
#[derive(Deserialize)]
pub struct Workspace {
    pub workspace_root: PathBuf,
    pub target_directory: PathBuf,
    #[serde(default)]
    pub build_directory: PathBuf,
    packages: Vec<Package>,
    /// The ids of the packages that Cargo takes when none is named.
    workspace_default_members: Vec<String>,
}

#[derive(Deserialize)]
struct Package {
    id: String,
    name: String,
    default_run: Option<String>,
    targets: Vec<Crate>,
}

#[derive(Deserialize)]
struct Crate {
    name: String,
    kind: Vec<String>,
}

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
    /// A library's unit tests.
    Lib,
}

impl Workspace {
    pub fn load(selectors: &Selectors) -> Result<Self> {
        if selectors.manifest_path.is_none() {
            let here = env::current_dir().context("cannot find the working directory")?;
            ensure!(
                here.ancestors().any(|folder| folder.join("Cargo.toml").exists()),
                "there is no Cargo.toml in or above {}; name a .rs file, or a project with \
                 --manifest-path",
                here.display()
            );
        }
        let mut command = selectors.cargo("metadata");
        let output = compiler::capture(command.args(["--no-deps", "--format-version=1"]))?;
        compiler::require_success(&output, "Cargo cannot read the project")?;
        serde_json::from_slice(&output.stdout).context("cannot understand `cargo metadata`")
    }

    /// The one executable that `selectors` mean, or an error that lists the choices.
    pub fn choose(&self, selectors: &Selectors) -> Result<Executable> {
        let packages = self.packages(selectors.package.as_deref())?;
        let available: Vec<_> = packages.into_iter().flat_map(Package::executables).collect();
        let matching = |test: &dyn Fn(&Executable) -> bool| -> Vec<_> {
            available.iter().filter(|executable| test(executable)).cloned().collect()
        };
        let chosen = match selectors.wanted() {
            Some((kind, name)) => {
                matching(&|it| it.kind == kind && name.is_none_or(|name| it.name == name))
            }
            None => [matching(&|it| it.is_default_run), matching(&|it| it.kind == Kind::Bin)]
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
        let Some(name) = name else {
            let is_default = |it: &&Package| self.workspace_default_members.contains(&it.id);
            return Ok(self.packages.iter().filter(is_default).collect());
        };
        let name = name.split_once('@').map_or(name, |(name, _version)| name);
        if let Some(package) = self.packages.iter().find(|package| package.name == name) {
            return Ok(vec![package]);
        }
        let names: Vec<&str> = self.packages.iter().map(|package| package.name.as_str()).collect();
        match nearest(name, &names) {
            Some(near) => bail!("the workspace has no package `{name}`; did you mean `{near}`?"),
            None => bail!("the workspace has no package `{name}`; it has {}", names.join(", ")),
        }
    }

    fn no_match(&self, selectors: &Selectors) -> anyhow::Error {
        let all: Vec<_> = self.packages.iter().flat_map(Package::executables).collect();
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
        match self.packages.len() {
            1 => selector,
            _ => format!("-p {} {selector}", executable.package),
        }
    }
}

impl Package {
    fn executables(&self) -> impl Iterator<Item = Executable> {
        self.targets.iter().filter_map(|target| {
            let kind = match target.kind.first()?.as_str() {
                "bin" => Kind::Bin,
                "example" => Kind::Example,
                "test" => Kind::Test,
                "lib" | "rlib" | "dylib" | "cdylib" | "staticlib" => Kind::Lib,
                // Procedural macros and build scripts are built for the compiler.
                _ => return None,
            };
            Some(Executable {
                kind,
                name: target.name.clone(),
                package: self.name.clone(),
                is_default_run: kind == Kind::Bin
                    && self.default_run.as_ref() == Some(&target.name),
            })
        })
    }
}

impl Executable {
    /// Cargo's arguments for this executable within its package.
    pub fn selector(&self) -> Vec<&str> {
        match self.kind {
            Kind::Bin => vec!["--bin", &self.name],
            Kind::Example => vec!["--example", &self.name],
            Kind::Test => vec!["--test", &self.name],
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
            Kind::Lib => "unit tests of",
        })
    }
}
