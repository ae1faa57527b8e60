//! The cost of recording programs on tokio, and how it grows with the number of tasks.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use super::{Bench, heading, load, median, row, time};

const ROUNDS: usize = 7;
const LOADS: [[&str; 2]; 4] =
    [["service", "100000"], ["channels", "400000"], ["short", "100000"], ["short", "400000"]];
const MANIFEST: &str = r#"
[package]
name = "tasks"
edition = "2021"

[dependencies]
tokio = { version = "=1.54.2", features = ["io-util", "macros", "net", "rt-multi-thread", "sync"] }

[workspace]
"#;

/// A package on tokio whose program is the load of this `name`.
pub fn project(bench: &Bench, name: &str) -> PathBuf {
    let project = bench.folder.join(name);
    fs::create_dir_all(project.join("src")).unwrap();
    fs::write(project.join("Cargo.toml"), MANIFEST).unwrap();
    fs::copy(load(name), project.join("src/main.rs")).unwrap();
    project
}

pub fn measure(bench: &Bench) {
    let project = project(bench, "tasks");
    let mut builds = [bench.command("cargo"), bench.rdbg(&["build", "-o", "recorded"])];
    builds[0].arg("build").env_remove("CARGO_TARGET_DIR");
    for mut build in builds {
        assert!(time(build.arg("--release").current_dir(&project)).1, "{build:?}");
    }

    heading(&[
        "Load",
        "Processor time, plain",
        "Recording",
        "Ratio",
        "Peak memory, plain",
        "Recording",
    ]);
    for arguments in LOADS {
        let mut variants = ["target/release/tasks", "recorded"]
            .map(|program| bench.command(project.join(program)));
        variants[1].env("RDBG_RECORD", "load.rdbg");
        for variant in &mut variants {
            variant.args(arguments);
        }
        // The load prints its peak memory.
        let peaks = variants.each_mut().map(|variant| {
            let _ = fs::remove_file(bench.folder.join("load.rdbg"));
            String::from_utf8(variant.output().unwrap().stdout).unwrap().trim().to_owned()
        });
        let rounds = Vec::from_iter((0..ROUNDS).map(|_| {
            let _ = fs::remove_file(bench.folder.join("load.rdbg"));
            variants.each_mut().map(processor_time)
        }));
        let [plain, recording] =
            [0, 1].map(|variant| median(rounds.iter().map(|it| it[variant]).collect()));
        let mut cells = vec![
            format!("`{}`", arguments.join(" ")),
            format!("{} ms", plain.as_millis()),
            format!("{} ms", recording.as_millis()),
            format!("{:.2}×", recording.div_duration_f64(plain)),
        ];
        cells.extend(peaks);
        row(&cells);
    }
}

/// The user and system time that `command` takes. Other work on the machine changes that less than
/// it changes the time that passes.
fn processor_time(command: &mut Command) -> Duration {
    let of_children = || {
        let status = fs::read_to_string("/proc/self/stat").unwrap();
        // These are `cutime` and `cstime`, in hundredths of a second.
        let fields = status.rsplit_once(") ").unwrap().1.split(' ').skip(13).take(2);
        Duration::from_millis(fields.map(|it| 10 * it.parse::<u64>().unwrap()).sum())
    };
    let before = of_children();
    assert!(time(command).1, "{command:?}");
    of_children() - before
}
