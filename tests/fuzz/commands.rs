//! Random commands for the prompts, and random requests for the adapter. None of them saves a file,
//! leaves, or launches anything.

use fastrand::Rng;
use serde_json::{Value, json};

use super::mutate::{self, AWKWARD};
use super::pick;

/// Each capital stands for a [`word`] of that sort.
const COMMANDS: &str = "step|step T|step T N|step N|next|next N|finish|back|back N|reverse-next|\
    continue|reverse-continue|start|end|end N|do E|do E ~E|replay E|undo|undo E|undo -o E|undo -o|\
    rollback E|rollback V|rollback T N|break L|break L if V == N|break panic|break E|watch V|\
    watch V if > N|breakpoints|delete|delete N|threads|thread T|backtrace|backtrace T|list|list L|\
    print V|print T:V|print V#N|locals|locals T|objects|objects N|history V|history V N|why|why V|\
    why E|why E N|races|races V N|events|events T N|events N|timeline|timeline N|\
    timeline --around E --window N|timeline --causes-of failure|timeline --threads T,T|\
    timeline --objects V --view assignments|enabled|config|runs|runs N|output|deps show|deps hide|\
    info threads|explain|flip|flip E|whatif E|check|help V";

fn word(dice: &mut Rng, sort: char) -> String {
    let names = ["HITS", "NAME", "TABLE", "READY", "COUNT", "name", "hits", "rx", "shared", "p"];
    match sort {
        'T' => pick(dice, &["main", "t1", "t2"]).into(),
        'N' => dice.u8(1..4).to_string(),
        'V' => pick(dice, &names).into(),
        'L' => format!("program.rs:{}", dice.u8(..30)),
        'E' if dice.bool() => format!("e{}", dice.u8(..40)),
        'E' => pick(dice, &["a", "o", "p", "t", "u", "x0", "x1", "a0", "e1", "e2"]).into(),
        other => other.into(),
    }
}

/// A command in which each argument is out of place with the chance `wildness`.
fn command(dice: &mut Rng, wildness: f64) -> String {
    let shape = pick(dice, &Vec::from_iter(COMMANDS.split('|')));
    let mut line = String::new();
    for sort in shape.chars() {
        line += &match sort.is_uppercase() && dice.f64() < wildness {
            true if dice.bool() => pick(dice, AWKWARD).into(),
            true => {
                let sort = pick(dice, &['T', 'N', 'V', 'L', 'E', 'e', 't']);
                word(dice, sort) + pick(dice, AWKWARD)
            }
            false => word(dice, sort),
        };
    }
    if dice.f64() < wildness / 4.0 {
        line = format!("{line} {}", pick(dice, AWKWARD));
    }
    line
}

pub fn script(dice: &mut Rng, length: usize, wildness: f64) -> Vec<String> {
    (0..length).map(|_| command(dice, wildness)).collect()
}

/// A request's command and its arguments.
pub fn request(dice: &mut Rng) -> (&'static str, Value) {
    let buttons = ["continue", "reverseContinue", "next", "stepIn", "stepOut", "stepBack"];
    let (id, line, name) = (dice.u8(..5), dice.u8(..30), word(dice, 'V'));
    let source = json!({"path": "tests/fixtures/program.rs", "sourceReference": id});
    let condition = pick(dice, &[None, Some("> 1"), Some("HITS == 1")]);
    let stops = json!([{"line": line, "dataId": name, "condition": condition}]);
    let (command, mut arguments) = match dice.u8(..14) {
        0 | 1 => (pick(dice, &buttons), json!({"threadId": id})),
        2 => ("stackTrace", json!({"threadId": id, "startFrame": 0, "levels": line})),
        3 => ("scopes", json!({"frameId": id})),
        4 => ("variables", json!({"variablesReference": id})),
        5 => ("evaluate", json!({"expression": command(dice, 0.3), "context": "repl"})),
        6 => ("evaluate", json!({"expression": name, "frameId": id, "context": "hover"})),
        7 => ("completions", json!({"text": command(dice, 0.5), "column": line})),
        8 => ("setBreakpoints", json!({"source": source, "breakpoints": stops})),
        9 => ("setDataBreakpoints", json!({"breakpoints": stops})),
        10 => ("dataBreakpointInfo", json!({"name": name, "variablesReference": id})),
        11 => ("source", json!({"source": source, "sourceReference": id})),
        12 => ("setExceptionBreakpoints", json!({"filters": ["panic"]})),
        _ => (pick(dice, &["threads", "exceptionInfo", "pause", "attach", ""]), json!({})),
    };
    if dice.bool() {
        mutate::json(dice, &mut arguments);
    }
    (command, arguments)
}
