//! The time that recording takes, against the plain program and ThreadSanitizer.

use super::{Bench, heading, load, row};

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
        let recorded = bench.build(&load(name), "recorded");
        let mut variants = vec![bench.plain(name)];
        variants.extend([(); 3].map(|()| bench.command(&recorded)));
        variants[2].env("RDBG_RECORD", "load.rdbg");
        variants[3].env("RDBG_RECORD", "load.rdbg").env("RDBG_VALUES", "all");
        variants.push(bench.rdbg(&["record", "./recorded", "-o", "load.rdbg"]));
        variants.extend(bench.sanitized(name));

        let times = bench.take_turns(&mut variants, ROUNDS);
        let mut cells = vec![format!("`{name}`"), format!("{:.0?}", times[0])];
        cells.extend(
            times[1..].iter().map(|time| format!("{:.2}×", time.div_duration_f64(times[0]))),
        );
        cells.resize(7, "does not build".into());
        row(&cells);
    }
}
