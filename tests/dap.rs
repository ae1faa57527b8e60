//! `rdbg dap`, as an editor uses it, and `rdbg completions`.

mod client;
mod specification;

use serde_json::{Value, json};

use crate::support::{self, Sandbox};
use client::Client;

/// The join forces one order.
const CALLS: &str = r#"use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
static TOTAL: AtomicU32 = AtomicU32::new(0);
#[rdbg::trace]
fn add(amount: u32) {
    let before = TOTAL.load(SeqCst);
    TOTAL.store(before + amount, SeqCst);
}
#[rdbg::trace]
fn main() {
    let amount = 2;
    add(amount + 1);
    let worker = std::thread::spawn(|| add(10));
    worker.join().unwrap();
    println!("Content-Length: {:?}", std::env::var("GREETING"));
    assert_eq!(TOTAL.load(SeqCst), 0, "not empty");
}
"#;

fn calls(sandbox: &Sandbox) -> Client {
    sandbox.write("calls.rs", CALLS);
    Client::launch(sandbox, json!({"program": "calls.rs", "env": {"GREETING": "hello"}}))
}

fn break_at(client: &mut Client, source: Value, breakpoints: Value) -> Value {
    let arguments = json!({"source": source, "breakpoints": breakpoints});
    client.ask("setBreakpoints", arguments)["breakpoints"].take()
}

/// The paper's example, recorded with the write before the read.
fn paper() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/paper.rs");
    sandbox.rdbg(&["explore", "examples/paper.rs", "--all", "-o", "run.rdbg"]).succeeds();
    sandbox
}

#[test]
fn the_output_scope_follows_the_state() {
    let sandbox = Sandbox::new();
    sandbox.write("prog.rs", crate::annotations::PRINTING);
    let mut client = Client::launch(&sandbox, json!({"program": "prog.rs"}));
    client.start();
    let lines = |client: &mut Client| {
        let frame = client.frames(1)[0].take();
        let scope = client.scope(&frame, "Output");
        let line = |(name, text): (&String, &Value)| {
            format!("{}: {}", name.split_once(' ').unwrap().1, text.as_str().unwrap())
        };
        Vec::from_iter(scope.as_object().unwrap().iter().map(line))
    };
    let all = ["main stdout: first", "t1 stderr: worker   2 \\u{1b}[31m", "main stdout: last"];
    assert_eq!(lines(&mut client), all);
    client.console_move("rollback X=1");
    assert_eq!(lines(&mut client), all[..1]);
}

#[test]
fn untouched_code_has_its_callers_and_is_stepped_by_their_lines() {
    use crate::frames::{SHOP, line_of};
    let sandbox = Sandbox::new();
    sandbox.write("shop.rs", SHOP);
    let mut client = Client::launch(&sandbox, json!({"program": "shop.rs", "explore": true}));
    let set = client
        .ask("setFunctionBreakpoints", json!({"breakpoints": [{"name": "sell"}, {"name": "buy"}]}));
    assert_eq!(
        [&set["breakpoints"][0]["verified"], &set["breakpoints"][1]["verified"]],
        [true, false]
    );
    assert_eq!(client.start()["reason"], "function breakpoint");
    let names = |client: &mut Client| {
        Value::from_iter(client.frames(2).as_array().unwrap().iter().map(|it| it["name"].clone()))
    };
    assert_eq!(names(&mut client), json!(["sell", "serve", "main::{closure}"]));
    client.press("next", 2);
    assert_eq!(client.line(2), line_of(SHOP, "let number"));
    client.press("stepIn", 2);
    assert_eq!(names(&mut client), json!(["Counter::bump", "sell", "serve", "main::{closure}"]));
    client.press("stepOut", 2);
    assert_eq!(client.line(2), line_of(SHOP, "shop.ledger.with"));
    client.press("stepBack", 2);
    assert_eq!(client.line(2), line_of(SHOP, "let number"));
}

