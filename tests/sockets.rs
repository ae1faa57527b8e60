//! Sockets, pipes, `poll` and `epoll` between the threads of a program, and with an end outside it.

use std::io::{BufRead, BufReader, Write, read_to_string};
use std::net::TcpStream;
use std::process::Stdio;

use serde_json::{Value as Json, json};

use crate::support::{Output, Sandbox};

const PROGRAM: &str = "tests/sockets/program.rs";

/// The scenarios that pass under every schedule, with both ends of everything inside.
const SOUND: [&str; 11] = [
    "pipe",
    "echo",
    "small-writes",
    "datagrams",
    "named",
    "modes",
    "bulk",
    "epoll",
    "poll",
    "detached",
    "crowd",
];

fn built() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(PROGRAM).rdbg(&["build", PROGRAM, "-o", "program"]).succeeds();
    sandbox
}

fn record(sandbox: &Sandbox, scenario: &str) -> Output {
    sandbox.rdbg(&["record", "--timeout", "250", "./program", "--", scenario])
}

fn explore(sandbox: &Sandbox, flags: &[&str], scenario: &str) -> Output {
    sandbox
        .rdbg(&[&["explore", "--timeout", "250", "./program"], flags, &["--", scenario]].concat())
}

fn assumes_outside(report: &Json) -> bool {
    report["assumes"].as_array().unwrap().contains(&json!("outside"))
}

#[test]
fn sound_programs_pass_and_replay_and_assume_nothing_of_the_outside() {
    let sandbox = built();
    for scenario in SOUND {
        crate::support::run(sandbox.command(sandbox.path("program")).arg(scenario), "").succeeds();
        record(&sandbox, scenario).succeeds();
        let replay = sandbox.rdbg(&["replay", "--json", "run.rdbg"]).json();
        assert_eq!(replay["diverged"], false, "{scenario}: {replay}");
        let report = explore(&sandbox, &["--json", "--runs", "25"], scenario).succeeds().json();
        assert!(report["outcome"] == "ok" && !assumes_outside(&report), "{scenario}: {report}");
    }
    for scenario in ["bulk-tcp", "late-reader"] {
        record(&sandbox, scenario).succeeds();
        explore(&sandbox, &["--runs", "3"], scenario).succeeds();
    }
}

#[test]
fn a_write_causes_its_read_and_a_close_the_end_of_file() {
    let sandbox = built();
    record(&sandbox, "pipe").succeeds();
    let export = sandbox.rdbg(&["export", "--format", "json", "run.rdbg"]).json();
    let id = |thread: &str, label: &str| {
        let mut events = export["events"].as_array().unwrap().iter();
        let event = events.find(|it| it["thread"] == thread && it["label"] == label);
        event.unwrap_or_else(|| panic!("no {label} in {export}"))["id"].as_str().unwrap()
    };
    let mut debugger = sandbox.debug(&["run.rdbg"]);
    for (cause, effect) in [
        ("close a descriptor of pipe", "find the end of pipe"),
        ("write b\"ping\" to pipe", "read b\"ping\" from pipe"),
    ] {
        let effect = id("main", effect).to_owned();
        debugger.ok("end");
        debugger.ok(&format!("rollback {}", id("t1", cause)));
        assert!(!debugger.list("config", "done", None).contains(&effect), "{cause}");
    }
}

#[test]
fn an_hour_of_waiting_takes_no_real_time_under_the_scheduler() {
    let report = explore(&built(), &["--json"], "timeouts").succeeds().json();
    assert_eq!((&report["outcome"], &report["complete"]), (&json!("ok"), &json!(true)));
}

#[test]
fn a_search_tries_every_way_in_which_bytes_can_arrive() {
    let sandbox = built();
    explore(&sandbox, &["-o", "run.rdbg"], "short-read").exits_with(1).says("the race on socket");
    sandbox.session(&["--live", "run.rdbg"], &["flip", "continue"]).says("The run ended normally");

    let report = explore(&sandbox, &["--all", "--json", "-o", "all.rdbg"], "two-writers").json();
    assert_eq!(report["complete"], true);
    let export = sandbox.rdbg(&["export", "--format", "json", "all.rdbg"]).json();
    let reads = export["events"].as_array().unwrap().iter().filter(|it| it["kind"] == "receive");
    let reads =
        std::collections::BTreeSet::from_iter(reads.map(|it| it["label"].as_str().unwrap()));
    let expected = ["a", "ab", "b", "ba"].map(|bytes| format!("read b\"{bytes}\" from pipe"));
    assert_eq!(Vec::from_iter(reads), expected);
}

#[test]
fn a_race_is_found_and_replays_in_a_program_that_has_used_a_socket_or_a_child() {
    let sandbox = built();
    for scenario in ["race-after-socket", "race-after-child"] {
        explore(&sandbox, &["-o", "run.rdbg"], scenario).exits_with(1).says("the race on total");
        let replay = sandbox.rdbg(&["replay", "--json", "run.rdbg"]).json();
        assert_eq!((&replay["outcome"], &replay["diverged"]), (&json!("panic"), &json!(false)));
    }
}

#[test]
fn a_wait_that_nothing_can_end_is_a_deadlock_in_a_free_run_too() {
    let sandbox = built();
    for (scenario, explanation) in [
        ("both-read", "main waits to read from socket"),
        ("both-write", "main waits to write to socket, which is full"),
        ("no-client", "main waits to accept a connection at listener"),
        ("lost-edge", "main waits for pipe to become ready"),
    ] {
        explore(&sandbox, &[], scenario).exits_with(1).says(explanation);
        record(&sandbox, scenario).exits_with(124).complains("deadlocked").complains(explanation);
    }
}

#[test]
fn a_child_process_a_signal_handler_or_a_raw_system_call_may_end_a_wait() {
    let sandbox = built();
    for scenario in ["child", "signal", "raw-write"] {
        record(&sandbox, scenario).succeeds();
        let report = explore(&sandbox, &["--json", "--runs", "3"], scenario).succeeds().json();
        assert!(report["outcome"] == "ok" && assumes_outside(&report), "{scenario}: {report}");
    }
}

#[test]
fn a_server_that_has_printed_its_port_waits_for_a_client_from_outside() {
    let sandbox = built();
    let mut command = sandbox.command(env!("CARGO_BIN_EXE_rdbg"));
    command.args(["record", "--timeout", "250", "./program", "--", "serve"]).stdout(Stdio::piped());
    let mut server = command.spawn().unwrap();
    let mut address = String::new();
    BufReader::new(server.stdout.as_mut().unwrap()).read_line(&mut address).unwrap();
    // Another run that does deadlock shows that the server has waited for long enough to be taken for one.
    sandbox.rdbg(&["record", "-o", "other.rdbg", "./program", "--", "no-client"]).exits_with(124);

    let mut stream = TcpStream::connect(address.trim()).unwrap();
    stream.write_all(b"hello\n").unwrap();
    assert_eq!(read_to_string(stream).unwrap(), "HELLO\n");
    assert!(server.wait().unwrap().success());
}
