//! How many runs a hunt takes to a bug that hides in a crowd of like threads or tasks.

use super::{Bench, exploring, heading, load, median, row, tasks, time};

const THREADS: [&str; 7] =
    ["atomics", "mutexes", "rwlocks", "channels", "accessors", "busy", "stages"];
const TASKS: [&str; 3] = ["mutexes", "rwlocks", "channels"];
const SEEDS: u64 = 5;
const MOST_RUNS: u64 = 300;

pub fn measure(bench: &Bench) {
    bench.build(&load("crowds"), "crowds");
    let mut build = bench.rdbg(&["build", "-o", "../task-crowds"]);
    assert!(time(build.current_dir(tasks::project(bench, "task_crowds"))).1, "{build:?}");

    heading(&["Bug", "Among", "Runs, with a crowd of 10", "Of 100"]);
    for (program, members, kinds) in
        [("./crowds", "threads", &THREADS[..]), ("./task-crowds", "tasks", &TASKS)]
    {
        for kind in kinds {
            let [small, large] = ["10", "100"].map(|size| runs_to_bug(bench, program, kind, size));
            row(&[format!("`{kind}`"), members.into(), small, large]);
        }
    }
}

/// The median of the seeds, and the worst.
fn runs_to_bug(bench: &Bench, program: &str, kind: &str, size: &str) -> String {
    let runs = Vec::from_iter((0..SEEDS).map(|seed| {
        let (seed, most) = (seed.to_string(), MOST_RUNS.to_string());
        let hunt =
            ["--seed", &seed, "--runs", &most, "--timeout", "600", program, "--", kind, size];
        let (_, report) = exploring::explore(bench, &hunt);
        report["runs"].as_u64().filter(|_| report["failures"] == 1).unwrap_or(u64::MAX)
    }));
    let show =
        |runs| if runs > MOST_RUNS { format!("over {MOST_RUNS}") } else { format!("{runs}") };
    let worst = runs.iter().copied().fold(0, u64::max);
    format!("{} ({})", show(median(runs)), show(worst))
}