#[test]
fn a_target_runs_to_breakpoints_to_its_failure_and_back() {
    let sandbox = Sandbox::new();
    let mut client = calls(&sandbox);
    let printed = "Content-Length: Ok(\"hello\")\n";
    client.wait(|message| message["body"]["output"] == printed);
    let source = json!({"path": sandbox.path("calls.rs")});
    let wishes = json!([{"line": 6, "condition": "> 5"}, {"line": 99}]);
    let set = break_at(&mut client, source.clone(), wishes);
    assert_eq!((&set[0]["verified"], &set[1]["verified"]), (&json!(true), &json!(false)));

    let stop = client.start();
    assert_eq!((&stop["reason"], &stop["threadId"]), (&json!("breakpoint"), &json!(2)));
    assert_eq!(stop["hitBreakpointIds"], json!([set[0]["id"]]));
    let frame = client.frames(2)[0].take();
    assert_eq!(frame["source"], json!({"name": "calls.rs", "path": source["path"]}));
    assert_eq!(client.scope(&frame, "Locals"), json!({"amount": "10", "before": "3"}));
    assert_eq!(client.scope(&frame, "Shared"), json!({"TOTAL": "3"}));

    let stop = client.press("continue", 2);
    assert_eq!((&stop["reason"], client.line(1)), (&json!("exception"), json!(15)));
    let failure = client.ask("exceptionInfo", json!({"threadId": 1}));
    assert!(failure["description"].as_str().unwrap().contains("not empty"));
    assert_eq!(client.press("continue", 1)["reason"], "exception");
    assert_eq!(client.press("reverseContinue", 1)["reason"], "breakpoint");
    assert_eq!(client.press("reverseContinue", 2)["reason"], "entry");
    client.press("stepBack", 1);
    assert!(client.unread.iter().all(|message| message["event"] != "terminated"));
    client.leave();
}

#[test]
fn steps_go_over_into_and_out_of_calls_and_back_over_them() {
    let sandbox = Sandbox::new();
    let mut client = calls(&sandbox);
    let source = json!({"path": sandbox.path("calls.rs")});
    break_at(&mut client, source.clone(), json!([{"line": 10}]));
    client.start();
    break_at(&mut client, source, json!([]));
    let walk = [("next", 12), ("next", 13), ("stepBack", 12), ("stepBack", 10)];
    for (button, line) in walk.into_iter().chain([("stepIn", 4), ("next", 5), ("next", 6)]) {
        client.press(button, 1);
        assert_eq!(client.line(1), line, "{button}");
    }
    let frames = client.frames(1);
    for (depth, value) in ["3", "2"].into_iter().enumerate() {
        let hover =
            json!({"expression": "amount", "frameId": frames[depth]["id"], "context": "hover"});
        assert_eq!(client.ask("evaluate", hover)["result"], value);
    }
    client.press("stepOut", 1);
    assert_eq!((client.line(1), client.console("TOTAL")), (json!(12), "3".into()));
}

#[test]
fn the_call_that_a_thread_consists_of_is_not_stepped_over() {
    let sandbox = Sandbox::new();
    sandbox
        .write("lines.rs", "#[rdbg::trace]\nfn main() {\nlet a = 1;\nlet b = a + 1;\ndrop(b);\n}");
    let mut client = Client::launch(&sandbox, json!({"program": "lines.rs", "stopOnEntry": true}));
    client.start();
    client.press("next", 1);
    assert_eq!(client.line(1), 3);
    client.press("continue", 1);
    client.press("stepBack", 1);
    assert_eq!(client.line(1), 4);
}

