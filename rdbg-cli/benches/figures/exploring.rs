//! Runs a second, and the time to the first failure beside shuttle and loom.
//!
//! For those two, each program is ported by machine: `std::sync` and `std::thread` become theirs.
//! A person could port more of the programs, by changing what they do.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::{Bench, heading, median, row, time};

const TIME_LIMIT: &str = "5";

/// Each peer's crate, version, and call.
const PEERS: [(&str, &str, &str); 2] = [
    ("shuttle", "0.9", "shuttle::check_random(program::main, usize::MAX)"),
    ("loom", "0.7", "loom::model(program::main)"),
];

pub fn measure(bench: &Bench) {
    let programs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/programs");
    bench.build(&programs.join("counts.rs"), "counts");
    heading(&["Search", "Executions", "Abandoned", "One job, a second", "Two jobs, a second"]);
    for program in [["pair", "7"], ["counter", "6"], ["lastzero", "10"], ["indexer", "15"]] {
        let [one, two] = ["1", "2"].map(|jobs| {
            explore(bench, &[&["--all", "--jobs", jobs, "./counts", "--"], &program[..]].concat())
        });
        row(&[
            format!("`{}`", program.join(" ")),
            one.1["runs"].to_string(),
            one.1["abandoned"].to_string(),
            rate(&one),
            rate(&two),
        ]);
    }
    bench.build(&programs.join("bugs/buffer_freelist/fixed.rs"), "hunted");
    let [one, two] =
        ["1", "2"].map(|jobs| explore(bench, &["--timeout", "3", "--jobs", jobs, "./hunted"]));
    let hunt = "a hunt in `buffer_freelist`, repaired".into();
    row(&[hunt, String::new(), String::new(), rate(&one), rate(&two)]);

    heading(&["Bug", "rdbg, runs", "rdbg, found and explained", "Replays", "shuttle", "loom"]);
    let mut bugs: Vec<_> =
        fs::read_dir(programs.join("bugs")).unwrap().map(|entry| entry.unwrap().path()).collect();
    bugs.retain(|bug| bug.is_dir());
    bugs.sort();
    for bug in bugs {
        bench.build(&bug.join("bug.rs"), "hunted");
        let hunts: Vec<_> = (0..5)
            .map(|seed| {
                explore(bench, &["--seed", &seed.to_string(), "./hunted", "-o", "bug.rdbg"])
            })
            .collect();
        assert!(hunts.iter().all(|hunt| hunt.1["failures"] == 1));
        let most_runs = hunts.iter().filter_map(|hunt| hunt.1["runs"].as_u64()).max().unwrap();
        let slowest = hunts.iter().map(|hunt| hunt.0).max().unwrap();
        let replays = (0..100).filter(|_| time(&mut bench.rdbg(&["replay", "bug.rdbg"])).1).count();
        let mut cells = vec![
            format!("`{}`", bug.file_name().unwrap().display()),
            most_runs.to_string(),
            format!("{slowest:.0?}"),
            format!("{replays}/100"),
        ];
        cells.extend(PEERS.map(|peer| with_peer(bench, &bug, peer)));
        row(&cells);
    }
}

fn rate((time, report): &(Duration, Json)) -> String {
    format!("{:.0}", report["runs"].as_f64().unwrap() / time.as_secs_f64())
}

pub fn explore(bench: &Bench, arguments: &[&str]) -> (Duration, Json) {
    let start = Instant::now();
    let output = bench
        .rdbg(&[&["explore", "--json"], arguments].concat())
        .stderr(Stdio::null())
        .output()
        .unwrap();
    (start.elapsed(), serde_json::from_slice(&output.stdout).unwrap())
}

fn with_peer(bench: &Bench, bug: &Path, peer: (&str, &str, &str)) -> String {
    const TIMED_OUT: i32 = 124;
    let fails = |executable: &Path| {
        let mut command = bench.command("timeout");
        let start = Instant::now();
        let output = command.arg(TIME_LIMIT).arg(executable).output().unwrap();
        (!matches!(output.status.code(), Some(0 | TIMED_OUT))).then(|| start.elapsed())
    };
    let Some(repaired) = port(bench, &bug.join("fixed.rs"), peer) else {
        return "does not build".into();
    };
    if fails(&repaired).is_some() {
        return "fails the repair too".into();
    }
    let Some(broken) = port(bench, &bug.join("bug.rs"), peer) else {
        return "does not build".into();
    };
    let times: Option<Vec<_>> = (0..5).map(|_| fails(&broken)).collect();
    times.map_or("not found".into(), |times| format!("{:.0?}", median(times)))
}

fn port(
    bench: &Bench,
    source: &Path,
    (name, version, call): (&str, &str, &str),
) -> Option<PathBuf> {
    let project = bench.folder.join(name);
    fs::create_dir_all(project.join("src")).unwrap();
    let manifest = format!(
        "[package]\nname = \"ported\"\nedition = \"2021\"\n[dependencies]\n{name} = \"{version}\"\n[workspace]\n"
    );
    fs::write(project.join("Cargo.toml"), manifest).unwrap();
    let program = fs::read_to_string(source).unwrap().replace("fn main()", "pub fn main()");
    let program = program.replace("thread_local!", &format!("{name}::thread_local!"));
    let swap = format!("mod std {{ pub use ::std::*; pub use {name}::{{sync, thread}}; }}");
    fs::write(
        project.join("src/main.rs"),
        format!("mod program {{ {swap}\n{program} }}\nfn main() {{ {call} }}"),
    )
    .unwrap();
    let mut cargo = bench.command("cargo");
    cargo.current_dir(&project).args(["build", "--release", "--target-dir", "target"]);
    time(&mut cargo).1.then(|| project.join("target/release/ported"))
}
