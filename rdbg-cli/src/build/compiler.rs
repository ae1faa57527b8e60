//! The user's Rust toolchain.

use std::env;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use anstream::{AutoStream, ColorChoice};
use anyhow::{Context, Result, anyhow, ensure};

/// A `rustc`, and the platform that it compiles for.
#[derive(Hash)]
pub struct Compiler {
    pub path: PathBuf,
    /// All that `rustc -vV` says.
    version: String,
    /// A target triple.
    pub platform: String,
}

impl Compiler {
    /// The compiler that `RUSTC` names, or else the one on the path.
    pub fn find() -> Result<Self> {
        Self::at(tool("RUSTC", "rustc").into())
    }

    /// The compiler at `path`, compiling for this machine.
    pub fn at(path: PathBuf) -> Result<Self> {
        let output = capture(Command::new(&path).arg("-vV"))?;
        require_success(&output, format_args!("`{} -vV` failed", path.display()))?;
        let version = String::from_utf8_lossy(&output.stdout).into_owned();
        let host = version.lines().find_map(|line| line.strip_prefix("host: "));
        let platform = host.with_context(|| format!("{} is not rustc", path.display()))?.to_owned();
        Ok(Compiler { path, version, platform })
    }

    /// Such as `rustc 1.95.0`.
    pub fn name(&self) -> &str {
        self.version.split(['(', '\n']).next().unwrap_or_default().trim()
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.args(["--target", &self.platform, "--color", colour()]);
        command
    }
}

pub fn cargo() -> Command {
    Command::new(tool("CARGO", "cargo"))
}

fn tool(variable: &str, default: &str) -> OsString {
    env::var_os(variable).filter(|path| !path.is_empty()).unwrap_or_else(|| default.into())
}

/// The `--color` for a tool whose messages we pass on.
pub fn colour() -> &'static str {
    if AutoStream::choice(&io::stderr()) == ColorChoice::Never { "never" } else { "always" }
}

/// Runs a tool to its end. Standard input is left for the user's program.
pub fn capture(command: &mut Command) -> Result<Output> {
    command.stdin(Stdio::null()).output().map_err(|error| cannot_start(command, error))
}

pub fn cannot_start(command: &Command, error: io::Error) -> anyhow::Error {
    let tool = command.get_program().display();
    if error.kind() == io::ErrorKind::NotFound {
        anyhow!("cannot find {tool}, which builds the program; install Rust from https://rustup.rs")
    } else {
        anyhow!(error).context(format!("cannot run {tool}"))
    }
}

/// If the tool failed, passes its messages on and fails with `message`.
pub fn require_success(output: &Output, message: impl std::fmt::Display) -> Result<()> {
    if !output.status.success() {
        pass_on(&output.stderr);
    }
    ensure!(output.status.code().is_some(), "{message}: ended by {}", output.status);
    ensure!(output.status.success(), "{message}");
    Ok(())
}

/// Shows a tool's messages as they are.
pub fn pass_on(messages: &[u8]) {
    // With standard error gone there is nowhere left to complain.
    let _ = io::stderr().write_all(messages);
}
