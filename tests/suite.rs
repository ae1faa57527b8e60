//! `rdbg test`, on a workspace that has a test for each verdict.

use std::collections::BTreeMap;
use std::fs;

use serde_json::{Value as Json, json};

use crate::support::{self, Sandbox, repository};

const QUEUE: &str = include_str!("suite/queue.rs");
/// The timeout is so long that no verdict depends on the machine's load.
const MANIFEST: &str = "[package]\nname = 'queue'\nedition = '2021'\n\
    [package.metadata.rdbg]\ntimeout = '200s'\nbudget = 250\n";

fn verdicts(report: &Json) -> BTreeMap<&str, &str> {
    let tests = report["tests"].as_array().unwrap().iter();
    tests.map(|it| (it["name"].as_str().unwrap(), it["verdict"].as_str().unwrap())).collect()
}

fn test<'a>(report: &'a Json, name: &str) -> &'a Json {
    let mut tests = report["tests"].as_array().unwrap().iter();
    tests.find(|it| it["name"] == name).unwrap_or_else(|| panic!("no {name} in {report}"))
}

/// These share a workspace, since building one takes longer than searching it.
#[test]
#[ignore = "slow"]
fn a_workspace_is_searched_test_by_test() {
    let sandbox = Sandbox::new();
    let settings = "[package.metadata.rdbg.tests]\n'tests::is_sk*'.skip = true\n\
        'queue::awkward never_ends'.timeout = 0.01\nlong_and_sound.runs = 3\nloses.runs = 1\n";
    let other =
        "[package]\nname = 'other'\nedition = '2021'\n[[test]]\nname = 'own'\nharness = false\n";
    sandbox
        .write("Cargo.toml", "[workspace]\nmembers = ['queue', 'other']\nresolver = '2'\n")
        .write("queue/Cargo.toml", format!("{MANIFEST}{settings}"))
        .write("queue/src/lib.rs", QUEUE)
        .write("queue/tests/awkward.rs", include_str!("suite/awkward.rs"))
        .write("other/Cargo.toml", other)
        .write("other/examples/helper.rs", "fn main() {}")
        .write("other/tests/own.rs", include_str!("suite/own_main.rs"));

    each_test_gets_its_verdict(&sandbox);
    awkward_tests_raise_no_false_alarm(&sandbox);
    the_report_groups_failures_and_annotates_their_cause(&sandbox);
    tests_are_selected_as_under_cargo(&sandbox);
    explore_keeps_tests_apart(&sandbox);
}

fn each_test_gets_its_verdict(sandbox: &Sandbox) {
    let arguments =
        ["test", "--workspace", "--exclude", "other", "--lib", "--json", "--junit", "ci/junit.xml"];
    let report = sandbox.rdbg(&arguments).exits_with(1).json();
    let expected = [
        ("tests::hashes", "sequential"),
        ("tests::is_sound", "exhausted"),
        ("tests::is_wrong", "failed"),
        ("tests::loses", "failed"),
        ("tests::loses_too", "failed"),
        ("tests::panics", "sequential"),
        ("tests::sleeps_for_an_order", "failed"),
    ];
    assert_eq!(verdicts(&report), expected.into());
    assert_eq!(test(&report, "tests::hashes")["runs"], 1);
    assert_eq!(report["skipped"].as_array().unwrap().len(), 2);
    let [wrong, loses, late] = ["is_wrong", "loses", "sleeps_for_an_order"]
        .map(|name| test(&report, &format!("tests::{name}")));
    assert_eq!([&wrong["kind"], &wrong["race"]], [&json!("plain"), &Json::Null]);
    assert_eq!([&loses["kind"], &loses["race"]["object"]], ["schedule", "total"]);
    assert_eq!([&late["kind"], &late["late_ms"]], [&json!("late"), &json!(200)]);

    let replay = sandbox.rdbg(&["replay", loses["recording"].as_str().unwrap(), "--json"]).json();
    assert_eq!([&replay["outcome"], &replay["diverged"]], [&json!("panic"), &json!(false)]);

    let xml = fs::read_to_string(sandbox.path("ci/junit.xml")).unwrap();
    let xml = roxmltree::Document::parse(&xml).unwrap();
    let suite = xml.descendants().find(|it| it.has_tag_name("testsuite")).unwrap();
    let counts = ["name", "tests", "failures", "skipped"].map(|key| suite.attribute(key).unwrap());
    assert_eq!(counts, ["queue", "9", "4", "2"]);
    let case = suite.children().find(|it| it.attribute("name") == Some("tests::loses")).unwrap();
    let failure = case.first_element_child().unwrap();
    assert!(failure.attribute("message").unwrap().ends_with(r"<lost> & \u{1b}[31m"));
    assert!(failure.text().unwrap().contains("queue/src/lib.rs:11"));
}

