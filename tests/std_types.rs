//! What std does inside its channels, threads and streams, where a program can tell.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde_json::Value as Json;

use crate::support::{self, Output, Sandbox};

const SOURCE: &str = "tests/std_types/program.rs";

static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let executable = Path::new(env!("CARGO_TARGET_TMPDIR")).join("std_types");
    let source = support::repository(SOURCE);
    Sandbox::new()
        .rdbg(&["build", source.to_str().unwrap(), "-o", executable.to_str().unwrap()])
        .succeeds();
    executable
});

fn run(sandbox: &Sandbox, command: &[&str], topic: &str, case: &str) -> Output {
    sandbox.rdbg(&[command, &[PROGRAM.to_str().unwrap(), "--", topic, case]].concat())
}

fn explore(topic: &str, case: &str) -> Output {
    run(&Sandbox::new(), &["explore"], topic, case)
}

/// How many executions there are of a case in which none fails.
#[track_caller]
fn clean_executions(topic: &str, case: &str) -> u64 {
    let report = run(&Sandbox::new(), &["explore", "--all", "--json"], topic, case).json();
    let verdict = (&report["outcome"], &report["complete"]);
    assert_eq!(verdict, (&"ok".into(), &true.into()), "{case}: {report}");
    report["runs"].as_u64().unwrap()
}

/// Records a free run that ends with `status`, checks that it replays, and gives its events' kinds.
#[track_caller]
fn record_and_replay(topic: &str, case: &str, status: i32) -> Vec<Json> {
    let sandbox = Sandbox::new();
    run(&sandbox, &["record"], topic, case).exits_with(status);
    sandbox.rdbg(&["replay", "run.rdbg"]).succeeds();
    let model = sandbox.rdbg(&["export", "run.rdbg", "--format", "json"]).succeeds().json();
    model["events"].as_array().unwrap().iter().map(|event| event["kind"].clone()).collect()
}

/// `file:line` of the line of the program that has `text`.
fn line_with(text: &str) -> String {
    let index = include_str!("std_types/program.rs").lines().position(|it| it.contains(text));
    format!("program.rs:{}", index.unwrap() + 1)
}

#[test]
fn a_wait_in_std_can_use_up_the_park_token() {
    for case in [
        "recv",
        "recv-timeout",
        "unpark-during-recv",
        "send",
        "rendezvous-recv",
        "rendezvous-send",
        "scope",
    ] {
        explore("token", case).exits_with(1).says("main is parked");
    }
    assert!(record_and_replay("token", "recv-timeout", 124).contains(&"block".into()));
    record_and_replay("token", "parks-then-hangs", 124);
}

#[test]
fn the_token_stays_where_std_leaves_it() {
    for case in [
        "message-is-there",
        "no-time-to-wait",
        "try-recv",
        "unpark-follows-send",
        "scope-leaves-token",
    ] {
        clean_executions("token", case);
        record_and_replay("token", case, 0);
    }
    assert_eq!(clean_executions("token", "never-parks"), 1);
    assert!(!record_and_replay("token", "never-parks", 0).contains(&"block".into()));
}

#[test]
fn park_timeout_returns_early_only_if_asked_to() {
    clean_executions("ending", "park-timeout");
    run(&Sandbox::new(), &["explore", "--spurious"], "ending", "park-timeout")
        .exits_with(1)
        .says("it woke early");
}

#[test]
fn every_sender_at_a_rendezvous_is_on_offer_and_gets_its_own_message_back() {
    let kinds = record_and_replay("rendezvous", "nobody-receives", 124);
    assert_eq!(kinds.iter().filter(|&kind| kind == "send").count(), 2);
    explore("rendezvous", "try-iter").exits_with(1).says("both were on offer");
    clean_executions("rendezvous", "taken-back");
    record_and_replay("rendezvous", "taken-back", 0);
}

#[test]
fn a_thread_is_finished_before_its_thread_locals_are_dropped() {
    explore("ending", "finished-early").exits_with(1).says("a destructor is still to run");
    explore("ending", "destructor-waits").succeeds();
    record_and_replay("ending", "destructor-waits", 0);
}

#[test]
fn an_unjoined_result_is_dropped_by_either_side_before_its_scope_ends() {
    clean_executions("ending", "scope-drops-result");
    record_and_replay("ending", "scope-drops-result", 0);
    explore("ending", "handle-drops-result").exits_with(1).says("waits to lock TOTAL");
}

#[test]
fn a_deadlock_through_a_stream_is_found_with_its_name_and_lines() {
    for (case, stream) in
        [("println", "stdout"), ("write", "stdout"), ("eprint", "stderr"), ("dbg", "stderr")]
    {
        explore("stream", case)
            .exits_with(1)
            .says(&format!("waits to lock {stream}, which main holds"))
            .says(&line_with(&format!("{case:?} => cross")));
    }
    explore("stream", "both").exits_with(1).says("lock stdout").says("lock stderr");
    run(&Sandbox::new(), &["record"], "stream", "held")
        .exits_with(124)
        .complains("waits to lock stdout, which main holds")
        .complains(&line_with("let _out ="));
    record_and_replay("stream", "held", 124);
}

#[test]
fn a_print_is_an_event_only_where_its_lock_can_matter() {
    for case in ["plain", "alone"] {
        assert_eq!(clean_executions("stream", case), 1);
        assert!(!record_and_replay("stream", case, 0).contains(&"lock".into()));
    }
    // Only the order at TOTAL counts: the streams differ, and a panic's message takes no lock.
    assert_eq!(["apart", "panic"].map(|case| clean_executions("stream", case)), [2, 2]);
    assert_eq!(clean_executions("stream", "reentrant"), 2);
    let kinds = record_and_replay("stream", "reentrant", 0);
    assert_eq!(kinds.iter().filter(|&kind| kind == "lock").count(), 2);
}

#[test]
fn captured_output_has_one_lock_for_prints_and_panics() {
    let sandbox = Sandbox::new();
    sandbox
        .write("Cargo.toml", "[package]\nname = 'streams'\nedition = '2024'\n[workspace]")
        .write("tests/streams.rs", include_str!("std_types/program.rs"));
    let explore = |test| sandbox.rdbg(&["explore", "--test", "streams", "--", test]);
    for test in ["captured_streams_share_a_lock", "captured_panic_takes_it"] {
        explore(test).exits_with(1).says("waits to lock captured_stdout");
    }
    explore("captured_print_passes_stdout").succeeds();
}

#[test]
fn a_program_sees_the_affinity_that_it_sets() {
    let processors = std::thread::available_parallelism().unwrap().to_string();
    clean_executions("affinity", &processors);
    record_and_replay("affinity", &processors, 0);
}