#[test]
fn a_data_breakpoint_stops_in_both_directions() {
    let sandbox = Sandbox::new();
    let mut client = calls(&sandbox);
    let info = client.ask("dataBreakpointInfo", json!({"name": "TOTAL"}));
    client.ask("setDataBreakpoints", json!({"breakpoints": [{"dataId": info["dataId"]}]}));
    assert_eq!(client.start()["reason"], "data breakpoint");
    for (button, value) in [("continue", "13"), ("reverseContinue", "3"), ("reverseContinue", "0")]
    {
        assert_eq!(client.press(button, 1)["reason"], "data breakpoint");
        assert_eq!(client.console("TOTAL"), value);
    }
    let info = client.ask("dataBreakpointInfo", json!({"name": "TOTL"}));
    assert_eq!(info.get("dataId"), Some(&Value::Null));
    client.console("delete");
    assert_eq!(client.event("breakpoint")["reason"], "removed");
}

#[test]
fn the_console_undoes_causally_and_out_of_order() {
    let sandbox = paper();
    let mut client = Client::launch(&sandbox, json!({"program": "run.rdbg", "stopOnEntry": true}));
    assert_eq!(client.start()["reason"], "entry");
    for line in ["replay a=0", "replay X=1", "undo a=0"] {
        client.console_move(line);
    }
    // Without a context, as Helix sends it.
    let refusal = client.refusal("evaluate", json!({"expression": "do a=0"}));
    assert!(refusal.contains("is prevented by") && refusal.contains("help: `undo"), "{refusal}");
    assert_eq!(client.console_move("step t1")["threadId"], 2);
    client.console_move("undo --out-of-order X=1");
    let frame = client.frames(2)[0].take();
    assert_eq!(client.scope(&frame, "Shared")["X"], "0");
    assert!(client.scope(&frame, "Events")["orphans"].as_str().unwrap().contains("a=1"));

    client.refusal("evaluate", json!({"expression": "start", "context": "hover"}));
    let targets = client.ask("completions", json!({"text": "rollb", "column": 6}));
    assert_eq!(targets["targets"], json!([{"label": "rollback", "start": 1, "length": 5}]));
    assert!(!client.has_stopped());
    client.console("quit");
    client.event("terminated");
}

#[test]
fn other_threads_keep_to_the_run_unless_one_is_to_step_alone() {
    let sandbox = paper();
    for (alone, value) in [(false, "0"), (true, "1")] {
        let configuration = json!({"program": "run.rdbg", "singleThread": alone});
        let mut client = Client::launch(&sandbox, configuration);
        client.start();
        for line in ["start", "replay a=0", "replay X=1"] {
            client.console_move(line);
        }
        client.press("stepBack", 2);
        assert_eq!(client.console("X"), value);
    }
}

#[test]
fn an_edited_file_is_shown_as_it_was_recorded() {
    let sandbox = paper();
    let original = std::fs::read_to_string(sandbox.path("examples/paper.rs")).unwrap();
    sandbox.write("examples/paper.rs", "// Edited.\n").write("moved/paper.rs", &original);
    let mut client = Client::launch(&sandbox, json!({"program": "run.rdbg"}));
    assert_eq!(client.start()["reason"], "end");
    let source = client.frames(1)[0]["source"].take();
    assert_eq!(client.ask("source", json!({"source": source}))["content"], original);
    assert_eq!(break_at(&mut client, source, json!([{"line": 14}]))[0]["verified"], true);

    let edited = json!({"path": sandbox.path("examples/paper.rs")});
    let set = break_at(&mut client, edited, json!([{"line": 8}]));
    assert!(set[0]["message"].as_str().unwrap().contains("has changed"));
    let moved = json!({"name": "paper.rs", "path": sandbox.path("moved/paper.rs")});
    assert_eq!(break_at(&mut client, moved.clone(), json!([{"line": 8}]))[0]["verified"], true);
    assert_eq!(client.frames(1)[0]["source"], moved);
}