fn awkward_tests_raise_no_false_alarm(sandbox: &Sandbox) {
    let output = sandbox.rdbg(&["test", "--test", "awkward", "--json", "--jobs", "2"]);
    let report = output.exits_with(1).json();
    let expected = [
        ("leaves_a_file", "passed"),
        ("long_and_sequential", "sequential"),
        ("long_and_sound", "passed"),
        ("long_and_then_racy", "failed"),
        ("measures_a_lock", "inconclusive"),
        ("never_ends", "inconclusive"),
        ("pair_holds", "sequential"),
        ("pair_needs", "sequential"),
    ];
    assert_eq!(verdicts(&report), expected.into());
    assert_eq!(test(&report, "pair_needs")["alone"], true);
    assert_eq!(test(&report, "long_and_sound")["free_runs"], 3);
    let racy = test(&report, "long_and_then_racy");
    assert!(racy["free_runs"] != 0 && racy["outcome"] == "panic", "{racy}");
    assert!(test(&report, "never_ends")["reason"].as_str().unwrap().starts_with("it did not end"));
}

fn the_report_groups_failures_and_annotates_their_cause(sandbox: &Sandbox) {
    let mut command = sandbox.command(env!("CARGO_BIN_EXE_cargo-rdbg"));
    command.args(["rdbg", "test", "-p", "queue", "tests::", "-o", "it's here"]);
    command.env("GITHUB_ACTIONS", "true").env("GITHUB_WORKSPACE", sandbox.path(""));
    let report = (support::run(&mut command, "").exits_with(1))
        .says("1 test fails plainly")
        .says("2 tests fail in some runs:\n\n--- queue tests::loses ---")
        .says("queue tests::loses_too has the same cause.")
        .says("1 test fails only if a thread is late")
        .says(r"`rdbg debug --live 'it'\''s here/queue/tests.loses.rdbg'` opens it.")
        .says("cannot be recorded: doctests.")
        .says("7 tests: 4 failed, 1 exhausted, 2 sequential; 1 ignored; 1 skipped")
        .stdout;
    let token = report.lines().next().unwrap().strip_prefix("::stop-commands::").unwrap();
    let (_, annotations) = report.split_once(&format!("\n::{token}::\n")).unwrap();
    assert!(annotations.lines().all(|it| it.starts_with("::error file=queue/src/lib.rs,line=")));
    let race = annotations.lines().find(|it| it.contains(",line=11,")).unwrap();
    assert!(race.contains(",title=queue tests%3A%3Aloses and 1 other test fail::"), "{race}");
    assert!(race.contains("%0A  ::error::100%25%0A"), "{race}");
}

fn tests_are_selected_as_under_cargo(sandbox: &Sandbox) {
    let names = |arguments: &[&str]| {
        let report = sandbox.rdbg(&[&["test", "--json", "--runs", "1"], arguments].concat()).json();
        Vec::from_iter(verdicts(&report).keys().map(|name| name.replace("tests::", "")))
    };
    sandbox.rdbg(&["test", "-p", "other"]).succeeds().says("] other::own own\n");
    assert_eq!(names(&["--lib", "loses", "hash"]), ["hashes", "loses", "loses_too"]);
    assert_eq!(names(&["--lib", "tests::loses", "--", "--exact"]), ["loses"]);
    assert_eq!(names(&["--lib", "--", "--ignored"]), ["is_ignored"]);
    assert_eq!(names(&["--lib", "loses", "--", "--skip", "too"]), ["loses"]);
    let shards = ["1/2", "2/2"].map(|part| names(&["--lib", "loses", "hash", "--shard", part]));
    assert_eq!(shards, [&["hashes", "loses_too"][..], &["loses"]]);

    sandbox.rdbg(&["test", "--lib", "hash", "--shard", "2/2"]).succeeds().says("0 tests");
    sandbox.rdbg(&["test", "--lib", "absent"]).exits_with(3).complains("no test to search");
    sandbox.rdbg(&["test", "--lib", "--", "--typo"]).exits_with(2).complains("'typo'");
    sandbox.rdbg(&["test", "--lib", "sleeps", "--slack", "0"]).succeeds().says("assuming slack");
    let starved = sandbox.rdbg(&["test", "--lib", "--budget", "0.000000001"]).exits_with(3);
    starved.says("7 inconclusive").says("The budget cut the search of 7 tests short");
}

