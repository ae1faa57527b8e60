//! Input that is too large, too deep or no file at all. Each case runs with little time and memory.

use std::fs::{self, File};

use rdbg::recording::Recording;
use serde_json::{Value, json};

use crate::fuzz::blocks::{Block, Blocks, EVENTS, NOTES, RUN, SOURCE};
use crate::support::{self, Output, Sandbox, repository};

const SAGA: &str = "examples/models/saga.json";

fn fixture(name: &str) -> Vec<u8> {
    fs::read(repository("tests/fixtures").join(name)).unwrap()
}

fn info(bytes: impl AsRef<[u8]>) -> Output {
    Sandbox::new().write("f.rdbg", bytes).confined(&["info", "f.rdbg"], "")
}

fn states(model: impl AsRef<[u8]>, options: &[&str]) -> Output {
    Sandbox::new().write("m", model).confined(&[&["net", "states", "m"], options].concat(), "")
}

fn net(elements: &str) -> String {
    format!("<pnml><net>{elements}</net></pnml>")
}

#[test]
fn a_folder_a_dry_pipe_and_an_empty_file_are_named_as_such() {
    let sandbox = Sandbox::new();
    sandbox.copy(SAGA);
    for extension in ["rdbg", "json"] {
        let names = ["folder", "pipe", "empty"].map(|name| format!("{name}.{extension}"));
        sandbox.write(&format!("{}/file", names[0]), "").write(&names[2], "");
        support::run(sandbox.command("mkfifo").arg(&names[1]), "").succeeds();
        for (name, cause) in names.iter().zip(["is a folder", "nothing writes to", "is empty"]) {
            for command in [&["debug"][..], &["net", "check"], &["export", "--format=svg"]] {
                sandbox.confined(&[command, &[name]].concat(), "").exits_with(2).complains(cause);
            }
        }
    }
    sandbox.confined(&["debug", SAGA, "-x", "pipe.json"], "").complains("nothing writes to");
}

#[test]
fn a_pipe_with_a_writer_is_read() {
    let sandbox = Sandbox::new();
    sandbox.copy(SAGA).write("f", fixture("version-1.rdbg"));
    let script = format!("cat f | $0 info /dev/stdin && cat {SAGA} | $0 net check /dev/stdin");
    let mut shell = sandbox.command("sh");
    let output = support::run(shell.args(["-c", &script, env!("CARGO_BIN_EXE_rdbg")]), "");
    output.succeeds().says("from 4 runs").says("rPES");
}

#[test]
fn a_model_past_the_size_limit_is_refused() {
    let sandbox = Sandbox::new();
    File::create(sandbox.path("huge.json")).unwrap().set_len(8 << 30).unwrap();
    sandbox.confined(&["debug", "huge.json"], "").exits_with(2).complains("at most 256 MB");
}