#[test]
fn breakpoints_may_come_before_the_launch_and_lines_may_count_from_zero() {
    let sandbox = paper();
    let mut client = Client::new(&sandbox);
    client.ask("initialize", json!({"linesStartAt1": false}));
    let source = json!({"path": sandbox.path("examples/paper.rs")});
    assert_eq!(break_at(&mut client, source, json!([{"line": 13}]))[0]["verified"], false);
    client.ask("threads", Value::Null);
    client.ask("configurationDone", Value::Null);
    client.ask("launch", json!({"program": "run.rdbg"}));
    assert_eq!(client.event("breakpoint")["breakpoint"]["verified"], true);
    assert_eq!(client.event("stopped")["reason"], "breakpoint");
    assert_eq!(client.line(1), 13);
    client.ask("pause", json!({"threadId": 1}));
    assert_eq!(client.event("stopped")["reason"], "pause");
}

#[test]
fn pause_ends_a_program_that_hangs_and_keeps_its_recording() {
    let sandbox = Sandbox::new();
    let program = r#"fn main() {
        let held = std::sync::Mutex::new(7);
        *held.lock().unwrap() += 1;
        println!("hanging");
        std::thread::sleep(std::time::Duration::from_secs(600));
    }"#;
    sandbox.write("hang.rs", program);
    let mut client = Client::new(&sandbox);
    client.send("launch", json!({"program": "hang.rs"}));
    client.wait(|message| message["body"]["output"] == "hanging\n");
    client.ask("pause", json!({"threadId": 1}));
    assert_eq!(client.start()["reason"], "exception");
    assert_eq!(client.console("held"), "8");
}

#[test]
fn a_model_is_debugged_too() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/models/saga.json");
    let mut client = Client::launch(&sandbox, json!({"program": "examples/models/saga.json"}));
    assert_eq!(client.start()["reason"], "end");
    client.press("stepBack", 1);
    client.console_move("do a");
    client.console_move("undo o");
    let frame = client.frames(1)[0].take();
    assert_eq!(client.scope(&frame, "Events")["done"], "[p, a]");
}

#[test]
fn bad_requests_get_errors_and_the_adapter_lives_on() {
    let sandbox = Sandbox::new();
    sandbox.write("broken.rs", "fn main() { missing() }");
    let mut client = Client::new(&sandbox);
    for (text, reason) in [
        ("Content-Length: 5\r\n\r\n{oops", "not JSON"),
        ("Content-Length: 2\r\n\r\n[]", "a request needs"),
        ("Content-Length: 99999999999999\r\n\r\n", "needs a Content-Length"),
        ("Content-Length: many\r\n\r\n{}", "needs a Content-Length"),
    ] {
        client.write(text);
        let response = client.wait(|message| message["success"] == false);
        assert!(response["message"].as_str().unwrap().contains(reason), "{response}");
    }
    for (command, arguments, reason) in [
        ("frobnicate", json!({}), "does not serve `frobnicate`"),
        ("next", json!({"threadId": 1}), "nothing is launched"),
        ("stackTrace", json!({"threadId": "one"}), "threadId: invalid type"),
        ("variables", json!({"variablesReference": 7}), "no reference 7"),
        ("launch", json!({}), "name what to debug"),
        ("launch", json!({"program": "broke.rs"}), "did you mean broken.rs?"),
        ("launch", json!({"options": ["--relese"]}), "--relese"),
        ("launch", json!({"program": "broken.rs"}), "compile"),
    ] {
        let refusal = client.refusal(command, arguments);
        assert!(refusal.contains(reason), "{refusal}");
    }
    client.wait(|it| it["body"]["output"].as_str().is_some_and(|text| text.contains("E0425")));
    client.leave();
}

#[test]
fn bash_completes_commands_and_their_values() {
    let sandbox = Sandbox::new();
    sandbox.write("rdbg.bash", sandbox.rdbg(&["completions", "bash"]).succeeds().stdout);
    let script = r#". rdbg.bash; COMP_WORDS=(rdbg export --undo out); COMP_CWORD=3
        _rdbg rdbg out --undo; echo "${COMPREPLY[@]}""#;
    let output = support::run(sandbox.command("bash").args(["-c", script]), "");
    assert_eq!(output.succeeds().stdout, "out-of-order\n");
}
