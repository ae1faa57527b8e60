//! Measures every figure of `docs/performance.md`, and prints its tables.
//!
//! `cargo bench` runs all parts, and `cargo bench -- recording tasks` those that it names.

mod crowds;
mod exploring;
mod history;
mod races;
mod recording;
mod suite;
mod tasks;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

fn main() {
    type Part = (&'static str, fn(&Bench));
    let parts: [Part; 7] = [
        ("recording", recording::measure),
        ("races", races::measure),
        ("history", history::measure),
        ("exploring", exploring::measure),
        ("crowds", crowds::measure),
        ("suite", suite::measure),
        ("tasks", tasks::measure),
    ];
    let wanted: Vec<_> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    let bench = Bench { folder: Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench") };
    std::fs::create_dir_all(&bench.folder).unwrap();
    for (name, measure) in parts {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            measure(&bench);
        }
    }
}

struct Bench {
    folder: PathBuf,
}

impl Bench {
    fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(&self.folder).env("RDBG_CACHE", self.folder.join("cache"));
        command.env("RUST_BACKTRACE", "0");
        command
    }

    fn rdbg(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_rdbg"));
        command.args(arguments);
        command
    }

    /// Builds `source` against the facade, optimised, and returns the executable.
    fn build(&self, source: &Path, name: &str) -> PathBuf {
        assert!(time(self.rdbg(&["build", "--release", "-o", name]).arg(source)).1, "{source:?}");
        self.folder.join(name)
    }

    fn rustc(&self, name: &str, output: &str) -> Command {
        let mut rustc = self.command("rustc");
        rustc.args(["--edition=2021", "-Copt-level=3", "-o", output]).arg(load(name));
        rustc
    }

    /// Builds the load with this `name` without rdbg, and returns what runs it.
    fn plain(&self, name: &str) -> Command {
        assert!(time(&mut self.rustc(name, "plain")).1, "{name}");
        self.command(self.folder.join("plain"))
    }

    /// The same with ThreadSanitizer, if the toolchain has that.
    fn sanitized(&self, name: &str) -> Option<Command> {
        let mut rustc = self.rustc(name, "sanitized");
        rustc.args(["-Zsanitizer=thread", "-Cunsafe-allow-abi-mismatch=sanitizer"]);
        let mut program = self.command(self.folder.join("sanitized"));
        // std is not built with it, so it takes std's locks for races.
        program.env("TSAN_OPTIONS", "report_bugs=0");
        time(rustc.env("RUSTC_BOOTSTRAP", "1")).1.then_some(program)
    }

    /// The median time of each variant. They take turns, so that a slow spell falls on them all.
    fn take_turns(&self, variants: &mut [Command], rounds: usize) -> Vec<Duration> {
        let mut times = vec![Vec::new(); variants.len()];
        for _ in 0..rounds {
            for (variant, times) in variants.iter_mut().zip(&mut times) {
                let _ = std::fs::remove_file(self.folder.join("load.rdbg"));
                let (elapsed, succeeded) = time(variant);
                assert!(succeeded, "{variant:?}");
                times.push(elapsed);
            }
        }
        times.into_iter().map(median).collect()
    }
}

fn load(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/loads/{name}.rs"))
}

/// How long `command` takes, and whether it succeeds.
fn time(command: &mut Command) -> (Duration, bool) {
    let start = Instant::now();
    let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status();
    (start.elapsed(), status.is_ok_and(|status| status.success()))
}

fn median<T: Ord + Copy>(mut values: Vec<T>) -> T {
    values.sort();
    values[values.len() / 2]
}

fn heading(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}