fn explore_keeps_tests_apart(sandbox: &Sandbox) {
    let explore = |flags: &[&str], filters: &[&str]| {
        sandbox.rdbg(&[&["explore", "--lib", "--json"], flags, &["--"], filters].concat()).json()
    };
    let [one, other, both] = [&["is_sound"][..], &["panics"], &["is_sound", "panics"]]
        .map(|filters| explore(&["--all"], filters));
    assert_eq!(both["runs"], one["runs"].as_u64().unwrap() + other["runs"].as_u64().unwrap());
    assert_eq!(both["complete"], true);

    let found = explore(&["--timeout", "200", "-o", "run.rdbg"], &["is_sound", "loses"]);
    assert_eq!([&found["failure"]["test"], &found["race"]["object"]], ["tests::loses", "total"]);
    let replay = sandbox.rdbg(&["replay", "run.rdbg", "--json"]).complains("running 1 test\n");
    assert_eq!(replay.json()["diverged"], false);
    let from = sandbox.rdbg(&["test", "--lib", "--json", "--from", "run.rdbg"]).json();
    assert_eq!(verdicts(&from), [("tests::loses", "failed")].into());
    assert_eq!(from["tests"][0]["runs"], 1);
}

#[test]
fn a_regression_fails_until_the_bug_is_fixed_whatever_else_is_edited() {
    const FILE: &str = "rdbg-regressions/queue/fails_in_one_order.txt";
    let (sandbox, source) = (Sandbox::new(), include_str!("suite/rare.rs"));
    sandbox.write("Cargo.toml", MANIFEST).write("src/lib.rs", source);
    let one_run = || sandbox.rdbg(&["test", "--runs", "1"]);
    one_run().succeeds();
    sandbox.rdbg(&["test", "--keep"]).exits_with(1).says(&format!("now kept in {FILE}"));
    let kept = fs::read_to_string(sandbox.path(FILE)).unwrap();
    assert!(kept.len() < 1000 && !kept.contains("load") && !kept.contains("4711"), "{kept}");
    one_run().exits_with(1).says(&format!("The schedule in {FILE} led to it."));

    // A file from the first release of its format, as Windows may check it out.
    let released = fs::read_to_string(repository("tests/fixtures/regression-1.txt")).unwrap();
    sandbox.write(FILE, format!("\u{feff}{}", released.replace('\n', "\r\n")));
    one_run().exits_with(1).says("(a regression)");

    let edited = source
        .replace("// Set-up.", "thread::spawn(|| tick(3)).join().unwrap();\ntick(2);")
        .replace("// Work.", "tick(5);")
        .replace("before", "earlier");
    sandbox.write("src/lib.rs", &edited);
    let report = sandbox.rdbg(&["test", "--runs", "1", "--json"]).exits_with(1).json();
    assert_eq!(report["tests"][0]["regression"], FILE);

    let fixed =
        edited.replace("total.store(earlier + 4711, SeqCst)", "total.fetch_add(4711, SeqCst)");
    sandbox.write("src/lib.rs", fixed);
    one_run().succeeds();

    sandbox.write(FILE, released.replace("test fails_in", "test renamed_in"));
    one_run().succeeds().complains("is for `renamed_in_one_order`, and there is no such test");
    for (old, new, complaint) in [
        ("regression 1", "regression 2", ".txt:1:1: it has version 2"),
        ("seed 0", "<<<<<<< HEAD", ".txt:5:1: this is no line of a regression"),
        ("run 0 ", "run 9 ", "no line before this one has thread 9"),
        ("run 0 ", "run 0 99999999", "the schedule is too long"),
    ] {
        sandbox.write(FILE, released.replace(old, new));
        one_run().exits_with(2).complains(complaint);
    }
}

#[test]
fn a_bad_setting_or_flag_is_named_before_the_build() {
    let sandbox = Sandbox::new();
    sandbox.rdbg(&["test"]).exits_with(2).complains("there is no Cargo.toml");
    sandbox.write("src/lib.rs", "does not compile");
    for (settings, complaint) in [
        (
            "slak = 0",
            "[package.metadata.rdbg]: `slak`: there is no such setting; did you mean `slack`?",
        ),
        ("slack = 50", "`slack`: give 0, `unlimited`, or a time with its unit"),
        ("skip = ['slow']", "`skip`: give true or false"),
        ("tests.slow.timeout = -1", "`slow`: `timeout`: give a number of seconds"),
        ("tests.slow.budget = 1", "a test has `timeout`"),
        ("tests = 1", "`tests`: this must be a table"),
        ("[workspace.metadata.rdbg]\nbudgte = 1", "[workspace.metadata.rdbg]: `budgte`"),
    ] {
        sandbox.write("Cargo.toml", format!("{MANIFEST}{settings}"));
        sandbox.rdbg(&["test"]).exits_with(2).complains(complaint);
    }
    for (arguments, complaint) in [
        (&["--doc"][..], "doctests cannot be searched"),
        (&["src/lib.rs"], "`rdbg explore src/lib.rs`"),
        (&["--junit", "src"], "src is a folder"),
        (&["-o", "Cargo.toml"], "Cargo.toml is a file"),
        (&["--", "--list"], "the harness only prints"),
    ] {
        sandbox.rdbg(&[&["test"], arguments].concat()).exits_with(2).complains(complaint);
    }
}
