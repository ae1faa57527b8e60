//! The debugger's commands.

use crate::support::debugger::Debugger;
use crate::support::{Sandbox, repository};

fn debug(program: &str) -> (Debugger, Sandbox) {
    let sandbox = Sandbox::new();
    (sandbox.copy(program).debug(&[program]), sandbox)
}

/// The functions of the selected thread, the innermost first, and its line.
fn stack(debugger: &mut Debugger) -> (Vec<String>, u32) {
    let at = debugger.list("backtrace", "frames", Some("at")).remove(0);
    (
        debugger.list("backtrace", "frames", Some("function")),
        at.split(':').nth(1).unwrap().parse().unwrap(),
    )
}

#[test]
fn breakpoints_stop_before_their_line_in_both_directions() {
    let (mut debugger, _sandbox) = debug("tests/programs/account.rs");
    debugger.ok("start");
    debugger.ok("break account.rs:10");
    for amount in ["10", "20", "30", "3"] {
        assert_eq!(debugger.ok("continue")["stop"], "breakpoint");
        assert_eq!(stack(&mut debugger), (vec!["fee".into(), "withdraw".into(), "run".into()], 10));
        assert_eq!(debugger.list("locals", "locals", Some("name")), ["amount"]);
        assert_eq!(debugger.value("amount"), amount);
    }
    debugger.ok("reverse-continue");
    assert_eq!([debugger.value("amount"), debugger.value("rounds")], ["30", "2"]);
    debugger.ok("delete 1");
    debugger.ok("break 10 if amount == 10");
    debugger.ok("rc");
    assert_eq!(debugger.value("amount"), "10");
    assert_eq!(debugger.ok("rc")["stop"], "start");
}

#[test]
fn next_goes_over_calls_and_finish_out_of_them() {
    let (mut debugger, _sandbox) = debug("tests/programs/account.rs");
    debugger.ok("start");
    debugger.ok("break 10");
    debugger.ok("continue");
    debugger.ok("delete");
    debugger.ok("finish");
    assert_eq!(stack(&mut debugger), (vec!["withdraw".into(), "run".into()], 15));
    debugger.ok("next");
    assert_eq!((stack(&mut debugger).1, debugger.value("charge")), (16, "2".into()));
    let lines =
        [(); 3].map(|()| debugger.ok("next").is_object().then(|| stack(&mut debugger)).unwrap());
    assert_eq!(lines.map(|(functions, line)| (functions.len(), line)), [(1, 25), (1, 23), (1, 25)]);
}

#[test]
fn watchpoints_take_a_condition_in_both_directions() {
    let (mut debugger, _sandbox) = debug("tests/programs/account.rs");
    debugger.ok("start");
    debugger.ok("watch balance#1 if < 70");
    debugger.ok("continue");
    assert_eq!(debugger.value("balance#1"), "65");
    debugger.ok("end");
    debugger.ok("reverse-continue");
    assert_eq!(debugger.value("balance#1"), "65");
    debugger.ok("reverse-continue");
    assert_eq!(debugger.value("balance#1"), "88");
    debugger.ok("delete");
    debugger.ok("watch rounds == 3");
    debugger.ok("continue");
    assert_eq!(debugger.value("rounds"), "3");
}

#[test]
fn equal_names_are_told_apart() {
    let (mut debugger, _sandbox) = debug("tests/programs/account.rs");
    assert_eq!([debugger.value("balance#1"), debugger.value("balance#2")], ["31", "46"]);
    assert!(debugger.refused("print account.balance").contains("balance#1 = 31, balance#2 = 46"));
    debugger.ok("rollback balance#1");
    assert_eq!(debugger.value("balance#1"), "65");
}

#[test]
fn rollback_of_a_message_leaves_the_others_and_why_follows_it_across_threads() {
    let (mut debugger, _sandbox) = debug("examples/pipeline.rs");
    let chain = debugger.list("why total", "chain", Some("label"));
    assert_eq!(
        chain,
        [
            "total=14",
            "receive 9 from squares",
            "send 9 to squares",
            "receive 3 from numbers",
            "send 3 to numbers"
        ]
    );
    debugger.ok("rollback send 3 to numbers");
    assert_eq!(debugger.value("total"), "5");
    debugger.ok("rollback receive 1 from squares");
    assert_eq!(debugger.value("squares"), "[1, 4]");
    debugger.ok("replay total=14");
    assert_eq!(debugger.value("squares"), "[]");
}

#[test]
fn an_out_of_order_undo_leaves_orphans_until_the_hole_is_filled() {
    let (mut debugger, _sandbox) = debug("examples/out_of_order.rs");
    let whole = debugger.ok("config");
    let refusal = debugger.refused("undo FLIGHT=417");
    assert!(
        refusal.contains("rollback e2") && refusal.contains("undo --out-of-order e2"),
        "{refusal}"
    );
    debugger.ok("undo --out-of-order FLIGHT=417");
    assert_eq!([debugger.value("FLIGHT"), debugger.value("HOTEL_FOR_FLIGHT")], ["0", "417"]);
    assert!(
        debugger.ok("print HOTEL_FOR_FLIGHT")["notes"][0]
            .as_str()
            .unwrap()
            .contains("lost e2 (FLIGHT=417)")
    );
    let holed = debugger.ok("config");
    assert_eq!(
        (holed["orphans"].as_array().unwrap().len(), &holed["reachable"]),
        (7, &false.into())
    );
    assert!(debugger.refused("check").contains("no forward run reaches this state"));
    debugger.ok("do e2");
    assert_eq!(debugger.ok("config"), whole);
    debugger.ok("back");
    assert_eq!(debugger.ok("config"), holed);
}

