//! What to ask Cargo for, and the programs that its answer describes.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, iter};

use anyhow::{Context, Result, ensure};
use cargo_config2::Config;
use cargo_metadata::Artifact;
use rdbg_format::variable::{KNOWN_RACES, RUNNER, SOURCE_ROOT};

use super::exemptions::Exemptions;
use super::runner::{self, Reports};
use super::workspace::Workspace;
use super::{Build, configured_compiler, wrapper};
use crate::build::cache::{self, Cache};
use crate::build::facade::Facade;
use crate::build::{Program, compiler, instrumentation};
use crate::paths;

/// Each executable that Cargo would run, with what it has said about that if it was asked to.
pub type Programs = Vec<(Program, Option<Artifact>)>;

pub struct Request<'a> {
    pub workspace: &'a Workspace,
    /// The executables, in words.
    pub what: String,
    pub is_test: bool,
    /// The platform, if the user has named one.
    pub platform: Option<&'a str>,
    /// Whether to add the checks for data races.
    pub checks_races: bool,
    /// The profile to add the debug information of variables to.
    pub raised_profile: Option<&'a str>,
    /// Makes the command for a subcommand.
    pub cargo: &'a dyn Fn(&str) -> Command,
}

impl Request<'_> {
    /// Builds against the facade.
    pub fn build(self) -> Result<Programs> {
        let config = Config::load().context("cannot read Cargo's configuration")?;
        let mut compiler = configured_compiler(&config, self.platform)?;
        compiler.checks_races = self.checks_races;
        let facade = Facade::build(&compiler)?;
        let exemptions = Exemptions::from_environment();
        exemptions.warn();
        // Cargo cannot see the facade, so each one has a target folder to itself. So has a build
        // for gdb, which must not replace the executable that was recorded.
        let name = if self.raised_profile.is_some() { "rdbg-gdb" } else { "rdbg" };
        let name = if self.checks_races { format!("{name}-races") } else { name.into() };
        let folders = self.workspace.0.target_directory.as_std_path().join(name);
        let folder = Cache::at(&folders, 2)
            .with_context(|| format!("cannot write in {}", folders.display()))?
            .entry(&cache::key((&facade, wrapper::recipe(), &exemptions)), |_| Ok(()))?;
        let platform = compiler.platform;
        Build { request: self, config, platform, facade, folder }.programs(&exemptions)
    }

    /// Builds tests as Cargo alone would, in the project's normal target folder, and shows nothing.
    pub fn build_plainly(self) -> Result<Programs> {
        let config = Config::load().context("cannot read Cargo's configuration")?;
        let platform = configured_compiler(&config, self.platform)?.platform;
        let mut command = (self.cargo)("test");
        command.args(self.platform.map(|platform| format!("--target={platform}")));
        runner::install(&mut command, &platform);
        let output = compiler::capture(&mut command)?;
        ensure!(output.status.success(), "cannot build {} without rdbg", self.what);
        self.programs(runner::receive(&output.stdout[..])?, &command, &config, &platform)
    }

    /// The programs in the `reports` of Cargo's `command`.
    pub fn programs(
        &self,
        Reports { launches, artifacts }: Reports,
        command: &Command,
        config: &Config,
        platform: &str,
    ) -> Result<Programs> {
        let mut ours = vec![(SOURCE_ROOT.into(), self.workspace.0.workspace_root.clone().into())];
        if self.checks_races {
            ours.push((
                KNOWN_RACES.into(),
                instrumentation::known_races(&self.workspace.0)?.into(),
            ));
        }
        if let Some(runner) = config.runner(platform)? {
            let words = iter::once(runner.path).chain(runner.args.into_iter().map(PathBuf::from));
            ours.push((RUNNER.into(), serde_json::to_string(&Vec::from_iter(words))?.into()));
        }
        let describe = |runner::Launch { executable, directory, mut environment }| {
            // Whatever rdbg told Cargo is no business of the program's.
            environment.retain(|(name, value)| {
                env::var_os(name).as_ref() != Some(value)
                    && command.get_envs().all(|(own, _)| own != name)
            });
            environment.extend(ours.iter().cloned());
            let (executable, directory) = (PathBuf::from(executable), directory.into());
            let is_it = |path: &Path| paths::is_same_file(path, &executable);
            let artifact =
                artifacts.iter().find(|it| it.executable.iter().any(|path| is_it(path.as_ref())));
            (
                Program { executable, directory, environment, is_test: self.is_test },
                artifact.cloned(),
            )
        };
        Ok(launches.into_iter().map(describe).collect())
    }
}
