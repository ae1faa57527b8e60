//! `rdbg net` and `rdbg export` on models.

mod debug;
mod export;
mod json;
mod pnml;

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};

use crate::support::{Sandbox, repository};

const MODELS: [&str; 7] =
    ["intro", "ppes", "p1-causal", "p2-undo-needs", "p3-out-of-order", "saga", "c-example"];

/// A sandbox with each of the paper's examples as `NAME.json`.
fn examples() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in MODELS {
        let text = fs::read(repository(&format!("examples/models/{name}.json"))).unwrap();
        sandbox.write(&format!("{name}.json"), text);
    }
    sandbox
}

fn space(sandbox: &Sandbox, file: &str) -> Value {
    sandbox.rdbg(&["net", "states", file, "--json"]).succeeds().json()
}

fn sorted(list: &Value) -> BTreeSet<String> {
    list.as_array().unwrap().iter().map(Value::to_string).collect()
}

/// A net whose places are letters, capitals marked. A transition is `name:pre>post!inhibitors`.
fn net(transitions: &str) -> String {
    let (mut places, mut body) = (BTreeSet::new(), String::new());
    for transition in transitions.split(' ') {
        let mut parts = transition.split([':', '>', '!']);
        let t = parts.next().unwrap();
        body += &format!(r#"<transition id="{t}"/>"#);
        for (side, s) in
            parts.enumerate().flat_map(|(side, all)| all.chars().map(move |s| (side, s)))
        {
            places.insert(s);
            body += &match side {
                0 => format!(r#"<arc source="{s}" target="{t}"/>"#),
                1 => format!(r#"<arc source="{t}" target="{s}"/>"#),
                _ => format!(r#"<arc source="{s}" target="{t}" type="inhibitor"/>"#),
            };
        }
    }
    for s in places {
        body += &format!(r#"<place id="{s}" initialMarking="{}"/>"#, u8::from(s.is_uppercase()));
    }
    format!("<pnml><net>{body}</net></pnml>")
}

#[test]
fn each_example_and_its_net_have_the_expected_states_and_moves() {
    let sandbox = examples();
    let expected = fs::read(repository("tests/fixtures/model-states.json")).unwrap();
    let expected: Value = serde_json::from_slice(&expected).unwrap();
    for name in MODELS {
        let file = format!("{name}.json");
        sandbox.rdbg(&["net", "convert", &file, "--to", "cn", "-o", "net.pnml"]).succeeds();
        sandbox.rdbg(&["net", "convert", "net.pnml", "--to", "pes", "-o", "back.json"]).succeeds();
        let [model, net, back] = [&file, "net.pnml", "back.json"].map(|file| space(&sandbox, file));
        assert_eq!(sorted(&model["states"]), sorted(&expected[name]["states"]), "{name}");
        assert_eq!(model["moves"].as_array().unwrap().len(), expected[name]["moves"], "{name}");
        assert_eq!((&net["moves"], &back), (&model["moves"], &model), "{name}");
        sandbox.rdbg(&["net", "equiv", &file, "net.pnml"]).succeeds();
    }
}

#[test]
fn the_manual_shows_what_the_commands_print() {
    let sandbox = examples();
    let manual = fs::read_to_string(repository("docs/models.md")).unwrap();
    let blocks = manual.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let transcripts: Vec<&str> = blocks.flat_map(|block| block.split("$ rdbg ").skip(1)).collect();
    assert!(transcripts.len() >= 5);
    for transcript in transcripts {
        let (command, shown) = transcript.split_once('\n').unwrap();
        let output = sandbox.rdbg(&Vec::from_iter(command.split(' ')));
        assert_eq!(output.stdout + &output.stderr, shown, "{command}");
    }
}

#[test]
fn the_saga_is_no_rpes_without_its_second_conflict() {
    let sandbox = examples();
    let saga = fs::read_to_string(sandbox.path("saga.json")).unwrap();
    sandbox.write("saga.json", saga.replace(r#", ["f", "r"]"#, ""));
    let witness = "`f # a` and `a ≪ r`, but not `f # r`";
    let report = sandbox.rdbg(&["net", "check", "saga.json", "--json"]).succeeds().json();
    assert_eq!(report["classes"][0]["holds"], true);
    assert_eq!(report["classes"][2]["witness"], witness);
    assert_eq!(report["causal_undo"]["witness"], "`o p a ~o` leads to {a, p}");
    sandbox.rdbg(&["net", "convert", "saga.json", "--to", "cn"]).exits_with(2).complains(witness);
    sandbox.rdbg(&["net", "convert", "saga.json", "--to", "cn", "--hereditary"]).succeeds();
}

#[test]
fn backward_transitions_are_recognised_without_their_names() {
    let sandbox = Sandbox::new();
    sandbox.write("net.pnml", net("first:x>A!Ay a:A>x b:B>y!A"));
    assert_eq!(
        space(&sandbox, "net.pnml")["moves"],
        json!([[0, "a", 1], [1, "~a", 0], [1, "b", 2]])
    );
    sandbox.rdbg(&["net", "check", "net.pnml"]).succeeds().says("reversible causal net  yes");
    let model = sandbox.rdbg(&["net", "convert", "net.pnml", "--to", "pes"]).succeeds().json();
    assert_eq!((&model["causes"], &model["reversible"]), (&json!([["a", "b"]]), &json!(["a"])));

    sandbox.write("lookalike.pnml", net("dusk:x> dawn:>x!x"));
    assert_eq!(space(&sandbox, "lookalike.pnml")["moves"], json!([[0, "dawn", 1], [1, "dusk", 0]]));
}

#[test]
fn occurrence_nets_convert_both_ways_and_saturate() {
    let sandbox = examples();
    sandbox.rdbg(&["net", "convert", "ppes.json", "--to", "on", "-o", "on.pnml"]).succeeds();
    let check = sandbox.rdbg(&["net", "check", "on.pnml"]).says("occurrence net         yes");
    check.says("`a` and `c` never both fire");
    for (class, verdict) in
        [("cn", "\ncausal net             yes"), ("saturated", "saturated     yes")]
    {
        sandbox.rdbg(&["net", "convert", "on.pnml", "--to", class, "-o", "out.pnml"]).succeeds();
        sandbox.rdbg(&["net", "check", "out.pnml"]).says(verdict);
        sandbox.rdbg(&["net", "equiv", "out.pnml", "ppes.json"]).succeeds();
    }
}

#[test]
fn a_translation_says_what_it_cannot_express() {
    let sandbox = examples();
    sandbox.write("cycle.pnml", net("a:A>x b:x>A"));
    for (arguments, reason) in [
        ("saga.json --to on", "cannot express undoing, and `o` is reversible"),
        ("c-example.json --to on --undo none", "cannot express prevention: `x1` prevents `a0`"),
        ("cycle.pnml --to pes", "the flow must be acyclic"),
        ("cycle.pnml --to saturated", "`a b a` can fire"),
    ] {
        let command = format!("net convert -o out {arguments}");
        sandbox.rdbg(&Vec::from_iter(command.split(' '))).exits_with(2).complains(reason);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn nets_with_cycles_are_compared() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pnml", net("a:A>x b:x>A")).write("b.pnml", net("b:yz>B a:B>yz"));
    sandbox.write("once.pnml", net("a:AB>x b:x>A"));
    sandbox.rdbg(&["net", "equiv", "a.pnml", "b.pnml"]).succeeds();
    let output = sandbox.rdbg(&["net", "equiv", "once.pnml", "a.pnml", "--json", "--limit", "50"]);
    let expected = json!({"equivalent": false, "state": ["a", "a", "b"], "only_in": "a.pnml"});
    assert_eq!(output.exits_with(1).json(), expected);
}

#[test]
fn too_many_states_are_refused() {
    let sandbox = examples();
    sandbox.rdbg(&["net", "states", "saga.json", "--limit", "9"]).succeeds();
    let refused = sandbox.rdbg(&["net", "states", "saga.json", "--limit", "8"]).exits_with(2);
    refused.complains("more than 8 states; `--limit`");
    sandbox.write(
        "wide.json",
        json!({"events": Vec::from_iter((0..60).map(|e| format!("e{e}")))}).to_string(),
    );
    sandbox
        .rdbg(&["net", "states", "wide.json"])
        .exits_with(2)
        .complains("more than 100000 states");
    sandbox.write("pump.pnml", net("a:A>Ax"));
    let unbounded = "unbounded: each firing of `a` adds tokens to `x`";
    sandbox.rdbg(&["net", "states", "pump.pnml"]).exits_with(2).complains(unbounded);
    sandbox.rdbg(&["net", "check", "pump.pnml"]).succeeds().says("`x` holds 2 after `a a`");
}