#[test]
fn a_failed_run_opens_on_the_thread_that_failed() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "program.rs",
        "#[rdbg::trace]\nfn check(level: u32) {\n    assert!(level < 3, \"level \\x1b[2J{level}\");\n}\n\
        fn main() {\n    std::thread::Builder::new().name(\"checker\".into()).spawn(|| check(7)).unwrap().join().unwrap();\n}",
    );
    let session = sandbox.session(&["program.rs"], &["backtrace", "locals", "thread checker"]);
    let session = session
        .says("t1 \"checker\" panicked at program.rs:3")
        .says("#0 check at program.rs:3")
        .says("level = 7");
    assert!(!session.says("level \\u{1b}[2J7").stdout.contains('\x1b'));
}

#[test]
fn a_deadlock_shows_who_holds_and_who_waits_and_can_be_stepped_around() {
    let sandbox = Sandbox::new();
    sandbox
        .copy("examples/lock_order.rs")
        .session(&["--explore", "examples/lock_order.rs"], &[])
        .says("t1 waits to lock SAVINGS, which t2 holds")
        .says("t2 waits to lock CHECKING, which t1 holds");
    let mut debugger = sandbox.debug(&["--explore", "examples/lock_order.rs"]);
    assert!(debugger.refused("step t1").contains("cannot move: it waits to lock SAVINGS"));
    debugger.ok("undo lock SAVINGS");
    debugger.ok("step t1");
    assert_eq!(debugger.ok("continue")["outcome"], "ok");
    assert_eq!([debugger.value("CHECKING"), debugger.value("SAVINGS")], ["150", "450"]);
}

#[test]
fn slips_get_a_suggestion() {
    let (mut debugger, _sandbox) = debug("examples/lost_update.rs");
    for (command, advice) in [
        ("contniue", "did you mean `continue`?"),
        ("re", "could be reverse-next, reverse-finish, reverse-continue, replay"),
        ("print BALANC", "did you mean `BALANCE`?"),
        ("print", "usage: print NAME"),
        ("start over", "usage: start"),
        ("step mian", "did you mean `main`?"),
        ("step 0", "not a number from 1 up"),
        ("undo e99", "there is no event `e99`, and the last is e"),
        ("do spawn t2", "did you mean `spawn t1`?"),
        ("undo --out-of-ordre e1", "did you mean `--out-of-order`?"),
        ("break lost_updat.rs:3", "did you mean `lost_update.rs`?"),
        ("break lost_update.rs:900", "the last is on line"),
        ("watch BALANCE if > lots", "compares numbers"),
    ] {
        let refusal = debugger.refused(command);
        assert!(refusal.contains(advice), "{command}: {refusal}");
    }
}

#[test]
fn bad_files_and_programs_get_a_clear_error() {
    let sandbox = Sandbox::new();
    sandbox
        .write("notes.rdbg", "not a recording")
        .write("broken.rs", "fn main() { let x: u8 = \"\"; }");
    sandbox
        .rdbg(&["debug", "ntoes.rdbg"])
        .exits_with(2)
        .complains("does not exist; did you mean notes.rdbg?");
    for command in [&["debug"][..], &["info"], &["replay"], &["export", "--format", "json"]] {
        sandbox
            .rdbg(&[command, &["notes.rdbg"]].concat())
            .exits_with(2)
            .complains("not an rdbg recording");
    }
    sandbox
        .rdbg(&["info", "broken.rs"])
        .exits_with(2)
        .complains("`rdbg record broken.rs` makes one");
    sandbox
        .rdbg(&["record", "broken.rs", "-o", "notes.rdbg"])
        .exits_with(125)
        .complains("mismatched types")
        .complains("does not compile");
    assert_eq!(std::fs::read_to_string(sandbox.path("notes.rdbg")).unwrap(), "not a recording");
    sandbox
        .rdbg(&["record", "broken.rs", "-o", "broken.rs"])
        .exits_with(125)
        .complains("would overwrite");
    sandbox
        .rdbg(&["record", "--timeout", "soon", "broken.rs"])
        .exits_with(125)
        .complains("number of seconds");
    sandbox.rdbg(&["recrod"]).exits_with(2).complains("record");
}

#[test]
fn the_manual_has_every_command() {
    let manual = std::fs::read_to_string(repository("docs/commands.md")).unwrap();
    for usage in debug("examples/lost_update.rs").0.list("help", "commands", None) {
        let name = usage.split(' ').next().unwrap();
        assert!(
            manual.contains(&format!("`{name}`")) || manual.contains(&format!("`{name} ")),
            "{name}"
        );
    }
}