#[test]
fn deep_json_long_names_and_many_events_are_refused() {
    let deep = format!(r#"{{"events": {}{}}}"#, "[".repeat(200_000), "]".repeat(200_000));
    states(deep, &[]).exits_with(2).complains("m:1:13: expected an id");
    let long = json!({"events": ["a".repeat(100_000)], "reversible": ["b".repeat(100_000)]});
    states(long.to_string(), &[]).exits_with(2).complains("unknown event");
    let many = json!({"events": Vec::from_iter((0..5001).map(|it| it.to_string()))});
    states(many.to_string(), &[]).exits_with(2).complains("at most 5000");
}

#[test]
fn xml_that_multiplies_itself_is_refused() {
    let place = net(&format!(r#"<place id="{}"/>"#, "&a;".repeat(100_000)));
    let entities = format!("<!DOCTYPE pnml [\n<!ENTITY a '{}'>]>{place}", "x".repeat(100_000));
    states(entities, &[]).exits_with(2).complains("m:2:1: entities are not supported");
    states(format!("<!DOCTYPE pnml>{}", net("")), &[]).succeeds();

    let pages = |prefix: fn(usize) -> usize| {
        let pages = (0..30_000).map(|it| format!("<page xmlns:n{}='u'>", prefix(it)));
        net(&(pages.collect::<String>() + &"</page>".repeat(30_000)))
    };
    states(pages(|it| it), &[]).exits_with(2).complains("at most 32 namespace prefixes");
    states(pages(|it| it % 3), &[]).succeeds();
}

#[test]
fn few_states_with_too_many_moves_or_tokens_are_refused() {
    let place = |tokens| format!("<place id='p' initialMarking='{tokens}'/>");
    let drain = place(5000) + "<transition id='t'/><arc source='p' target='t'/>";
    states(net(&drain), &["--json"]).exits_with(2).complains("these states need 12497500");
    let idle: String = (0..400).map(|it| format!("<transition id='t{it}'/>")).collect();
    states(net(&(drain + &idle)), &["--limit=6000"])
        .exits_with(2)
        .complains("more than 300000 moves; `--limit` raises");
}

#[test]
fn a_command_that_is_too_long_is_refused_whole_and_the_next_one_runs() {
    let sandbox = Sandbox::new();
    let blanks = " ".repeat(3_000_000);
    let script = format!("step{blanks}2\n{blanks}step\nprint {}\nconfig", "x".repeat(60_000));
    sandbox.copy(SAGA).write("script", &script);
    for source in [&["-x", "script"][..], &[]] {
        let output = sandbox.confined(&[&["debug", SAGA, "--json"], source].concat(), &script);
        let replies = output.stdout.lines().map(|line| serde_json::from_str(line).unwrap());
        let replies: Vec<Value> = replies.collect();
        assert_eq!(replies[0]["error"], "a command has at most 65536 bytes");
        assert_eq!((replies.len(), &replies[1]), (4, &replies[0]));
        assert_eq!(replies[3]["done"], json!([]));
    }
}

#[test]
fn a_step_of_many_events_is_parsed_in_proportion() {
    let ids = Vec::from_iter((0..1000).map(|it| format!("e{it}")));
    let sandbox = Sandbox::new();
    sandbox.write("m.json", json!({"events": ids}).to_string());
    let output = sandbox.confined(&["debug", "m.json", "--json"], &format!("do {}", ids.join(" ")));
    assert_eq!(output.json()["fired"], json!(ids));
}

#[test]
fn the_widest_page_is_laid_out_in_proportion() {
    let ids = Vec::from_iter((0..100_000).map(|it| it.to_string()));
    let sandbox = Sandbox::new();
    sandbox.write("m.json", json!({"events": ids}).to_string());
    sandbox.confined(&["export", "m.json", "--format=html"], "").says(r#""columns":100000"#);
}

#[test]
fn scripts_and_models_load_as_windows_saves_them() {
    let sandbox = Sandbox::new();
    let utf16 = |text: &str| {
        Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes))
    };
    sandbox.write("model", utf16(r#"{"events": ["é"]}"#));
    let run = |script| sandbox.write("s", script).rdbg(&["debug", "model", "--json", "-x", "s"]);
    for script in [utf16("# one\r\ndo é\r\n"), "\u{feff}# one\rdo é\r".into()] {
        assert_eq!(run(script).json()["fired"], json!(["é"]));
    }
    run(b"\ndo \xe9".into()).exits_with(2).complains("s:2:4: this is not UTF-8");
}

#[test]
fn a_size_or_a_count_that_a_block_cannot_hold_is_damage() {
    let whole = Blocks::of(&fixture("version-1.rdbg"));
    for claim in [30 << 20, u32::MAX] {
        let size = |it: &Block| if it.tag == EVENTS { claim } else { it.contents.len() as u32 };
        info(whole.sealed_claiming(size)).exits_with(2).complains("damaged after byte");
    }
    // Eight million notes of a byte each, and a launch with 2^63 arguments.
    for contents in [vec![4; 8 << 20], [&[0; 3][..], &[0xff; 8], &[0x7f]].concat()] {
        let run = Block { tag: RUN, stream: 0, contents: Vec::new() };
        let file = Blocks(vec![run, Block { tag: NOTES, stream: 0, contents }]).sealed();
        info(file).exits_with(2).complains("damaged after byte");
    }
}

#[test]
fn what_follows_a_seal_or_a_lost_tag_is_not_dropped_in_silence() {
    info(fixture("version-1.rdbg").repeat(2)).succeeds().complains("goes on after its end");
    let mut blocks = Blocks::of(&fixture("version-1-open.rdbg"));
    blocks.0.iter_mut().rfind(|block| block.tag == EVENTS).unwrap().tag = 0;
    info(blocks.open()).succeeds().complains("damaged after byte");
}

#[test]
fn source_of_any_depth_opens() {
    let shapes = [("!", "x", ""), ("", "x", "+x"), ("(", "x", ")"), ("{", "x", "}")];
    let types = [("&", "u8", ""), ("A<u8,", "u8", ">"), ("[", "u8", "]")];
    let all = shapes.map(|it| ("=", it)).into_iter().chain(types.map(|it| (":", it)));
    for (sign, (open, middle, close)) in all {
        // The deepest that is parsed lies among these.
        for depth in [800, 1300, 2000, 4000, 30_000] {
            let mut blocks = Blocks::of(&fixture("version-1-open.rdbg"));
            let source = &mut blocks.0.iter_mut().find(|it| it.tag == SOURCE).unwrap().contents;
            let (open, close) = (open.repeat(depth), close.repeat(depth));
            let text = format!("fn f() {{ let y {sign} {open}{middle}{close}; }}");
            source.truncate(1 + usize::from(source[0]));
            let [low, middle, high] = [0, 7, 14].map(|shift| (text.len() >> shift) as u8);
            source.extend([low | 0x80, middle | 0x80, high].into_iter().chain(text.bytes()));
            assert_eq!(info(blocks.open()).succeeds().stderr, "");
        }
    }
}

#[test]
fn an_editor_may_ask_for_completions_at_any_column() {
    let requests = [
        ("initialize", json!({"columnsStartAt1": false})),
        ("launch", json!({"program": SAGA})),
        ("completions", json!({"text": "rollb", "column": u64::MAX})),
    ];
    let messages = requests.map(|(command, arguments)| crate::fuzz::message(1, command, arguments));
    Sandbox::new().copy(SAGA).confined(&["dap"], &messages.concat()).says(r#""label":"rollback""#);
}

#[test]
fn an_open_file_that_is_cut_at_any_byte_says_so() {
    let whole = Blocks::of(&fixture("version-1-open.rdbg")).open();
    let is_sound = |bytes| Recording::read(bytes).is_ok_and(|it| it.damage.is_none());
    assert_eq!((0..=whole.len()).find(|&end| is_sound(&whole[..end])), Some(whole.len()));
}
