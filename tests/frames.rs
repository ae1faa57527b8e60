//! The prompt on untouched code: frames, moves and breakpoints by call stacks, and the names that
//! callers give. `.ci/gdb` has what takes gdb.

use serde_json::Value as Json;

use crate::support::Sandbox;
use crate::support::debugger::Debugger;

pub const SHOP: &str = include_str!("frames/shop.rs");

/// The number of the line of `source` that has `text`.
pub fn line_of(source: &str, text: &str) -> u64 {
    source.lines().position(|line| line.contains(text)).unwrap() as u64 + 1
}

fn recorded(source: &str, flags: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("shop.rs", source);
    sandbox.rdbg(&[&["record", "shop.rs"], flags].concat()).exits_with(101);
    sandbox
}

impl Debugger {
    fn functions(&mut self) -> Vec<String> {
        self.list("backtrace", "frames", Some("function"))
    }

    /// Runs `command`, which must leave a frame of `function` selected, on the line with `text`.
    #[track_caller]
    fn arrives(&mut self, source: &str, command: &str, function: &str, text: &str) -> Json {
        let reply = self.ok(command);
        let frame = self.ok("frame");
        let line = frame["at"].as_str().unwrap().split(':').nth(1).unwrap().parse().unwrap();
        let place = (frame["function"].as_str().unwrap(), line);
        assert_eq!(place, (function, line_of(source, text)), "after `{command}`");
        reply
    }
}

#[test]
fn moves_and_breakpoints_follow_the_calls_in_both_builds() {
    for flags in [&["--stacks"][..], &["--stacks", "--release"]] {
        let sandbox = recorded(SHOP, flags);
        let mut debugger = sandbox.debug(&["run.rdbg"]);
        debugger.ok("start");
        debugger.ok("break sell");
        let mut go = |command, function, text| debugger.arrives(SHOP, command, function, text);
        // Each round of the loop is a call of its own, although all have one stack.
        for _ in 0..3 {
            assert_eq!(go("continue", "sell", "shop.stock.with")["stop"], "breakpoint");
        }
        go("reverse-continue", "sell", "shop.stock.with");
        go("delete", "sell", "shop.stock.with");
        go("down", "Shared::with", "self.0.write()");
        go("next", "Shared::with", "The end of `with`");
        go("finish", "sell", "let number");
        go("next", "sell", "shop.ledger.with");
        go("reverse-next", "sell", "let number");
        go("reverse-finish", "serve", "sell(&shop");
        go("next", "serve", "sell(&shop");
        go("next", "serve", "log.lock()");
        go("next 2", "serve", "The end of `serve`");
        go("reverse-next", "serve", "for_each");
        assert_eq!(debugger.value("sold"), "3");
        assert_eq!(
            debugger.functions(),
            ["Counter::bump", "serve::{closure}", "serve", "main::{closure}"]
        );

        // So is each call of a closure, whose loop is in std.
        debugger.ok("break shop::Counter::bump");
        debugger.arrives(SHOP, "continue", "Counter::bump", "fetch_add");
        assert_eq!(debugger.value("sold"), "4");
        debugger.ok("delete");

        for (function, text) in [("serve", "The end of `serve`"), ("sell", "let number")] {
            debugger.ok("end");
            let line = line_of(SHOP, text);
            let set = debugger.ok(&format!("break shop.rs:{line}"));
            assert!(set["description"].as_str().unwrap().ends_with(&format!("shop.rs:{line}")));
            debugger.arrives(SHOP, "reverse-continue", function, text);
            debugger.ok("delete");
        }
        debugger.arrives(SHOP, "up", "serve", "sell(&shop");
        assert_eq!(debugger.ok("list")["line"], line_of(SHOP, "sell(&shop"));
        debugger.arrives(SHOP, "frame 0", "Counter::bump", "fetch_add");
        assert!(debugger.refused("down").contains("innermost"));
        assert!(debugger.refused("frame 9").contains("its outermost is 3"));
        assert!(debugger.refused("break sel").contains("did you mean `sell`"));
    }
}

