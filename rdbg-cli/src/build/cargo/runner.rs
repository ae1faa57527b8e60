//! rdbg as Cargo's runner: instead of starting the executable, it reports how it was to start.

use std::ffi::OsString;
use std::io::{self, BufRead, Write};
use std::process::{self, Command, ExitCode};
use std::{env, path};

use anyhow::{Context, Result};
use cargo_metadata::{Artifact, Message};
use serde::{Deserialize, Serialize};

/// The runner's first argument. It also sets the report apart from what macros print.
const ROLE: &str = "--as-cargo-runner";

/// How Cargo would start an executable.
#[derive(Serialize, Deserialize)]
pub struct Launch {
    pub executable: OsString,
    pub directory: OsString,
    pub environment: Vec<(OsString, OsString)>,
}

/// Makes this program the runner of `cargo`.
pub fn install(cargo: &mut Command, platform: &str) {
    let platform = platform.to_uppercase().replace(['-', '.'], "_");
    // Cargo splits the value at spaces, and this name for our executable has none.
    let runner = format!("/proc/{}/exe {ROLE}", process::id());
    cargo.env(format!("CARGO_TARGET_{platform}_RUNNER"), runner);
}

/// Reports the launch, if this process is the runner.
pub fn serve() -> Option<Result<ExitCode>> {
    let mut arguments = env::args_os().skip(1);
    (arguments.next()? == ROLE).then(|| {
        let launch = Launch {
            executable: path::absolute(arguments.next().context("no executable")?)?.into(),
            directory: env::current_dir()?.into(),
            environment: env::vars_os().collect(),
        };
        writeln!(io::stdout(), "\n{ROLE}{}", serde_json::to_string(&launch)?)?;
        Ok(ExitCode::SUCCESS)
    })
}

/// What Cargo's standard output says.
#[derive(Default)]
pub struct Reports {
    /// The runner's, one for each executable.
    pub launches: Vec<Launch>,
    /// Cargo's own about those executables, if it was asked for JSON.
    pub artifacts: Vec<Artifact>,
}

pub fn receive(output: impl BufRead) -> io::Result<Reports> {
    let mut reports = Reports::default();
    for line in output.split(b'\n') {
        let line = line?;
        if let Some(report) = line.strip_prefix(ROLE.as_bytes()) {
            reports.launches.push(serde_json::from_slice(report)?);
        } else if let Ok(Message::CompilerArtifact(artifact)) = serde_json::from_slice(&line) {
            reports.artifacts.extend(artifact.executable.is_some().then_some(artifact));
        }
    }
    Ok(reports)
}
