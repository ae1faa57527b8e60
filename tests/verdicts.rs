//! A verdict means what it says: hangs fail, a clean one names its assumptions, and a report shows
//! the failure itself.

use serde_json::{Value as Json, json};

use crate::support::{Output, Sandbox, repository};

const HANGS: &str = "tests/verdicts/hangs.rs";

/// Runs `rdbg explore` with `flags` on one scenario of `program`. Time is no limit unless they say so.
fn explore(sandbox: &Sandbox, program: &str, flags: &[&str], scenario: &str) -> Output {
    let timeout: &[&str] = if flags.contains(&"--timeout") { &[] } else { &["--timeout", "250"] };
    let arguments = [&["explore", program], timeout, flags, &["--", scenario]].concat();
    sandbox.copy(program).rdbg(&arguments)
}

fn hang(flags: &[&str], scenario: &str) -> Output {
    explore(&Sandbox::new(), HANGS, flags, scenario)
}

#[test]
fn a_spin_that_nothing_can_release_is_a_livelock_that_replays_and_flips() {
    let sandbox = Sandbox::new();
    explore(&sandbox, HANGS, &["-o", "run.rdbg"], "in-one-order")
        .exits_with(1)
        .says("t1 spins on HEAD, which main left at 1")
        .says("the race on HEAD decides");
    assert_eq!(sandbox.rdbg(&["info", "--json", "run.rdbg"]).json()["outcome"], "livelock");
    let replay = sandbox.rdbg(&["replay", "--json", "run.rdbg"]).json();
    assert_eq!((&replay["outcome"], &replay["diverged"]), (&json!("livelock"), &json!(false)));
    sandbox
        .rdbg_with_input(&["debug", "--live", "run.rdbg"], "flip\ncontinue\n")
        .says("The run ended normally");
}

#[test]
#[ignore = "slow"]
fn a_livelock_is_found_however_its_loop_waits() {
    for scenario in ["bare", "counting", "polling-a-lock"] {
        let report = hang(&["--json"], scenario).exits_with(1).json();
        assert_eq!(report["outcome"], "livelock", "{scenario}");
        assert_eq!(report["failure"]["thread"], "main", "{scenario}");
    }
    hang(&[], "spin-locks").exits_with(1).says("The cycle: main waits for t1 waits for main");
}

#[test]
fn a_loop_that_ends_is_no_livelock() {
    for scenario in ["gives-up", "until-a-deadline", "until-a-timer"] {
        let report = hang(&["--json", "--runs", "1"], scenario).succeeds().json();
        assert_eq!((&report["outcome"], &report["runs"]), (&json!("ok"), &json!(1)), "{scenario}");
    }
}

#[test]
fn a_replay_follows_a_long_loop_that_has_taken_the_place_of_a_livelock() {
    let sandbox = Sandbox::new();
    explore(&sandbox, HANGS, &["-o", "run.rdbg"], "bare").exits_with(1);
    let replay = sandbox.rdbg(&["replay", "--json", "run.rdbg", HANGS, "--", "gives-up"]);
    assert_eq!(replay.complains("no longer a livelock").json()["outcome"], "ok");
}

#[test]
fn a_search_that_finishes_no_run_says_so_with_status_3() {
    let report = hang(&["--timeout", "1"], "computes").exits_with(3);
    assert!(!report.says("No run finished").stdout.contains("No failure"));
    let report = hang(&["--timeout", "1", "--json"], "computes").exits_with(3).json();
    assert_eq!((&report["outcome"], &report["runs"]), (&json!("incomplete"), &json!(0)));
}

#[test]
#[ignore = "slow"]
fn the_only_run_is_not_cut_at_a_million_steps() {
    let report = hang(&["--json"], "long").exits_with(1).json();
    assert_eq!(report["failure"]["message"], "at the very end");
}

#[test]
fn a_bounded_spin_can_run_out() {
    for scenario in ["slow-path", "slower-path"] {
        hang(&["--runs", "2000"], scenario).exits_with(1).says("the race on COUNT decides");
    }
}

#[test]
fn any_thread_can_win_the_race_to_exit() {
    let report = hang(&["--json"], "exits").exits_with(1).json();
    assert_eq!((&report["outcome"], &report["failure"]["thread"]), (&json!("exit"), &json!("t1")));
    let all = hang(&["--all", "--json"], "exits").exits_with(1).json();
    assert_eq!(
        [&all["runs"], &all["failures"], &all["complete"]],
        [&json!(3), &json!(1), &json!(true)]
    );
    hang(&[], "exits").says("another thread could exit first");
}

