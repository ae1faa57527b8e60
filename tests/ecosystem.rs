//! `parking_lot` and `crossbeam` in an untouched Cargo project, whose programs are in `ecosystem/`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use crate::support::{Output, Sandbox, repository, run};

const LOCKS: [&str; 2] = ["0.12", "0.13"];
const CROSSBEAM: &str = "crossbeam";

/// The project, with the versions that this workspace has locked. Its build outlasts the tests,
/// and its other binaries serve the differential tests and the property tests.
pub static PROJECT: LazyLock<PathBuf> = LazyLock::new(|| {
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("ecosystem");
    for (from, to) in [("tests/ecosystem", ""), ("tests/differential", "src/bin/differential")] {
        fs::create_dir_all(project.join(to)).unwrap();
        for file in fs::read_dir(repository(from)).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), project.join(to).join(file.file_name())).unwrap();
        }
    }
    let interpreter = repository("tests/programs/ecosystem_interpreter.rs");
    fs::copy(interpreter, project.join("src/bin/interpreter.rs")).unwrap();
    fs::rename(project.join("manifest.toml"), project.join("Cargo.toml")).unwrap();
    fs::copy(repository("Cargo.lock"), project.join("Cargo.lock")).unwrap();
    project
});

/// Runs `rdbg COMMAND` on one program of the project.
fn rdbg(sandbox: &Sandbox, command: &[&str], library: &str, program: &str) -> Output {
    let manifest = PROJECT.join("Cargo.toml");
    let target = ["--manifest-path", manifest.to_str().unwrap(), "--", library, program];
    sandbox.rdbg(&[command, &target].concat())
}

/// Gives `commands` to a live prompt on the sandbox's recording.
fn debug(sandbox: &Sandbox, commands: &str) -> Output {
    sandbox.rdbg_with_input(&["debug", "--live", "run.rdbg"], commands)
}

fn explore(library: &str, program: &str) -> Output {
    rdbg(&Sandbox::new(), &["explore", "--all"], library, program)
}

#[test]
fn the_stand_ins_behave_as_the_real_crates_do_and_a_live_run_agrees() {
    let sandbox = Sandbox::new();
    for library in [LOCKS[0], LOCKS[1], CROSSBEAM] {
        let mut cargo = sandbox.command("cargo");
        cargo.current_dir(&*PROJECT).args(["run", "--quiet", "--", library, "behaviour"]);
        let real = run(&mut cargo, "").succeeds().stdout;
        assert!(real.lines().count() > 30, "{real}");
        assert_eq!(rdbg(&sandbox, &["record"], library, "behaviour").succeeds().stdout, real);
        debug(&sandbox, "end\ncheck\n").succeeds().says("The program reaches this state");
    }
}

#[test]
fn locks_have_their_names_places_and_values_and_no_atomics() {
    let sandbox = Sandbox::new();
    for library in LOCKS {
        rdbg(&sandbox, &["record"], library, "account").succeeds();
        debug(&sandbox, "end\nevents\nobjects\nrollback balance\nprint balance\ncheck\n")
            .succeeds()
            .says("15 events in 2 threads")
            .says("balance=10 (initial value)")
            .says("balance = 30\naudit = \"open\"\n")
            .says("balance = 15")
            .says("The program reaches this state");
    }
}

#[test]
fn upgradable_locks_and_notifies_are_debugged_as_those_of_std_are() {
    let sandbox = Sandbox::new();
    rdbg(&sandbox, &["record"], LOCKS[0], "downgrade").succeeds();
    let source = fs::read_to_string(repository("tests/ecosystem/locks.rs")).unwrap();
    let line = 1 + source.lines().position(|it| it.contains("drop(table.upgradable_")).unwrap();
    // The release carries the place where the lock was taken, and is no second stop there.
    debug(&sandbox, &format!("start\nbreak locks.rs:{line}\ncontinue\ncontinue\n"))
        .says("This is the end");
    debug(&sandbox, "whatif notify one on opened\n").says("the run deadlocked");

    let trace = sandbox.rdbg(&["export", "--format", "perfetto", "run.rdbg"]).succeeds().json();
    let end_of = |name: &str| {
        let slice = trace["traceEvents"].as_array().unwrap().iter().find(|it| it["name"] == name);
        slice.unwrap()["ts"].as_u64().unwrap() + slice.unwrap()["dur"].as_u64().unwrap()
    };
    assert_eq!(end_of("main holds table"), end_of("downgrade table"));
}

#[test]
fn messages_are_sent_and_received_with_their_values() {
    let sandbox = Sandbox::new();
    rdbg(&sandbox, &["record"], CROSSBEAM, "mail").succeeds();
    debug(&sandbox, "end\nevents\nstart\nstep main 2\nprint letters\ncheck\n")
        .succeeds()
        .says("receive \"dear\" from letters")
        .says("send 4 to batons")
        .says("receive 4 from batons")
        .says("letters = [\"dear\"]")
        .says("The program reaches this state");
}

#[test]
fn a_deadlock_says_who_waits_for_what() {
    let sandbox = Sandbox::new();
    for library in LOCKS {
        rdbg(&sandbox, &["record"], library, "inversion")
            .exits_with(124)
            .complains("main waits to lock left, which t1 holds")
            .complains("t1 waits to queue to write right, which main holds")
            .complains("drop((right.upgradable_read()");
    }
    rdbg(&sandbox, &["record"], CROSSBEAM, "stuck")
        .exits_with(124)
        .complains("main waits to receive from kitchen or send to serve")
        .complains("t1 waits to receive from kitchen");
}

