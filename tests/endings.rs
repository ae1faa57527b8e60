//! Runs that end badly, and programs that make life hard for a recorder.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::support::{self, Output, Sandbox};

const RDBG: &str = env!("CARGO_BIN_EXE_rdbg");

/// A sandbox with the program whose argument picks one of the scenarios.
fn scenarios() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("prog.rs", include_str!("endings/scenarios.rs"));
    sandbox.rdbg(&["build", "prog.rs", "-o", "prog"]).succeeds();
    sandbox
}

impl Sandbox {
    fn scenario(&self, name: &str) -> Output {
        self.rdbg(&["record", "prog", "--timeout", "120", "--", name])
    }

    #[track_caller]
    fn outcome(&self) -> String {
        self.rdbg(&["info", "run.rdbg", "--json"]).succeeds().json()["outcome"]
            .as_str()
            .unwrap()
            .into()
    }

    /// The answer to the last of `commands`, all of which must succeed.
    #[track_caller]
    fn answer(&self, commands: &str) -> Value {
        let output = self.rdbg_with_input(&["debug", "run.rdbg", "--live", "--json"], commands);
        let mut answer = Value::Null;
        for line in output.stdout.lines() {
            answer = serde_json::from_str(line).unwrap();
            assert_eq!(answer["ok"], true, "{answer}");
        }
        assert!(answer.is_object(), "{output:?}");
        answer
    }

    #[track_caller]
    fn has_count(&self, count: &str) {
        assert_eq!(self.answer("print COUNT\n")["value"], count);
    }

