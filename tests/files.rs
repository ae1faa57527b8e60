//! Files and the environment, as places where threads meet.

use serde_json::json;

use crate::support::{Output, Sandbox};

const PROGRAM: &str = include_str!("files/program.rs");

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("program.rs", PROGRAM);
    sandbox
}

fn explore(sandbox: &Sandbox, options: &[&str], case: &str) -> Output {
    sandbox.rdbg(&[&["explore", "program.rs", "-o", "run.rdbg"], options, &["--", case]].concat())
}

/// The place of the line that has this `comment`.
fn place(comment: &str) -> String {
    format!("program.rs:{}", PROGRAM.lines().position(|it| it.ends_with(comment)).unwrap() + 1)
}

#[test]
fn a_race_is_found_and_named_and_replays() {
    let sandbox = sandbox();
    for (case, object) in [
        ("torn-write", "count"),
        ("renamed-away", "count"),
        ("check-then-remove", "count"),
        ("check-then-make", "other"),
        ("listing", "case-"),
        ("appends", "count"),
        ("shared-position", "count"),
        ("variable", "MODE"),
        ("variables", "environment"),
        ("directory", "current_dir"),
    ] {
        let found = explore(&sandbox, &["--json"], case).exits_with(1).json();
        assert_eq!(found["outcome"], "panic", "{case}");
        assert!(
            found["race"]["object"].as_str().is_some_and(|it| it.starts_with(object)),
            "{case}: {found}"
        );
        let replay = sandbox.rdbg(&["replay", "run.rdbg", "--json"]).json();
        assert_eq!(
            (&replay["outcome"], &replay["diverged"]),
            (&json!("panic"), &json!(false)),
            "{case}: {replay}"
        );
    }
}

#[test]
fn a_report_has_the_users_lines_and_a_live_run_knows_the_file_again() {
    let sandbox = sandbox();
    explore(&sandbox, &[], "lost-update").exits_with(1).says("left: \"1\"");
    sandbox
        .rdbg(&["debug", "run.rdbg", "-c", "races"])
        .says(&place("// reads the count"))
        .says(&place("// writes the count"));
    explore(&sandbox, &[], "torn-write").exits_with(1).says("read \"\" from count");
    let mut debugger = sandbox.debug(&["--live", "run.rdbg"]);
    debugger.ok("check");
    debugger.ok("flip");
    assert_eq!(debugger.ok("continue")["outcome"], "ok");
    assert!(!debugger.ok("objects").to_string().contains("count#"));
}

#[test]
fn the_repairs_are_clean_and_assume_nothing_of_their_own_files() {
    let sandbox = sandbox();
    for case in ["locked-update", "atomic-write", "shared-locks", "times"] {
        let verdict = explore(&sandbox, &["--all", "--json"], case).succeeds().json();
        assert!(
            verdict["complete"] == true && !verdict.to_string().contains("outside"),
            "{case}: {verdict}"
        );
    }
    explore(&sandbox, &["--runs", "50"], "lock-file").succeeds();
    assert_eq!(explore(&sandbox, &["--json"], "input").json()["assumes"], json!(["outside"]));
}

#[test]
fn locks_on_files_can_deadlock() {
    explore(&sandbox(), &[], "lock-order").exits_with(1).says("waits to lock other.lock, which");
}

#[test]
fn what_is_not_shared_has_no_events() {
    let sandbox = sandbox();
    let [plain, unshared] = ["plain", "unshared"].map(|case| {
        let runs = explore(&sandbox, &["--all", "--json"], case).succeeds().json()["runs"].clone();
        sandbox.rdbg(&["record", "program.rs", "--", case]).succeeds();
        let export = sandbox.rdbg(&["export", "run.rdbg", "--format", "json"]).succeeds();
        assert!(!export.stdout.contains("count") && !export.stdout.contains("PATH"), "{case}");
        (runs, export.json()["events"].as_array().unwrap().len())
    });
    assert_eq!(plain, unshared);
}

#[test]
fn a_free_runs_order_replays() {
    let sandbox = sandbox();
    for case in ["order", "locked-update", "atomic-write", "shared-locks", "left-over"] {
        let recorded = sandbox.rdbg(&["record", "program.rs", "--", case]).succeeds();
        let replayed =
            sandbox.rdbg(&["replay", "run.rdbg"]).succeeds().complains("repeated exactly");
        assert_eq!(replayed.stdout, recorded.stdout, "{case}");
    }
}

#[test]
fn an_abandoned_run_still_removes_its_files() {
    let report = explore(&sandbox(), &["--all", "--json"], "fixed-names").succeeds().json();
    assert!(report["abandoned"] != 0 && report["failures"] == 0, "{report}");
}

#[test]
fn a_failure_on_what_an_earlier_run_has_left_is_not_put_down_to_every_schedule() {
    for leftover in ["lock", "socket"] {
        let sandbox = sandbox();
        explore(sandbox.write(leftover, ""), &[], "fixed-names")
            .exits_with(1)
            .says("may depend on files");
    }
}
