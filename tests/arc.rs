//! An `Arc` has events where its counts decide something, and nowhere else.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::Path;
use std::sync::LazyLock;

use rdbg::history::{Class, EventId, History, State};
use rdbg::recording::Recording;
use serde_json::Value;

use crate::support::{Sandbox, repository, run};

static HANDLES: LazyLock<String> = LazyLock::new(|| {
    let executable = format!("{}/handles", env!("CARGO_TARGET_TMPDIR"));
    let source = repository("tests/programs/handles.rs");
    Sandbox::new().rdbg(&["build", source.to_str().unwrap(), "-o", &executable]).succeeds();
    executable
});

/// Explores every execution into `all.rdbg`, and returns how many there are.
fn explore(sandbox: &Sandbox, arguments: &[&str]) -> u64 {
    let command = ["explore", &HANDLES, "--all", "--json", "-o", "all.rdbg", "--"];
    let report = sandbox.rdbg(&[&command, arguments].concat()).succeeds().json();
    assert_eq!(report["complete"], true, "{arguments:?}: {report}");
    report["runs"].as_u64().unwrap()
}

fn record(sandbox: &Sandbox, arguments: &[&str]) {
    sandbox.rdbg(&[&["record", &HANDLES, "-o", "free.rdbg", "--"], arguments].concat()).succeeds();
}

fn take_outcomes(sandbox: &Sandbox) -> BTreeSet<String> {
    let outcomes = fs::read_to_string(sandbox.path("outcomes")).unwrap();
    fs::remove_file(sandbox.path("outcomes")).unwrap();
    outcomes.lines().map(String::from).collect()
}

fn history(path: &Path) -> History {
    History::of(&Recording::read(File::open(path).unwrap()).unwrap())
}

fn has_arc_events(path: &Path) -> bool {
    let history = history(path);
    history.objects().any(|object| history.object(object).class == Class::Arc)
}

/// Runs the program to the states along some random walks through `file`, forward and back.
fn check_states(sandbox: &Sandbox, file: &str, about: &[&str]) {
    let history = history(&sandbox.path(file));
    let (mut script, mut dice) = (String::new(), fastrand::Rng::with_seed(0));
    for _ in 0..3 {
        let mut state = State::start(&history);
        let is_of_arc = |event: EventId| {
            history.event(event).object.is_some_and(|it| history.object(it).class == Class::Arc)
        };
        script += "start\n";
        while let Some(event) = dice.choice(state.enabled(&history)) {
            state.fire(&history, event).unwrap();
            script += &format!("do {event}\n");
            if is_of_arc(event) && dice.u8(..3) == 0 {
                script += "check\n";
            }
        }
        script += "check\n";
        if let Some(event) =
            dice.choice(state.events().filter(|&it| is_of_arc(it)).collect::<Vec<_>>())
        {
            script += &format!("rollback {event}\ncheck\n");
        }
    }
    let answers = sandbox.rdbg_with_input(&["debug", file, "--live", "--json"], &script).succeeds();
    assert_eq!(answers.stdout.lines().count(), script.lines().count());
    for answer in answers.stdout.lines() {
        let answer: Value = serde_json::from_str(answer).unwrap();
        assert_eq!(answer["ok"], true, "{about:?} in {file}: {answer}\n{script}");
    }
}

/// Checks that a search finds exactly these outcomes, and that no history has a false state.
fn assert_outcomes(sandbox: &Sandbox, arguments: &[&str], expected: BTreeSet<String>) {
    explore(sandbox, arguments);
    assert_eq!(take_outcomes(sandbox), expected, "{arguments:?}");
    record(sandbox, arguments);
    assert!(take_outcomes(sandbox).is_subset(&expected), "{arguments:?}");
    check_states(sandbox, "all.rdbg", arguments);
    check_states(sandbox, "free.rdbg", arguments);
}