    /// Records a scenario up to where it waits for input, which never comes.
    fn waiting(&self, options: &[&str]) -> Child {
        let mut command = self.command(RDBG);
        command.args(["record", "prog"]).args(options).args(["--", "input"]).process_group(0);
        command.stderr(Stdio::null());
        let mut rdbg = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(rdbg.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert_eq!(line, "ready\n");
        rdbg
    }
}

/// The status of `rdbg`, whose input stays open meanwhile.
fn status(mut rdbg: Child) -> Option<i32> {
    let _input = rdbg.stdin.take();
    rdbg.wait().unwrap().code()
}

fn signal(name: &str, target: impl ToString) {
    let sent = Command::new("kill").args(["-s", name, "--", &target.to_string()]).status();
    assert!(sent.unwrap().success());
}

#[test]
fn every_completed_event_outlives_the_process() {
    let sandbox = scenarios();
    let endings = [
        ("panic", 101, "panic"),
        ("exit", 7, "exit"),
        ("abort", 134, "signal"),
        ("kill", 137, "signal"),
        ("overflow", 134, "signal"),
    ];
    for (name, status, outcome) in endings {
        sandbox.scenario(name).exits_with(status);
        assert_eq!(sandbox.outcome(), outcome, "{name}");
        sandbox.has_count("1000");
    }
}

#[test]
fn a_caught_panic_is_not_blamed_for_a_kill() {
    let sandbox = scenarios();
    sandbox.scenario("kill").exits_with(137);
    sandbox.rdbg(&["info", "run.rdbg"]).says("was ended by signal 9.");
}

#[test]
fn a_deadlock_is_reported_with_holders_and_lines() {
    let sandbox = scenarios();
    (sandbox.scenario("deadlock").exits_with(124))
        .complains("main waits to lock RIGHT, which t1 holds")
        .complains("t1 waits to lock LEFT, which main holds")
        .complains("let _second = LEFT.lock();");
    assert_eq!(sandbox.outcome(), "deadlock");
}

#[test]
fn waiting_for_time_or_a_signal_is_no_deadlock() {
    let sandbox = scenarios();
    sandbox.scenario("timer").succeeds();
    sandbox.scenario("alarm").succeeds();
}

#[test]
fn a_timeout_keeps_the_recording_of_a_program_that_reads_input() {
    let sandbox = scenarios();
    assert_eq!(status(sandbox.waiting(&["--timeout", "3"])), Some(124));
    assert_eq!(sandbox.outcome(), "incomplete");
    sandbox.has_count("1000");
}

#[test]
fn signals_to_rdbg_keep_the_recording() {
    let sandbox = scenarios();
    for (name, to_group, expected) in
        [("INT", true, Some(130)), ("TERM", false, Some(143)), ("KILL", true, None)]
    {
        let rdbg = sandbox.waiting(&["--timeout", "120"]);
        signal(name, format!("{}{}", if to_group { "-" } else { "" }, rdbg.id()));
        assert_eq!(status(rdbg), expected);
        sandbox.has_count("1000");
    }
}

#[test]
fn until_failure_keeps_the_first_failing_run() {
    let sandbox = scenarios();
    let record = ["record", "prog", "--until-failure", "--", "third"];
    sandbox.rdbg(&record).exits_with(101).complains("run 3 failed");
    sandbox.has_count("3");
}

#[test]
fn without_room_the_recording_stops_and_the_program_goes_on() {
    let sandbox = scenarios();
    let check = |output: Output| {
        output.exits_with(3).says("counted 500000").complains("the program goes on");
        assert_eq!(sandbox.outcome(), "incomplete");
    };
    check(sandbox.rdbg(&["record", "prog", "--limit", "1", "--", "flood"]));
    // In blocks of 512 bytes. The second leaves no room for the recorder's first block.
    for blocks in [1024, 16] {
        let script = format!("ulimit -f {blocks}; exec \"$0\" record prog -- flood");
        check(support::run(sandbox.command("sh").args(["-c", &script, RDBG]), ""));
    }
}

#[test]
fn without_room_for_a_compressed_copy_the_programs_own_file_is_kept() {
    let sandbox = scenarios();
    for options in [&[][..], &["--until-failure"]] {
        // The program takes away rdbg's room.
        let record = [&["record", "prog"], options, &["--", "cramp"]].concat();
        sandbox.rdbg(&record).exits_with(7).complains("the recording stays uncompressed");
        assert_eq!(sandbox.outcome(), "exit");
        sandbox.has_count("1000");
        fs::remove_file(sandbox.path("run.rdbg")).unwrap();
    }
}

#[test]
fn a_signal_during_saving_ends_rdbg_and_leaves_the_whole_recording() {
    let sandbox = scenarios();
    support::run(sandbox.command("mkfifo").arg("pipe"), "").succeeds();
    let mut command = sandbox.command(RDBG);
    command.args(["record", "prog", "-o", "pipe", "--", "noise"]).env("TMPDIR", sandbox.path(""));
    let rdbg = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    // This opens once rdbg is saving, and the recording is more than a pipe holds.
    let _unread = fs::File::open(sandbox.path("pipe")).unwrap();
    signal("TERM", rdbg.id());
    let complaint = String::from_utf8(rdbg.wait_with_output().unwrap().stderr).unwrap();
    let (_, kept) = complaint.split_once("the recording is in ").expect(&complaint);
    fs::rename(kept.trim_end(), sandbox.path("run.rdbg")).unwrap();
    // Only rdbg can know this ending, and it has added it in place.
    sandbox.rdbg(&["info", "run.rdbg"]).says("was ended by signal 9.");
    sandbox.has_count("1000");
}

#[test]
fn a_failed_build_leaves_the_earlier_recording() {
    let sandbox = scenarios();
    sandbox.scenario("exit").exits_with(7);
    sandbox.write("broken.rs", "fn main() { missing() }");
    sandbox.rdbg(&["record", "broken.rs"]).exits_with(125);
    assert_eq!(sandbox.outcome(), "exit");
}

#[test]
fn destructors_and_foreign_threads_are_recorded() {
    let sandbox = scenarios();
    sandbox.scenario("destructors").succeeds();
    sandbox.has_count("2");
    sandbox.answer("check\n");
    sandbox.scenario("foreign").succeeds();
    sandbox.has_count("1002");
}

#[test]
fn threads_that_run_at_exit_leave_no_gap() {
    let sandbox = scenarios();
    sandbox.scenario("detached").succeeds();
    assert_eq!(sandbox.rdbg(&["info", "run.rdbg"]).says("ended normally").stderr, "");
}

#[test]
fn children_leave_the_recording_alone() {
    let sandbox = scenarios();
    for name in ["child", "fork"] {
        let mut direct = sandbox.command(sandbox.path("prog"));
        support::run(direct.arg(name).env("RDBG_RECORD", "run.rdbg"), "").succeeds();
        assert_eq!(sandbox.outcome(), "ok");
        sandbox.has_count("2");
    }
}

#[test]
fn a_signal_handler_may_interrupt_the_recorder() {
    let sandbox = scenarios();
    sandbox.scenario("handler").succeeds();
    sandbox.has_count("20000");
}

#[test]
fn a_debug_that_panics_locks_or_never_ends_is_fenced_in() {
    let sandbox = scenarios();
    assert_eq!(sandbox.scenario("debug").succeeds().stderr, "");
    assert_eq!(sandbox.answer("print panicking\n")["value"], "<Debug failed>");
    assert_eq!(sandbox.answer("print locking\n")["value"], "<Debug failed>");
    let endless = sandbox.answer("print endless\n");
    assert!(endless["value"].as_str().unwrap().starts_with("[0, 1, 2, "), "{endless}");
}

#[test]
fn panic_abort_aborts_at_the_programs_panics_only() {
    let sandbox = Sandbox::new();
    let manifest = "[package]\nname = 'prog'\nedition = '2021'\n[profile.dev]\npanic = 'abort'\n";
    sandbox
        .write("Cargo.toml", manifest)
        .write("src/main.rs", include_str!("endings/scenarios.rs"));
    sandbox.rdbg(&["record", "--", "debug"]).succeeds();
    // This scenario would catch its panic, and then be killed.
    sandbox.rdbg(&["record", "--", "kill"]).exits_with(134);
    sandbox.rdbg(&["info", "run.rdbg"]).says("signal 6 after a panic in main");
    sandbox.rdbg(&["build", "-o", "prog"]).succeeds();
    let mut unrecorded = sandbox.command("sh");
    support::run(unrecorded.args(["-c", "./prog kill; exit $?"]), "").exits_with(134);
}

#[test]
fn the_global_allocator_stays_out_of_the_recording() {
    let sandbox = Sandbox::new();
    sandbox.write("prog.rs", include_str!("endings/allocator.rs"));
    sandbox.rdbg(&["record", "prog.rs", "--timeout", "120"]).succeeds();
    assert_eq!(sandbox.rdbg(&["info", "run.rdbg", "--json"]).json()["threads"], 2);
    sandbox.has_count("2");
    sandbox.answer("check\n");
}

#[test]
fn the_recorder_has_memory_of_its_own() {
    let sandbox = Sandbox::new();
    sandbox.write("prog.rs", include_str!("endings/frugal.rs"));
    sandbox.rdbg(&["record", "prog.rs", "--timeout", "120"]).succeeds();
    sandbox.has_count("20000");
    sandbox.rdbg(&["debug", "run.rdbg", "-c", "list"]).succeeds().says("assert!(worker.join()");
}

#[test]
fn a_test_is_debugged_on_its_own_thread() {
    let sandbox = Sandbox::new();
    sandbox.write("Cargo.toml", "[package]\nname = 'suite'\nedition = '2021'\n");
    sandbox.write("src/lib.rs", include_str!("endings/suite.rs"));
    let record = |tests: &[&str]| {
        sandbox.rdbg(&[&["record", "--lib", "--timeout", "120", "--"], tests].concat())
    };
    let selected = || {
        let threads = sandbox.answer("threads\n")["threads"].take();
        threads.as_array().unwrap().iter().find(|it| it["selected"] == true).unwrap()["name"]
            .clone()
    };

    record(&["fails", "panics_on_purpose", "--test-threads=1"])
        .exits_with(101)
        .says("about to fail");
    assert_eq!(selected(), "fails");
    assert_eq!(sandbox.answer("output\n")["output"], "about to fail\n");
    record(&["returns_an_error", "panics_on_purpose"]).exits_with(101);
    assert_eq!(selected(), "returns_an_error");

    record(&["deadlocks", "leaves_a_thread"])
        .exits_with(124)
        .complains("\"deadlocks\" waits to lock");
    record(&["deadlocks"]).exits_with(124);
    assert_eq!(selected(), "deadlocks");
    sandbox.rdbg(&["build", "--lib", "-o", "suite"]).succeeds();
    sandbox.rdbg(&["record", "suite", "--timeout", "120", "--", "deadlocks"]).exits_with(124);
    assert_eq!(sandbox.outcome(), "deadlock");

    fs::create_dir(sandbox.path("deps")).unwrap();
    fs::rename(sandbox.path("suite"), sandbox.path("deps/suite")).unwrap();
    let mut as_cargo_would = sandbox.command(sandbox.path("deps/suite"));
    as_cargo_would.args(["deadlocks", "leaves_a_thread", "--test-threads=2"]);
    support::run(as_cargo_would.env("RDBG_RECORD", "run.rdbg"), "").exits_with(124);

    let suite =
        |command: &[&str], test| sandbox.rdbg(&[command, &["deps/suite", "--", test]].concat());
    for nothing in ["typo", "is_ignored", "--list"] {
        suite(&["explore"], nothing).exits_with(2).complains("no test ran");
        suite(&["record", "--until-failure"], nothing).exits_with(125).complains("no test ran");
    }
    suite(&["explore"], "has_no_event").succeeds().says("No failure");
    suite(&["explore", "--any-panic"], "panics_on_purpose").succeeds();
    suite(&["explore"], "returns_an_error")
        .exits_with(1)
        .says("failed in the test returns_an_error.\nIt last printed:\n  Error: Empty\n");

    fs::remove_file(sandbox.path("run.rdbg")).unwrap();
    let explore =
        |test| sandbox.rdbg(&["explore", "--lib", "--json", "-o", "run.rdbg", "--", test]);
    let harmless = explore("leaves_a_thread").succeeds().json();
    assert_eq!((&harmless["outcome"], &harmless["complete"]), (&"ok".into(), &true.into()));
    sandbox.answer("check\n");
    assert_eq!(explore("loses_an_update").exits_with(1).json()["outcome"], "panic");
    assert_eq!(selected(), "loses_an_update");
    sandbox.answer("check\n");
    // With the worker run to its end first, no update is lost.
    assert_eq!(sandbox.answer("start\nstep t1 2\nstep t2 4\ncheck\ncontinue\n")["outcome"], "ok");
}