#[test]
fn a_bounded_channel_keeps_unread_messages_until_its_senders_are_gone() {
    let sandbox = Sandbox::new();
    let report = rdbg(&sandbox, &["explore", "--json", "-o", "run.rdbg"], CROSSBEAM, "unanswered");
    assert_eq!(report.exits_with(1).json()["outcome"], "deadlock");
    debug(&sandbox, "end\nprint inbox\n").succeeds().says("inbox = [Sender { .. }]");
}

#[test]
fn exploring_finds_the_bugs_with_locks() {
    for library in LOCKS {
        explore(library, "lost-update").exits_with(1).says("the race on count decides");
        explore(library, "queued-writer").exits_with(1).says("main waits for t1 waits for main");
        explore(library, "upgrades")
            .succeeds()
            .says("2 executions, which are all that there are")
            .says("`RDBG_REAL_CRATES=parking_lot`");
    }
    let report = rdbg(&Sandbox::new(), &["explore", "--json"], LOCKS[0], "upgrades").json();
    assert!(report["assumes"].as_array().unwrap().contains(&"stand-in:parking_lot".into()));
}

#[test]
fn exploring_tries_each_receiver_and_each_arm() {
    explore(CROSSBEAM, "workers").exits_with(1).says("the race on jobs decides");
    let either = explore(CROSSBEAM, "either").exits_with(1).says("1 of 2 executions failed");
    assert!(!either.stdout.contains("every schedule"), "{}", either.stdout);
    explore(CROSSBEAM, "crossing").succeeds().says("which are all that there are");
}

#[test]
fn a_cell_in_a_scope_is_named_as_in_the_source() {
    explore(CROSSBEAM, "cell").exits_with(1).says("the race on hits decides");
}

#[test]
fn a_cell_has_the_values_of_its_type_and_a_scope_only_its_threads() {
    let sandbox = Sandbox::new();
    rdbg(&sandbox, &["record"], CROSSBEAM, "gauges").succeeds();
    debug(
        &sandbox,
        "dependencies show\nend\nevents\nobjects\nrollback corner\nprint corner\ncheck\n",
    )
    .succeeds()
    .says("11 events in 2 threads")
    .says("level=-0.5 (initial value)")
    .says("level = 1.5")
    .says("corner = [4, 5, 6]")
    .says("corner = [1, 2, 3]")
    .says("The program reaches this state");
}

#[test]
fn no_order_loses_a_wake_up_at_a_rendezvous() {
    explore(CROSSBEAM, "handover").succeeds().says("which are all that there are");
}

#[test]
fn under_the_scheduler_a_fair_unlock_lets_a_waiter_in() {
    let sandbox = Sandbox::new();
    for library in LOCKS {
        rdbg(&sandbox, &["record"], library, "bumps").succeeds();
        debug(&sandbox, "start\nstep main 3\ncontinue\n").succeeds().says("ended normally");
    }
}

#[test]
fn live_steps_take_a_lock_in_either_order() {
    let sandbox = Sandbox::new();
    for library in LOCKS {
        rdbg(&sandbox, &["record"], library, "order").succeeds();
        for (steps, marks) in [("step t1 3", "tm"), ("step main 2", "mt")] {
            debug(
                &sandbox,
                &format!("start\nstep main 2\n{steps}\ncontinue\nprint marks\ncheck\n"),
            )
            .succeeds()
            .says(&format!("marks = {marks:?}"))
            .says("The program reaches this state");
        }
    }
}

#[test]
fn flipping_the_deciding_race_mends_the_run() {
    let sandbox = Sandbox::new();
    for (library, program) in
        [(LOCKS[0], "lost-update"), (CROSSBEAM, "workers"), (CROSSBEAM, "cell")]
    {
        rdbg(&sandbox, &["explore", "-o", "run.rdbg"], library, program).exits_with(1);
        debug(&sandbox, "flip\ncheck\ncontinue\n")
            .succeeds()
            .says("The program reaches this state")
            .says("ended normally");
    }
}

#[test]
fn a_thread_that_parking_lot_core_parks_is_scheduled_and_can_deadlock() {
    let sandbox = Sandbox::new();
    for library in LOCKS {
        rdbg(&sandbox, &["record", "--timeout", "120"], library, "shut-latch")
            .exits_with(124)
            .says("TimedOut")
            .complains("the run deadlocked")
            .complains("main waits to receive from parker");
        explore(library, "latch").succeeds().says("No failure in");
    }
}

#[test]
fn an_uncovered_feature_falls_back_to_the_real_crate_and_says_so() {
    let sandbox = Sandbox::new();
    let main = "fn main() { print!(\"{}\", parking_lot::deadlock::check_deadlock().len()) }";
    // A local crate of that name: the real one's detector would take long to build.
    let detector = "pub mod deadlock { pub fn check_deadlock() -> Vec<()> { vec![()] } }";
    let package = |name| format!("[package]\nname = '{name}'\nversion = '0.12.0'\n");
    let dependency = "[dependencies]\nparking_lot.path = 'fork'\n";
    let features = "[features]\ndefault = ['deadlock_detection']\ndeadlock_detection = []\n";
    sandbox.write("Cargo.toml", package("user") + dependency).write("src/main.rs", main);
    sandbox.write("fork/Cargo.toml", package("parking_lot") + features);
    sandbox.write("fork/src/lib.rs", detector);
    sandbox.rdbg(&["record"]).succeeds().says("1").complains(
        "parking_lot 0.12.0 has the feature deadlock_detection, so it is recorded as its inner",
    );
}
