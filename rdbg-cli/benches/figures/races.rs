//! The time and the memory that `--data-races` takes, against ThreadSanitizer.

use std::fs;
use std::process::Command;

use super::{Bench, heading, load, row, time};

const ROUNDS: usize = 5;
const VARIANTS: [&str; 3] = ["Plain", "`--data-races`", "ThreadSanitizer"];

pub fn measure(bench: &Bench) {
    heading(&[&["Load"], &VARIANTS[..]].concat());
    for name in ["private_atomics", "bank", "workers", "stencil"] {
        let times = bench.take_turns(&mut variants(bench, name), ROUNDS);
        let ratios = times[1..].iter().map(|it| format!("{:.2}×", it.div_duration_f64(times[0])));
        row(&Vec::from_iter(
            [format!("`{name}`"), format!("{:.0?}", times[0])].into_iter().chain(ratios),
        ));
    }

    heading(&[&["Peak memory"], &VARIANTS[..]].concat());
    for cells in ["1000000", "4000000"] {
        let peaks = variants(bench, "stencil").map(|mut variant| {
            let _ = fs::remove_file(bench.folder.join("load.rdbg"));
            String::from_utf8(variant.arg(cells).output().unwrap().stdout).unwrap().trim().into()
        });
        row(&[&[format!("`stencil {cells}`")], &peaks[..]].concat());
    }
}

fn variants(bench: &Bench, name: &str) -> [Command; 3] {
    let mut build = bench.rdbg(&["build", "--release", "--data-races", "-o", "checked"]);
    assert!(time(build.arg(load(name))).1, "{build:?}");
    let mut checked = bench.command(bench.folder.join("checked"));
    checked.env("RDBG_RECORD", "load.rdbg");
    [bench.plain(name), checked, bench.sanitized(name).expect("ThreadSanitizer does not build")]
}
