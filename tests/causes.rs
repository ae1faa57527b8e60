//! The cause of a failure: its lines, its shape, and the stacks behind them.

use std::collections::BTreeSet;

use rdbg::history::{History, Kind, Stack};
use rdbg::recording::Recording;
use serde_json::Value;

use crate::support::{Output, Sandbox, repository, run};

const PROGRAM: &str = include_str!("causes/program.rs");

/// Each scenario, with how its sentence starts.
const SHAPES: [(&str, &str); 12] = [
    ("helper", "Read, then write:"),
    ("bystander", "Caught half done:"),
    ("unwinding", "Used before it was set:"),
    ("once", "Check, then act:"),
    ("wake-up", "A lost wake-up:"),
    ("lock-order", "Locks in opposite orders:"),
    ("two-races", "2 races decide this failure together"),
    ("final-check", " got between "),
    ("noisy", "Read, then write:"),
    ("retries", "Check, then act:"),
    ("after-many", "Read, then write:"),
    ("held", "A lock held while waiting:"),
];

/// Runs `command` on the program, which saves to `run.rdbg`. All tests share its folder and so its build.
fn on_program(sandbox: &Sandbox, command: &[&str], scenario: &str) -> Output {
    let mut rdbg = sandbox.command(env!("CARGO_BIN_EXE_rdbg"));
    rdbg.current_dir(repository("tests")).args(command).arg("causes/program.rs");
    run(rdbg.arg("-o").arg(sandbox.path("run.rdbg")).args(["--", scenario]), "")
}

/// The lines whose comments have `mark`.
fn marked(mark: &str) -> BTreeSet<u64> {
    let has_mark = |line: &str| {
        line.split_once(" // ").is_some_and(|(_, marks)| marks.split(", ").any(|it| it == mark))
    };
    PROGRAM.lines().zip(1..).filter(|(line, _)| has_mark(line)).map(|(_, number)| number).collect()
}

fn line(place: &Value) -> u64 {
    place.as_str().unwrap().split(':').nth(1).unwrap().parse().unwrap()
}

fn history_in(sandbox: &Sandbox) -> History {
    let file = std::fs::File::open(sandbox.path("run.rdbg")).unwrap();
    History::of(&Recording::read(file).unwrap())
}

/// The lines of the events of this `kind` in `file`.
fn lines_of(sandbox: &Sandbox, file: &str, kind: &str) -> BTreeSet<u64> {
    let export = sandbox.rdbg(&["export", file, "--format", "json"]).succeeds().json();
    let events = export["events"].as_array().unwrap().iter().filter(|it| it["kind"] == kind);
    events.filter_map(|event| event.get("at")).map(line).collect()
}

#[test]
fn the_cause_is_at_the_lines_to_fix_whatever_the_seed() {
    for (scenario, shape) in SHAPES {
        for seed in ["0", "3"] {
            let sandbox = Sandbox::new();
            let explore = ["explore", "--json", "--timeout", "200", "--seed", seed];
            let found = on_program(&sandbox, &explore, scenario).exits_with(1).json();
            let cause = BTreeSet::from_iter(found["cause"].as_array().unwrap().iter().map(line));
            let is_right = cause.is_superset(&marked(scenario))
                && cause.is_disjoint(&marked(&format!("not {scenario}")));
            assert!(is_right && cause.len() <= 4, "{scenario}, seed {seed}: {found}");

            let commands = "explain\nflip\ncontinue";
            let session = sandbox.rdbg_with_input(&["debug", "--live", "run.rdbg"], commands);
            let session = session.succeeds().says(shape).says("The run ended normally");
            let report = session.stdout.split("(rdbg) flip").next().unwrap();
            assert!(report.lines().count() <= 45, "{report}");
        }
    }
}

#[test]
fn a_race_has_its_stacks_in_debug_and_release_builds() {
    for profile in [&[][..], &["--release"]] {
        let explore = [&["explore", "--json", "--timeout", "200"], profile].concat();
        let found = on_program(&Sandbox::new(), &explore, "helper").exits_with(1).json();
        let stack = found["race"]["first"]["stack"].as_array().unwrap();
        for (frame, function) in stack.iter().zip(["Store::get", "login"]) {
            let mark = format!("in {}", function.rsplit(':').next().unwrap());
            assert_eq!(frame["function"], format!("program::{function}"), "{found}");
            assert!(marked(&mark).contains(&line(&frame["at"])), "{found}");
        }
        assert!(stack.len() > 2, "{found}");
    }
}

#[test]
fn every_run_that_a_search_keeps_has_its_stacks() {
    for flags in [&["--runs", "1"][..], &["--runs", "3", "--all"]] {
        let sandbox = Sandbox::new();
        on_program(&sandbox, &[&["explore"], flags].concat(), "helper");
        let history = history_in(&sandbox);
        let mut locks =
            history.events().filter(|&it| history.event(it).kind == Kind::Lock).peekable();
        assert!(
            locks.peek().is_some() && locks.all(|it| history.stack(it).count() > 1),
            "{flags:?}"
        );
    }
}

#[test]
fn a_drop_has_its_true_place_in_a_run_with_stacks() {
    let sandbox = Sandbox::new();
    let has_true_places = |file| {
        lines_of(&sandbox, file, "unlock") == marked("the guard's drop")
            && lines_of(&sandbox, file, "drop") == marked("the handle's drop")
    };
    on_program(&sandbox, &["record", "--stacks"], "drops").exits_with(124);
    assert!(has_true_places("run.rdbg"));

    on_program(&sandbox, &["record"], "drops").exits_with(124);
    assert!(!has_true_places("run.rdbg"));
    sandbox
        .rdbg_with_input(&["debug", "--live", "run.rdbg"], "check\nsave checked.rdbg")
        .succeeds();
    assert!(has_true_places("checked.rdbg"));
}

#[test]
fn a_free_recording_has_the_stacks_of_its_panics_and_its_hangs() {
    let sandbox = Sandbox::new();
    let describe = |stack: Stack<'_>| {
        let line = stack.clone().next().unwrap().site.as_ref().unwrap().line;
        (BTreeSet::from([u64::from(line)]), Vec::from_iter(stack.map(|it| it.short_name())))
    };

    on_program(&sandbox, &["record"], "drops").exits_with(124);
    let history = history_in(&sandbox);
    let run = history.run(history.principal_run().unwrap());
    let hang = describe(history.stack_before(&run.pending[0]));
    assert_eq!(hang, (marked("the hang"), vec!["drops".into(), "main".into()]));
    assert!(run.order.iter().all(|event| history.stack(event).id().is_none()));

    on_program(&sandbox, &["record"], "none").exits_with(101);
    let history = history_in(&sandbox);
    let panic = history.run(history.principal_run().unwrap()).panics[0];
    assert_eq!(describe(history.stack(panic)), (marked("the panic"), vec!["main".into()]));
}
