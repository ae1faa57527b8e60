//! Runs `rdbg` in a scratch folder, under a time limit.

pub mod debugger;

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Once, mpsc};
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

/// Far above what any scenario needs: it only turns a hang into a failure.
const TIME_LIMIT: Duration = Duration::from_secs(300);

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path)
}

/// Keeps rdbg from inheriting ignored signals, when the tests run under `nohup` or in the
/// background. A signal with a handler that does nothing has its default action in a child.
fn heed_signals() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:")).unwrap();
    let ignored = u128::from_str_radix(mask.trim(), 16).unwrap();
    for signal in [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|it| ignored >> (it - 1) & 1 == 1) {
        signal_hook::flag::register(signal, Arc::<AtomicBool>::default()).unwrap();
    }
}

/// A scratch folder, which is the working directory of the commands run in it.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        static HEEDING: Once = Once::new();
        HEEDING.call_once(heed_signals);
        Sandbox(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    /// Copies a file of the repository here, under the same relative path.
    pub fn copy(&self, path: &str) -> &Self {
        self.write(path, fs::read(repository(path)).unwrap())
    }

    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache");
        command.current_dir(self.0.path()).env("RDBG_CACHE", cache);
        // The tests give the same answers whether gdb is installed or not; `.ci/gdb` uses it.
        command.env("RDBG_GDB", "");
        command
    }

    pub fn rdbg(&self, arguments: &[&str]) -> Output {
        self.rdbg_with_input(arguments, "")
    }

    pub fn rdbg_with_input(&self, arguments: &[&str], input: &str) -> Output {
        run(self.command(env!("CARGO_BIN_EXE_rdbg")).args(arguments), input)
    }

    /// Runs rdbg with 20 seconds of processor time and 1 GB of address space, whatever the load.
    pub fn confined(&self, arguments: &[&str], input: &str) -> Output {
        let limits = r#"ulimit -c 0 && ulimit -t 20 && ulimit -v 1000000 && exec "$@""#;
        let mut shell = self.command("sh");
        shell.args(["-c", limits, "sh", env!("CARGO_BIN_EXE_rdbg")]).env("RUST_BACKTRACE", "0");
        run(shell.args(arguments), input)
    }
}

/// Runs `command` to its end, and kills it with its children at the time limit.
pub fn run(command: &mut Command, input: &str) -> Output {
    let streams = TempDir::new().unwrap();
    let [stdin, stdout, stderr] = ["in", "out", "err"].map(|name| streams.path().join(name));
    fs::write(&stdin, input).unwrap();
    let mut child = command
        .stdin(Stdio::from(File::open(stdin).unwrap()))
        .stdout(File::create(&stdout).unwrap())
        .stderr(File::create(&stderr).unwrap())
        .process_group(0)
        .spawn()
        .unwrap();
    let group = format!("-{}", child.id());
    let (ended, ending) = mpsc::channel();
    thread::spawn(move || ended.send(child.wait().unwrap()));
    let Ok(status) = ending.recv_timeout(TIME_LIMIT) else {
        Command::new("kill").args(["-KILL", "--", &group]).status().unwrap();
        panic!("{command:?} hung");
    };
    let text = |path| String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
    Output { status: status.code(), stdout: text(stdout), stderr: text(stderr) }
}

#[derive(Debug)]
pub struct Output {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn exits_with(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits_with(0)
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no {text:?} in:\n{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}
