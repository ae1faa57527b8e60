//! The user's Rust toolchain.

use std::env;
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use anstream::{AutoStream, ColorChoice};
use anyhow::{Context, Result, anyhow, ensure};

/// The least that gives call stacks their lines, and inlined functions their whole paths.
pub const DEBUG_INFORMATION: &str = "-Cdebuginfo=1";

/// A `rustc`, and the platform that it compiles for.
#[derive(Hash)]
pub struct Compiler {
    pub path: PathBuf,
    /// All that `rustc -vV` says.
    version: String,
    /// A target triple.
    pub platform: String,
    /// Whether programs are linked with a static C library, which the runtime must then expect.
    pub is_static: bool,
    /// Whether programs get the checks for data races.
    pub checks_races: bool,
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
        Ok(Compiler { path, version, platform, is_static: false, checks_races: false })
    }

    /// This compiler, for the platform that `--target` or Cargo's configuration names.
    pub fn targeting(self, platform: Option<&str>) -> Self {
        match platform {
            None | Some("host-tuple") => self,
            Some(platform) => Compiler { platform: platform.to_owned(), ..self },
        }
    }

    /// Fails unless rdbg can run programs of its platform, and std is installed for that.
    pub fn require_platform(&self) -> Result<()> {
        let Compiler { platform, .. } = self;
        let output = capture(self.command().arg("--print=target-libdir"))?;
        ensure!(
            output.status.success(),
            "{} knows no target {platform}; `rustc --print target-list` has them all",
            self.name()
        );
        ensure!(
            platform.contains("-linux-"),
            "rdbg records only Linux programs, not {platform}; choose another with --target"
        );
        ensure!(
            Path::new(OsStr::from_bytes(output.stdout.trim_ascii_end())).is_dir(),
            "std is not installed for {platform}; `rustup target add {platform}` installs it"
        );
        Ok(())
    }

    /// The compiler's name and version, such as `rustc 1.95.0`.
    pub fn name(&self) -> &str {
        self.version.split(['(', '\n']).next().unwrap_or_default().trim()
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.args(["--target", &self.platform, "--color", colour()]);
        command.args(self.is_static.then_some("-Ctarget-feature=+crt-static"));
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