#[test]
fn callers_name_what_is_in_a_wrapper_and_a_value_without_debug_shows_its_type() {
    let sandbox = recorded(SHOP, &["--stacks"]);
    let mut debugger = sandbox.debug(&["run.rdbg"]);
    assert_eq!(
        debugger.list("objects", "objects", Some("name")),
        ["stock", "sold", "ledger", "log"]
    );
    assert_eq!(debugger.value("shop.ledger"), "<no Debug: Ledger>");
    // Nothing says that such a value stayed as it was, so each release is a write.
    let labels = debugger.list("history ledger", "events", Some("label"));
    assert_eq!(labels.iter().filter(|it| *it == "ledger=<no Debug: Ledger>").count(), 4);
}

#[test]
fn a_run_without_stacks_says_how_to_get_them() {
    let sandbox = recorded(SHOP, &[]);
    let commands = [
        "backtrace",
        "rollback t1 9",
        "thread t1",
        "backtrace",
        "up",
        "break sell",
        "finish",
        "gdb",
    ];
    let said = sandbox.session(&["run.rdbg"], &commands).says("#0 main at shop.rs").stdout;
    assert_eq!(said.matches("`check` with --live, or `rdbg record --stacks`").count(), 4, "{said}");
    assert!(said.ends_with("help: start it with --live\n"), "{said}");

    let mut debugger = sandbox.debug(&["run.rdbg", "--live"]);
    assert!(debugger.refused("break sell").contains("`check`"));
    debugger.ok("check");
    debugger.ok("break sell");
    debugger.arrives(SHOP, "reverse-continue", "sell", "shop.stock.with");
    assert!(debugger.ok("locals")["notes"][0].as_str().unwrap().contains("turns gdb off"));
    assert!(debugger.refused("print price").contains("turns gdb off"));
}

#[test]
fn traced_calls_give_their_locals_to_the_native_frames() {
    let source = SHOP.replace("fn sell", "#[rdbg::trace] fn sell");
    let sandbox = recorded(&source, &["--stacks"]);
    let mut debugger = sandbox.debug(&["run.rdbg"]);
    debugger.ok("break Counter::bump if == 2");
    debugger.arrives(&source, "reverse-continue", "Counter::bump", "fetch_add");
    assert_eq!(debugger.functions(), ["Counter::bump", "sell", "serve", "main::{closure}"]);
    assert!(debugger.list("locals", "locals", Some("name")).is_empty());
    debugger.ok("up");
    assert_eq!(debugger.list("locals", "locals", Some("name")), ["shop", "item", "price", "label"]);
    assert_eq!(debugger.value("price"), "20");
    debugger.ok("delete");
    debugger.arrives(&source, "reverse-finish", "serve", "sell(&shop");
    debugger.arrives(&source, "next", "serve", "sell(&shop");
    assert_eq!(debugger.value("sold"), "2");
}

#[test]
fn a_chain_of_awaits_and_a_recursion_have_a_frame_for_each_call() {
    const AWAITS: &str = include_str!("frames/awaits.rs");
    let sandbox = recorded(AWAITS, &["--stacks"]);
    let mut debugger = sandbox.debug(&["run.rdbg"]);
    debugger.ok("start");
    debugger.ok("break Tally::add");
    debugger.arrives(AWAITS, "continue", "Tally::add", "+= 1;");
    assert_eq!(debugger.functions(), ["Tally::add", "visit", "main"]);
    debugger.arrives(AWAITS, "next", "Tally::add", "self.descend(depth);");
    debugger.arrives(AWAITS, "down 3", "Tally::descend", "+= 10");
    for (frames, total) in [(5, "11"), (4, "21")] {
        debugger.arrives(AWAITS, "finish", "Tally::descend", "+= 10");
        assert_eq!((debugger.functions().len(), &*debugger.value("visits")), (frames, total));
    }
    debugger.arrives(AWAITS, "reverse-finish", "Tally::add", "self.descend(depth);");
    assert_eq!(debugger.value("visits"), "1");
}
