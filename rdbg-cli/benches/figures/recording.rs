//! The time that recording takes, against the plain program and ThreadSanitizer.

use std::fs;

use super::{Bench, heading, load, median, row, time};

const ROUNDS: usize = 7;

pub fn measure(bench: &Bench) {
    heading(&[
        "Load",
        "Plain",
        "Not recording",
        "Recording",
        "With all values",
        "`rdbg record`",
        "ThreadSanitizer",
    ]);
    for name in ["private_atomics", "bank", "workers"] {
        let rustc = |output: &str| {
            let mut rustc = bench.command("rustc");
            rustc.args(["--edition=2021", "-Copt-level=3", "-o", output]).arg(load(name));
            rustc
        };
        assert!(time(&mut rustc("plain")).1);
        let sanitize = ["-Zsanitizer=thread", "-Cunsafe-allow-abi-mismatch=sanitizer"];
        let has_sanitizer = time(rustc("sanitized").args(sanitize).env("RUSTC_BOOTSTRAP", "1")).1;
        let recorded = bench.build(&load(name), "recorded");

        let mut variants =
            [bench.folder.join("plain"), recorded.clone(), recorded.clone(), recorded]
                .map(|executable| bench.command(executable));
        variants[2].env("RDBG_RECORD", "load.rdbg");
        variants[3].env("RDBG_RECORD", "load.rdbg").env("RDBG_VALUES", "all");
        let mut variants = Vec::from(variants);
        variants.push(bench.rdbg(&["record", "./recorded", "-o", "load.rdbg"]));
        if has_sanitizer {
            // std is not built with it, so it takes std's locks for races.
            variants.push(bench.command(bench.folder.join("sanitized")));
            variants[5].env("TSAN_OPTIONS", "report_bugs=0");
        }

        // The variants take turns, so that a slow spell of the machine falls on them all.
        let mut times = vec![Vec::new(); variants.len()];
        for _ in 0..ROUNDS {
            for (variant, times) in variants.iter_mut().zip(&mut times) {
                let _ = fs::remove_file(bench.folder.join("load.rdbg"));
                let (elapsed, succeeded) = time(variant);
                assert!(succeeded, "{variant:?}");
                times.push(elapsed);
            }
        }
        let times: Vec<_> = times.into_iter().map(median).collect();
        let mut cells = vec![format!("`{name}`"), format!("{:.0?}", times[0])];
        cells.extend(
            times[1..].iter().map(|time| format!("{:.2}×", time.div_duration_f64(times[0]))),
        );
        cells.resize(7, "does not build".into());
        row(&cells);
    }
}
