//! Twelve programs that fail under some schedules, each with its repair.

use std::fs;

use crate::support::{Sandbox, repository};

/// Each bug, with the lines that its repair changes. Its cause must have one within two of them.
const CULPRITS: [(&str, &[u32]); 12] = [
    ("buffer_freelist", &[22, 24, 30, 35, 44]),
    ("change_feed", &[32]),
    ("download_slots", &[26]),
    ("index_compaction", &[31, 32]),
    ("invoice_numbers", &[19, 20]),
    ("ledger_statement", &[38]),
    ("locale_catalog", &[33]),
    ("log_shipper", &[18]),
    ("plugin_host", &[27]),
    ("price_lookup", &[20]),
    ("scan_statistics", &[29, 30]),
    ("store_reaper", &[44, 47, 48]),
];

fn path(name: &str, version: &str) -> String {
    repository(&format!("tests/programs/bugs/{name}/{version}.rs")).to_str().unwrap().to_owned()
}

/// Cached builds are found by their directory, so all of these tests share one.
fn build(sandbox: &Sandbox, name: &str, version: &str) {
    let mut command = sandbox.command(env!("CARGO_BIN_EXE_rdbg"));
    command
        .current_dir(repository("tests"))
        .args(["build", &path(name, version), "-o"])
        .arg(sandbox.path("program"));
    crate::support::run(&mut command, "").succeeds();
}

#[test]
#[ignore = "slow"]
fn each_records_unedited_and_steps_from_start_to_end_and_back() {
    for (name, version) in CULPRITS.iter().flat_map(|bug| [(bug.0, "bug"), (bug.0, "fixed")]) {
        let sandbox = Sandbox::new();
        build(&sandbox, name, version);
        sandbox.rdbg(&["record", "./program"]);
        let info = sandbox.rdbg(&["info", "--json", "run.rdbg"]).succeeds().json();
        assert!(version == "bug" || info["outcome"] == "ok", "{name}: {info}");

        let mut debugger = sandbox.debug(&["run.rdbg"]);
        let end = debugger.ok("config");
        assert_eq!(end["done"].as_array().unwrap().len(), info["events"], "{name}");
        debugger.ok("start");
        let start = debugger.ok("config");
        for (command, goal) in [("step", &end), ("back", &start)] {
            (0..info["events"].as_u64().unwrap()).for_each(|_| _ = debugger.ok(command));
            assert_eq!(debugger.ok("config"), *goal, "{name} {version}");
            debugger.refused(command);
        }
    }
}

#[test]
fn each_bug_is_found_explained_and_replayed() {
    let table = fs::read_to_string(repository("tests/programs/bugs/expected.tsv")).unwrap();
    for (name, lines) in CULPRITS {
        let expected =
            table.lines().find_map(|row| row.strip_prefix(name)?.split('\t').nth(1)).unwrap();
        let sandbox = Sandbox::new();
        build(&sandbox, name, "bug");
        for seed in ["0", "1", "2", "3", "4"] {
            let flags = ["--json", "--timeout", "120", "-o", "run.rdbg", "--seed", seed];
            let found = sandbox.rdbg(&[&["explore", "./program"], &flags[..]].concat());
            let found = found.exits_with(1).json();
            assert_eq!(found["outcome"], expected, "{name}");
            let is_at_repair = |place: &serde_json::Value| {
                let line: u32 =
                    place.as_str().unwrap().rsplit(':').nth(1).unwrap().parse().unwrap();
                lines.iter().any(|changed| changed.abs_diff(line) <= 2)
            };
            assert!(found["cause"].as_array().unwrap().iter().any(is_at_repair), "{name}: {found}");
        }
        let mended = sandbox.rdbg_with_input(&["debug", "--live", "run.rdbg"], "flip\ncontinue");
        mended.says("The run ended normally");
        for _ in 0..3 {
            let replay = sandbox.rdbg(&["replay", "run.rdbg", "--json"]).succeeds().json();
            assert_eq!(
                (&replay["outcome"], &replay["diverged"]),
                (&expected.into(), &false.into()),
                "{name}"
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn no_repair_raises_an_alarm() {
    for (name, _) in CULPRITS {
        let sandbox = Sandbox::new();
        build(&sandbox, name, "fixed");
        let found = sandbox
            .rdbg(&["explore", "./program", "--json", "--runs", "200", "--timeout", "120"])
            .succeeds()
            .json();
        assert_eq!(found["outcome"], "ok", "{name}");
    }
}
