//! `--data-races` finds races on plain memory, makes objects of their places, and raises no false alarm.
//!
//! These tests are slow since the first of them compiles the runtime once more.

use std::collections::BTreeSet;

use serde_json::{Value as Json, json};

use super::{line_of, marked, repair};
use crate::support::{Output, Sandbox, repository};

const PROGRAM: &str = "tests/memory/programs/races.rs";

fn rdbg(sandbox: &Sandbox, command: &[&str], scenario: &str) -> Output {
    let arguments = ["--data-races", "--timeout=250", PROGRAM, "--", scenario];
    sandbox.copy(PROGRAM).rdbg(&[command, &arguments].concat())
}

fn hunt(sandbox: &Sandbox, scenario: &str) -> Json {
    rdbg(sandbox, &["explore", "--json", "--runs=40", "-o", "run.rdbg"], scenario).json()
}

#[test]
#[ignore = "slow"]
fn a_report_has_both_stacks_and_the_ordering_that_falls_short() {
    let sandbox = Sandbox::new();
    for (scenario, mark, change) in
        [("unreleased", "release", "Release"), ("unacquired", "acquire", "Acquire")]
    {
        let (report, weak) = (hunt(&sandbox, scenario), marked(PROGRAM, mark));
        let race = &report["race"];
        assert_eq!((&report["outcome"], &race["object"]), (&json!("race"), &json!("total")));
        assert_eq!(line_of(&race["first"]["stack"][0]["at"]), marked(PROGRAM, "write"));
        assert_eq!(line_of(&race["second"]["stack"][0]["at"]), marked(PROGRAM, "read"));
        assert!(race["second"]["stack"].to_string().contains("in_turn"), "{race}");
        assert_eq!(race["first"]["label"], "total=11");
        assert_eq!(repair(&report), [format!("{weak} {change}")]);
        assert_eq!(line_of(&report["cause"][0]), weak);
        let replay = sandbox.rdbg(&["replay", "--json", "run.rdbg"]).json();
        assert_eq!((&replay["outcome"], &replay["diverged"]), (&json!("race"), &json!(false)));

        rdbg(&sandbox, &["record"], scenario)
            .exits_with(66)
            .complains(&format!("with `Relaxed` at {weak}"));
        assert_eq!(sandbox.rdbg(&["info", "--json", "run.rdbg"]).json()["outcome"], "race");
        sandbox
            .rdbg_with_input(&["debug", "--live", "run.rdbg"], "explain\nhistory total\n")
            .says("total=11");
    }
}

#[test]
#[ignore = "slow"]
fn a_free_a_copy_and_a_write_under_a_read_lock_race_too() {
    let sandbox = Sandbox::new();
    let kinds = |scenario| {
        let race = hunt(&sandbox, scenario)["race"].take();
        BTreeSet::from(
            ["first", "second"].map(|side| race[side]["kind"].as_str().map(String::from)),
        )
    };
    let set = |kinds: [&str; 2]| BTreeSet::from(kinds.map(|kind| Some(kind.to_owned())));
    for scenario in ["free", "atomic-and-free"] {
        assert_eq!(kinds(scenario), set(["read", "free"]), "{scenario}");
    }
    for scenario in ["copy", "read-locks"] {
        assert_eq!(kinds(scenario), set(["read", "write"]), "{scenario}");
    }
}

#[test]
#[ignore = "slow"]
fn ordered_accesses_and_safe_code_raise_no_alarm() {
    let sandbox = Sandbox::new();
    for scenario in ["paired", "fenced", "neighbours", "safe"] {
        let report = hunt(&sandbox, scenario);
        assert_eq!(report["outcome"], "ok", "{scenario}: {report}");
        assert!(!report["assumes"].to_string().contains("plain-memory"), "{report}");
        rdbg(&sandbox, &["record"], scenario).succeeds();
    }
}

