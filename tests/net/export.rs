//! `rdbg export` of a model.

use serde_json::{Value, json};

use super::{examples, sorted, space};
use crate::support::Sandbox;

/// Two runs of the paper's program, in which a spawn and two reads stand between the assignments.
fn run() -> Value {
    let event = |id, kind, label| json!({"id": id, "kind": kind, "label": label, "thread": "main"});
    json!({
        "events": [
            event("x0", "init", "X=0"), event("s", "spawn", "spawn a = b"), event("x1", "update", "X=1"),
            event("r0", "read", "read X"), event("a0", "assign", "a=0"), event("a1", "read", "a=1"),
        ],
        "causes": [["x0", "s"], ["s", "x1"], ["s", "r0"], ["r0", "a0"], ["s", "a1"], ["x1", "a1"]],
        "conflicts": [["r0", "a1"]],
        "hereditary": true,
        "prevents": [["x1", "a0"]],
    })
}

#[test]
fn the_assignments_of_a_run_are_the_c_example() {
    let sandbox = examples();
    sandbox.write("run.json", run().to_string());
    let export = "export run.json --format json --view assignments --undo causal -o view.json";
    sandbox.rdbg(&Vec::from_iter(export.split(' '))).succeeds();
    assert_eq!(space(&sandbox, "view.json"), space(&sandbox, "c-example.json"));
    let again = sandbox.rdbg(&["export", "view.json", "--format", "json"]).succeeds().json();
    assert_eq!(again["events"][1], run()["events"][2]);
    assert_eq!(
        sorted(&again["causes"]),
        sorted(&json!([["x0", "x1"], ["x0", "a0"], ["x1", "a1"]]))
    );
}

#[test]
fn a_model_keeps_its_rules_of_undoing_unless_told_otherwise() {
    let sandbox = examples();
    for (undo, moves) in [("", 13), ("causal", 20), ("out-of-order", 28), ("none", 10)] {
        let mut export = vec!["export", "p2-undo-needs.json", "--format", "pnml", "-o", "n.pnml"];
        export.extend(["--undo", undo].into_iter().filter(|_| !undo.is_empty()));
        sandbox.rdbg(&export).succeeds();
        assert_eq!(space(&sandbox, "n.pnml")["moves"].as_array().unwrap().len(), moves, "{undo}");
    }
}

#[test]
fn the_drawing_has_the_immediate_arcs_and_pnml_has_all() {
    let sandbox = examples();
    let export =
        |format| sandbox.rdbg(&["export", "c-example.json", "-f", format]).succeeds().stdout;
    let dot = export("dot");
    assert_eq!([dot.matches("shape=circle").count(), dot.matches('●').count()], [9, 5]);
    assert_eq!([dot.matches("shape=box").count(), dot.matches("label=\"~").count()], [8, 4]);
    // Three causes, the three that keep those from being undone, one preventer, four own places.
    assert_eq!(dot.matches("arrowhead=odot").count(), 11);
    assert_eq!(export("pnml").matches("<arctype><text>inhibitor</text></arctype>").count(), 13);
}

#[test]
fn a_label_stays_text_in_the_drawing() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "m.json",
        json!({"events": [{"id": "a", "label": "s=\"\\N&lt;\u{1b}\"]"}]}).to_string(),
    );
    let dot = sandbox.rdbg(&["export", "m.json", "--format", "dot"]).succeeds();
    dot.says(r#"label="s=\"\\N&amp;lt;\\u{1b}\"]\na""#);
}

#[test]
fn only_json_has_no_limit_of_size() {
    let sandbox = Sandbox::new();
    for (size, format, refusal) in [
        (6_000, "dot", "it has 6000 events, and dot takes at most 1000"),
        (6_000, "pnml", "it has 6000 events"),
        (2_100, "pnml", "the net would have 2208150 arcs"),
    ] {
        let events: Vec<String> = (0..size).map(|e| format!("e{e}")).collect();
        let model = json!({"events": events, "causes": Vec::from_iter(events.windows(2))});
        sandbox.write("chain.json", model.to_string());
        let refused = sandbox.rdbg(&["export", "chain.json", "--format", format]).exits_with(2);
        assert_eq!(refused.complains(refusal).complains("--view assignments").stdout, "");
        let exported =
            sandbox.rdbg(&["export", "chain.json", "--format", "json"]).succeeds().json();
        assert_eq!(exported["causes"], model["causes"]);
    }
}

#[test]
fn the_source_is_never_replaced() {
    let sandbox = examples();
    for command in
        ["export saga.json -f dot -o ./saga.json", "net convert saga.json --to cn -o saga.json"]
    {
        let refused = sandbox.rdbg(&Vec::from_iter(command.split(' '))).exits_with(2);
        refused.complains("would replace its source");
    }
}