#[test]
fn an_arc_that_decides_nothing_has_no_events() {
    for (scene, executions) in [("share", 2), ("join-then-unwrap", 6), ("scope-then-drop", 1)] {
        let sandbox = Sandbox::new();
        assert_eq!(explore(&sandbox, &[scene]), executions, "{scene}");
        record(&sandbox, &[scene]);
        for file in ["all.rdbg", "free.rdbg"] {
            assert!(!has_arc_events(&sandbox.path(file)), "{scene} in {file}");
            check_states(&sandbox, file, &[scene]);
        }
    }
}

#[test]
fn any_thread_may_drop_last() {
    let either = ["[false, true]", "[true, false]"];
    let any = ["[false, false, true]", "[false, true, false]", "[true, false, false]"];
    let scenes: [(&str, &[&str]); 4] = [
        ("coerced", &either),
        ("waker", &either),
        ("nested", &any),
        ("drop-after-scope", &["false", "true"]),
    ];
    for (scene, expected) in scenes {
        assert_outcomes(&Sandbox::new(), &[scene], expected.iter().map(|&it| it.into()).collect());
    }
    assert_eq!(explore(&Sandbox::new(), &["sender"]), 2);
}

#[test]
fn output_survives_silent_clones_and_makes_a_destructor_count() {
    let sandbox = Sandbox::new();
    assert_eq!(explore(&sandbox, &["print"]), 2);
    record(&sandbox, &["print"]);
    sandbox.rdbg(&["debug", "free.rdbg", "-c", "output"]).succeeds().says("one\ntwo\nfarewell\n");
}

#[test]
fn copies_on_write_and_early_upgrades_go_either_way() {
    let copies = [r#"["copied", "copied"]"#, r#"["copied", "kept"]"#, r#"["kept", "copied"]"#];
    assert_outcomes(&Sandbox::new(), &["make-mut"], copies.map(String::from).into());
    assert_outcomes(&Sandbox::new(), &["cyclic"], ["false", "true"].map(String::from).into());
}

#[test]
fn a_search_finds_what_every_order_of_the_operations_gives() {
    let chosen = ["!d -ud", "i i i", "!d i", "gd xd", "td td", "sd sd cdd", "!d d -uSd", "wd x"];
    let scale: u64 = std::env::var("RDBG_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let random = (0..6 * scale).map(|seed| {
        let mut dice = fastrand::Rng::with_seed(seed);
        let mut code = |length| -> String {
            (0..length).map(|_| char::from(*dice.choice(b"cdddxswSugit").unwrap())).collect()
        };
        let loudness = if seed % 2 == 0 { "!" } else { "" };
        format!("{loudness}{}d {}d {}", code(1), code(1), ["-ud", "d", "-"][seed as usize % 3])
    });
    for program in chosen.map(String::from).into_iter().chain(random) {
        let (sandbox, codes) = (Sandbox::new(), Vec::from_iter(program.split(' ')));
        run(sandbox.command(&*HANDLES).arg("orders").args(&codes), "").succeeds();
        assert_outcomes(&sandbox, &[&["threads"], &codes[..]].concat(), take_outcomes(&sandbox));
    }
}

#[test]
fn a_race_on_the_count_is_found_and_explained() {
    let (sandbox, program) = (Sandbox::new(), "tests/programs/bugs/store_reaper/bug.rs");
    let found = sandbox.copy(program).rdbg(&["explore", program, "--json", "-o", "bug.rdbg"]);
    assert_eq!(found.exits_with(1).json()["outcome"], "deadlock");
    let ask = |command| sandbox.rdbg(&["debug", "bug.rdbg", "-c", command]).succeeds();
    ask("races shared.arc")
        .says("Race on shared.arc")
        .says("count the handles of shared.arc: 3")
        .says("drop a handle of shared.arc");
    ask("print shared.arc").says("strong count 1");
    let script = "start\nprint shared.arc\nwatch shared.arc\ncontinue\nprint shared.arc\n";
    let session = sandbox.rdbg_with_input(&["debug", "bug.rdbg"], script);
    session.says("<no value yet>").says("strong count 2");
    ask("why shared.arc").says("found the count left by").says("clone shared.arc");
}
