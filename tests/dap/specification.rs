//! Details of the protocol that editors rely on.

use serde_json::{Value, json};

use super::client::Client;
use super::{break_at, calls, paper};
use crate::support::Sandbox;

#[test]
fn a_launch_without_debugging_runs_to_the_end_and_never_stops() {
    let sandbox = Sandbox::new();
    sandbox.write("calls.rs", super::CALLS).rdbg(&["record", "calls.rs"]).exits_with(101);
    for (program, output) in [("calls.rs", "not empty"), ("run.rdbg", "The recorded run")] {
        let configuration = json!({"program": program, "noDebug": true, "stopOnEntry": true});
        let mut client = Client::launch(&sandbox, configuration);
        let source = json!({"path": sandbox.path("calls.rs")});
        assert_eq!(break_at(&mut client, source, json!([{"line": 6}]))[0]["verified"], false);
        client.ask("configurationDone", Value::Null);
        assert_eq!(client.wait(|it| it["command"] == "launch")["success"], true);
        client.wait(|it| it["body"]["output"].as_str().is_some_and(|text| text.contains(output)));
        let next = client.wait(|it| it["event"] == "exited" || it["event"] == "terminated");
        assert_eq!(next["body"], json!({"exitCode": 101}));
        client.event("terminated");
        assert!(client.refusal("next", json!({"threadId": 1})).contains("without debugging"));
        assert!(!client.has_stopped());
        client.leave();
    }
}

#[test]
fn a_frames_column_counts_utf16_code_units() {
    // An emoji, a wide letter, an accent and a tab each count differently somewhere.
    let before = "\t/* \u{1f980}\u{1f980} \u{6f22} e\u{301} */ ";
    let lines = [
        "static LOCK: std::sync::Mutex<u8> = std::sync::Mutex::new(0);",
        "fn main() {",
        &format!("{before}drop(LOCK.lock());"),
        "traced() }",
        "#[rdbg::trace] fn traced() {",
        &format!("{before}let local = 1;"),
        "assert_eq!(local, 1) }",
    ];
    let sandbox = Sandbox::new();
    sandbox.write("wide.rs", lines.join("\n")).rdbg(&["record", "wide.rs"]).succeeds();
    for first_column in [0, 1] {
        let mut client = Client::new(&sandbox);
        client.ask("initialize", json!({"columnsStartAt1": first_column == 1}));
        client.send("launch", json!({"program": "run.rdbg"}));
        let source = json!({"path": sandbox.path("wide.rs")});
        break_at(&mut client, source, json!([{"line": 3}, {"line": 6}]));
        client.start();
        for (line, token) in [(3, "lock()"), (6, "local")] {
            let (start, _) = lines[line - 1].split_once(token).unwrap();
            let frame = client.frames(1)[0].take();
            assert_eq!(frame["line"], line);
            assert_eq!(frame["column"], first_column + start.encode_utf16().count(), "{token}");
            client.press("continue", 1);
        }
    }
}

#[test]
fn a_stop_names_every_breakpoint_that_was_hit_and_no_other() {
    let sandbox = Sandbox::new();
    let mut client = calls(&sandbox);
    let source = json!({"path": sandbox.path("calls.rs")});
    let wishes = json!([{"line": 6}, {"line": 6, "condition": "> 5"}, {"line": 6, "column": 11}]);
    let lines = break_at(&mut client, source.clone(), wishes);
    let watch = json!({"breakpoints": [{"dataId": "TOTAL", "condition": "> 5"}]});
    let watch = client.ask("setDataBreakpoints", watch)["breakpoints"][0].take();
    let [plain, large, again, watch] =
        [&lines[0], &lines[1], &lines[2], &watch].map(|it| &it["id"]);

    assert_eq!(client.start()["hitBreakpointIds"], json!([plain, again]));
    for (button, hit) in [
        ("continue", json!([plain, large, again])),
        ("continue", json!([watch])),
        ("reverseContinue", json!([plain, large, again, watch])),
    ] {
        assert_eq!(client.press(button, 1)["hitBreakpointIds"], hit, "{button}");
    }
    break_at(&mut client, source, json!([]));
    client.console("break calls.rs:5");
    let stop = client.press("reverseContinue", 1);
    assert_eq!((&stop["reason"], stop.get("hitBreakpointIds")), (&json!("breakpoint"), None));
}

#[test]
fn requests_heed_their_filter_page_frame_and_thread() {
    let sandbox = Sandbox::new();
    let mut client = calls(&sandbox);
    break_at(&mut client, json!({"path": sandbox.path("calls.rs")}), json!([{"line": 6}]));
    client.start();
    let frames = client.frames(1);
    let scopes = client.ask("scopes", json!({"frameId": frames[0]["id"]}));
    for (mut asked, expected) in [
        (json!({"filter": "named"}), &["amount", "before"][..]),
        (json!({"filter": "indexed"}), &[]),
        (json!({"start": 1, "count": 0}), &["before"]),
        (json!({"count": 1}), &["amount"]),
    ] {
        asked["variablesReference"] = scopes["scopes"][0]["variablesReference"].clone();
        let found = client.ask("variables", asked)["variables"].take();
        assert_eq!(
            Vec::from_iter(found.as_array().unwrap().iter().map(|it| &it["name"])),
            expected
        );
    }
    // An editor asks for a caller's local by the `evaluateName` that it was given.
    let outer =
        json!({"expression": "main:amount", "frameId": frames[1]["id"], "context": "watch"});
    assert_eq!(client.ask("evaluate", outer)["result"], "2");

    client.press("continue", 1);
    let in_frame = json!({"name": "amount", "frameId": client.frames(2)[0]["id"]});
    assert_eq!(client.ask("dataBreakpointInfo", in_frame)["dataId"], "t1:amount");
    assert!(client.refusal("exceptionInfo", json!({"threadId": 9})).contains("no thread 9"));
}

#[test]
fn completions_take_a_line_and_say_where_they_start() {
    let sandbox = paper();
    for first in [0, 1] {
        let mut client = Client::new(&sandbox);
        client
            .ask("initialize", json!({"linesStartAt1": first == 1, "columnsStartAt1": first == 1}));
        client.send("launch", json!({"program": "run.rdbg"}));
        client.start();
        let text = "rollb\r\nprint \u{1f980} X and more";
        for (line, column, label, start, length) in [
            (None, 5, "rollback", 0, 5),
            (Some(first), 9, "rollback", 0, 5),
            (Some(first + 1), 10, "X", 9, 1),
        ] {
            let asked = json!({"text": text, "line": line, "column": first + column});
            let expected = json!([{"label": label, "start": first + start, "length": length}]);
            assert_eq!(client.ask("completions", asked)["targets"], expected);
        }
        let beyond = json!({"text": text, "line": 3, "column": 1});
        assert!(client.refusal("completions", beyond).contains("no line 3"));
    }
}