#[test]
fn a_report_leads_with_the_first_panic() {
    let report = hang(&[], "panics-and-hangs").exits_with(1).stdout;
    assert!(
        report.find("the real cause").unwrap() < report.find("main waits").unwrap(),
        "{report}"
    );
    for (scenario, thread) in [("panics-and-hangs", "main"), ("poisons", "t1")] {
        let failure = &hang(&["--json"], scenario).json()["failure"];
        assert_eq!(failure["thread"], thread);
        assert!(failure["message"].as_str().unwrap().contains("the real cause"), "{failure}");
    }
}

#[test]
fn threads_that_have_no_part_in_a_failure_get_one_line() {
    let report = hang(&[], "with-bystanders").says("8 other threads").says("t9 waits to lock LOCK");
    assert!(!report.stdout.contains("IDLE"), "{}", report.stdout);
}

#[test]
fn a_signal_names_its_thread_in_a_search_and_in_a_free_run() {
    let sandbox = Sandbox::new();
    explore(&sandbox, HANGS, &[], "faults").exits_with(1).says("signal 11 in t2");
    sandbox.rdbg(&["record", HANGS, "--", "faults"]).exits_with(128 + 11);
    sandbox.rdbg(&["info", "run.rdbg"]).says("signal 11 in t2");
}

#[test]
fn a_failure_in_a_test_names_the_thread_where_it_began() {
    let sandbox = Sandbox::new();
    let suite = std::fs::read(repository("tests/verdicts/suite.rs")).unwrap();
    sandbox
        .write("Cargo.toml", "[package]\nname = 'suite'\nedition = '2021'\n")
        .write("src/lib.rs", suite);
    let explore =
        |test| sandbox.rdbg(&["explore", "--json", "--timeout", "250", "--lib", "--", test]).json();

    let resumed = &explore("resumed")["failure"];
    assert_eq!([&resumed["thread"], &resumed["test"]], ["t2", "resumed"]);
    assert!(resumed["at"].as_str().unwrap().starts_with("src/lib.rs:7:"), "{resumed}");
    assert_eq!(explore("aborts")["failure"], json!({ "thread": "t2", "test": "aborts" }));
    assert_eq!(explore("hangs")["failure"]["test"], "hangs");
    // The harness has HashMaps and reads files, which is nothing to the test.
    assert_eq!(explore("passes")["assumes"], json!([]));
}

#[test]
fn a_clean_verdict_lists_what_this_program_depends_on() {
    let (sandbox, program) = (Sandbox::new(), "tests/verdicts/assumptions.rs");
    let assumes = |scenario| -> Json {
        explore(&sandbox, program, &["--json", "--runs", "20"], scenario).succeeds().json()["assumes"].take()
    };
    for scenario in ["nothing", "weak-but-private", "processors"] {
        assert_eq!(assumes(scenario), json!([]), "{scenario}");
    }
    assert_eq!(assumes("weak"), json!(["sequential-consistency"]));
    for scenario in ["hash", "urandom"] {
        assert_eq!(assumes(scenario), json!(["randomness"]), "{scenario}");
    }
    for scenario in ["file", "input", "process"] {
        assert_eq!(assumes(scenario), json!(["outside"]), "{scenario}");
    }
    explore(&sandbox, program, &[], "nothing").says("which cover every execution");
    let weak = explore(&sandbox, program, &[], "weak").says("Assumes that writes take effect");
    explore(&sandbox, program, &["--memory", "sc"], "weak").says("Assumes sequential consistency");
    assert!(!weak.stdout.contains("every execution"), "{}", weak.stdout);
    explore(&sandbox, program, &["--all"], "hash")
        .says("under these assumptions")
        .says("`--seed N`");
}

#[test]
fn unsafe_code_is_an_assumption_where_threads_could_race_in_it() {
    let assumes = |body: &str| {
        let sandbox = Sandbox::new();
        sandbox.write("program.rs", format!("static mut X: u8 = 0; fn main() {{ {body} }}"));
        sandbox.rdbg(&["explore", "--json", "program.rs"]).succeeds().json()["assumes"].take()
    };
    let threaded = "std::thread::spawn(|| unsafe { X = 1 }).join().unwrap()";
    assert_eq!(assumes(threaded), json!(["plain-memory"]));
    assert_eq!(assumes("unsafe { X = 1 }"), json!([]));
}

#[test]
fn a_failure_is_put_down_to_every_schedule_only_when_nothing_else_could_decide_it() {
    let report = |body: &str| {
        let sandbox = Sandbox::new();
        sandbox.write("program.rs", format!("fn main() {{ {body} }}"));
        sandbox.rdbg(&["explore", "program.rs"]).exits_with(1)
    };
    report("std::thread::spawn(|| panic!()).join().unwrap()").says("it fails under every schedule");
    report("assert!(std::collections::HashSet::from([1, 2]).is_empty())")
        .says("the order of a HashMap");
}