#[test]
#[ignore = "slow"]
fn the_papers_example_gives_its_net_without_an_annotation() {
    let (sandbox, program) = (Sandbox::new(), "examples/paper_plain.rs");
    sandbox
        .copy(program)
        .rdbg(&["explore", "--all", "--data-races", program, "-o", "all.rdbg"])
        .exits_with(1);
    let export = ["export", "all.rdbg", "--format=json", "--view=assignments", "-o", "found.json"];
    sandbox.rdbg(&export).succeeds();
    sandbox.copy("examples/paper.rs").rdbg(&[
        "explore",
        "--all",
        "examples/paper.rs",
        "-o",
        "all.rdbg",
    ]);
    sandbox.rdbg(&[&export[..5], &["atomic.json"]].concat()).succeeds();
    let relations = |file| {
        let model: Json =
            serde_json::from_slice(&std::fs::read(sandbox.path(file)).unwrap()).unwrap();
        let events = model["events"].as_array().unwrap();
        let label =
            |id: &Json| events.iter().find(|it| it["id"] == *id).unwrap()["label"].to_string();
        ["causes", "conflicts", "prevents"].map(|key| {
            let pairs = model[key].as_array().unwrap().iter();
            let mut pairs = Vec::from_iter(pairs.map(|pair| [label(&pair[0]), label(&pair[1])]));
            pairs.iter_mut().filter(|_| key == "conflicts").for_each(|pair| pair.sort());
            BTreeSet::from_iter(pairs)
        })
    };
    assert_eq!(relations("found.json"), relations("atomic.json"));
    assert_eq!(relations("found.json").map(|pairs| pairs.len()), [3, 1, 1]);

    sandbox.rdbg(&["explore", "--data-races", program, "-o", "run.rdbg"]).exits_with(1);
    let mut debugger = sandbox.debug(&["--live", "run.rdbg"]);
    debugger.ok("flip");
    assert_eq!(debugger.ok("continue")["outcome"], "race");
    assert_eq!(debugger.list("history a", "events", Some("label")), ["a=1", "a=0"]);
}

#[test]
#[ignore = "slow"]
fn a_project_can_set_a_known_race_aside() {
    let sandbox = Sandbox::new();
    let source = std::fs::read_to_string(repository("examples/spin_lock.rs")).unwrap();
    sandbox.write("turnstile/Cargo.toml", "[package]\nname = 'turnstile'\nedition = '2024'\n");
    sandbox.write("turnstile/src/lib.rs", source.replace("fn main", "pub fn run"));
    sandbox.write("src/lib.rs", "#[test] fn visits() { turnstile::run() }");
    let search = |known: &str| {
        let package = "[package]\nname = 'park'\nedition = '2024'\n[dependencies]\nturnstile.path = 'turnstile'";
        sandbox.write(
            "Cargo.toml",
            format!("{package}\n[package.metadata.rdbg]\nknown-races = {known}\n"),
        );
        sandbox.rdbg(&["test", "--lib", "--data-races", "--runs=5"])
    };
    search("['turn', 'src/lib.rs:16']")
        .exits_with(1)
        .says("1 test races on plain memory")
        .says("Data race on VISITS");
    search("['turnstile']").succeeds();
    search("['turnstile/src/lib.rs:17']").succeeds();
    search("'turnstile'").exits_with(2).complains("`known-races` must be a list");
}

#[test]
#[ignore = "slow"]
fn an_allocator_that_hides_its_frees_leaves_memory_unchecked_and_says_so() {
    let sandbox = Sandbox::new();
    let allocator = "
        struct Leaky;
        unsafe impl std::alloc::GlobalAlloc for Leaky {
            unsafe fn alloc(&self, it: std::alloc::Layout) -> *mut u8 { std::alloc::System.alloc(it) }
            unsafe fn dealloc(&self, _: *mut u8, _: std::alloc::Layout) {}
        }
        #[global_allocator] static LEAKY: Leaky = Leaky;";
    let source = std::fs::read_to_string(repository("examples/paper_plain.rs")).unwrap();
    sandbox.write("leaky.rs", source + allocator);
    sandbox
        .rdbg(&["explore", "--data-races", "leaky.rs"])
        .succeeds()
        .says("an allocator of its own");
}
