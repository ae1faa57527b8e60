//! `rdbg debug` on models.

use serde_json::{Value, json};

use super::{MODELS, examples, net, sorted, space};
use crate::support::Sandbox;

/// The replies to `commands`, which `;` separates.
fn replies(sandbox: &Sandbox, file: &str, commands: &str) -> Vec<Value> {
    let output = sandbox.rdbg_with_input(&["debug", file, "--json"], &commands.replace(';', "\n"));
    output.succeeds().stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn last(sandbox: &Sandbox, file: &str, commands: &str) -> Value {
    replies(sandbox, file, commands).pop().unwrap()
}

#[test]
fn every_state_of_every_example_has_the_moves_that_net_states_lists() {
    let sandbox = examples();
    for name in MODELS {
        let file = format!("{name}.json");
        sandbox.rdbg(&["export", &file, "--format", "pnml", "-o", "net.pnml"]).succeeds();
        let space = space(&sandbox, &file);
        let moves: Vec<(usize, String, usize)> =
            serde_json::from_value(space["moves"].clone()).unwrap();
        let mut ways = vec!["start".to_owned()];
        for (from, label, to) in &moves {
            if *to == ways.len() {
                let command = label.strip_prefix('~').map(|event| format!("undo {event}"));
                ways.push(format!("{};{}", ways[*from], command.unwrap_or(format!("do {label}"))));
            }
        }
        for file in [&file, "net.pnml"] {
            let mut configs = replies(&sandbox, file, &(ways.join(";config;") + ";config"));
            configs.retain(|reply| reply.get("done").is_some());
            assert_eq!(configs.len(), space["states"].as_array().unwrap().len());
            for (state, config) in configs.iter().enumerate() {
                let labels = || moves.iter().filter(|it| it.0 == state).map(|it| &it.1);
                let enabled = labels().filter(|it| !it.starts_with('~')).cloned().collect();
                let undoable = labels().filter_map(|it| it.strip_prefix('~')).collect();
                assert_eq!(sorted(&config["done"]), sorted(&space["states"][state]), "{name}");
                assert_eq!(sorted(&config["enabled"]), sorted(&enabled), "{name}");
                assert_eq!(sorted(&config["undoable"]), sorted(&undoable), "{name}");
            }
        }
    }
}

#[test]
fn a_refusal_names_both_ends_and_the_way_past_and_changes_nothing() {
    let sandbox = examples();
    for (name, before, command, events, words) in [
        ("saga", "do o", "undo o", "o a", "needs `a`; `replay a`"),
        ("saga", "replay r", "undo -o a", "a", "not reversible; `back`"),
        ("saga", "replay r", "rollback o", "a", "`o` cannot be rolled back: `a` is not reversible"),
        ("p1-causal", "replay c", "undo b", "b c", "`c` prevents undoing `b`; `rollback b`"),
        ("p1-causal", "replay c", "undo -o b", "b c", "`c` prevents undoing `b`"),
        ("p1-causal", "do b", "do a", "a b", "in conflict with `b`; `undo b`"),
        ("p3-out-of-order", "do b", "do c ~b", "c b", "take them in turn"),
        ("c-example", "replay x1", "do a0", "a0 x1", "`x1` prevents `a0`; `undo x1`"),
        ("c-example", "replay x1", "undo x0", "x0 x1", "`undo --out-of-order x0`"),
        ("c-example", "start", "do x0 x11", "", "no event `x11`; did you mean `x1`?"),
        ("c-example", "start", "bt", "", "`backtrace` has no meaning for a model"),
    ] {
        let script = format!("{before};config;{command};config");
        let replies = replies(&sandbox, &format!("{name}.json"), &script);
        assert_eq!(replies[2]["events"], json!(Vec::from_iter(events.split_whitespace())));
        assert!(replies[2]["error"].as_str().unwrap().contains(words), "{}", replies[2]);
        assert_eq!(replies[1], replies[3]);
    }
}

#[test]
fn a_step_mixes_doing_and_undoing() {
    let sandbox = examples();
    let step = last(&sandbox, "p1-causal.json", "replay c;do d ~c");
    assert_eq!((&step["fired"], &step["undone"]), (&json!(["d"]), &json!(["c"])));
    assert_eq!(last(&sandbox, "p2-undo-needs.json", "replay c;do d ~c")["ok"], false);
}

#[test]
fn back_takes_the_last_event_that_is_left_and_passes_irreversible_ones() {
    let sandbox = examples();
    let back = last(&sandbox, "p1-causal.json", "do d;do b;undo b;back");
    assert_eq!(back["undone"], json!(["d"]));
    // Without `o`, there is no state before `a`.
    assert_eq!(last(&sandbox, "saga.json", "replay a;undo o;back")["fired"], json!(["o"]));
}

#[test]
fn an_exported_recording_answers_as_the_recording_does() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/paper.rs");
    sandbox.rdbg(&["explore", "--all", "examples/paper.rs", "-o", "run.rdbg"]).succeeds();
    sandbox.rdbg(&["export", "run.rdbg", "--format", "json", "-o", "run.json"]).succeeds();
    let script = "start;replay a=0;replay X=1;print X;undo a=0;do a=0;config;step t1;config;\
                  undo --out-of-order X=1;print X;config;do X=1;rollback X;config;back;config;\
                  start;watch X;continue;print X";
    let [recording, model] = ["run.rdbg", "run.json"].map(|file| replies(&sandbox, file, script));
    for ((command, recording), model) in script.split(';').zip(recording).zip(model) {
        for key in ["ok", "value", "done", "enabled", "undoable", "orphans", "holes", "stop"] {
            assert_eq!(recording[key], model[key], "{key} of `{command}`");
        }
    }
}

#[test]
fn a_net_without_an_event_structure_is_a_token_game() {
    let sandbox = Sandbox::new();
    sandbox.write("cycle.pnml", net("a:A>x b:x>A c:B>y!x")).write("pump.pnml", net("a:>x"));
    let play = |commands| last(&sandbox, "cycle.pnml", commands);
    assert_eq!(play("do a;config")["marking"], json!({"B": 1, "x": 1}));
    assert_eq!(play("do a;do b;back;print x")["value"], "1");
    assert_eq!(play("continue")["stop"], "cycle");
    let error = "`x`, which has 1 token, inhibits `c`; `b` takes tokens from there";
    assert_eq!(play("do a;do c")["error"], error);
    assert_eq!(play("do a c")["ok"], false);
    assert!(play("rollback a")["error"].as_str().unwrap().contains("has no meaning"));
    assert_eq!(last(&sandbox, "pump.pnml", "continue")["stop"], "limit");
}
