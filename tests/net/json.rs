//! Event structures as people save them, and as they get them wrong.

use super::space;
use crate::support::Sandbox;

#[test]
fn every_encoding_and_order_of_keys_loads_alike() {
    let sandbox = Sandbox::new();
    let text = "{\r\n\"causes\": [[\"é\", \"b\"]], \"prevents\": null,\r\n\"events\": [{\"id\": \"é\"}, \"b\"]}";
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let files: [Vec<u8>; 6] = [
        text.into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
    ];
    for bytes in files {
        sandbox.write("model.json", bytes);
        assert_eq!(space(&sandbox, "model.json")["states"].to_string(), r#"[[],["é"],["b","é"]]"#);
    }
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let sandbox = Sandbox::new();
    for (rest, message) in [
        (r#""conflict": []"#, "2:1: unknown key `conflict`; did you mean `conflicts`?"),
        (r#""events": []"#, "2:1: the key `events` is given twice"),
        (r#""causes": [["é", "raed"]]"#, "2:18: unknown event `raed`; did you mean `read`?"),
        (r#""reversible": ["z"]"#, "2:16: unknown event `z`; list it in `events`"),
        (
            r#""causes": [["é", "read"], ["read", "é"]]"#,
            "2:27: the causes form a cycle: `é < read < é`",
        ),
        (r#""causes": [["é", "é"]]"#, "2:12: the causes form a cycle: `é < é`"),
        (r#""causes": ["é", "read"]"#, "2:12: expected a pair of events"),
        (
            r#""undo_needs": [["é", "read"]]"#,
            "2:16: this is a rule for undoing `read`, which is not",
        ),
        (r#""causes": [], "#, "2:15: not valid JSON: a comma before a closing bracket"),
        (r#""hereditary": "yes""#, "2:15: expected `true` or `false`"),
        (r#""reversible": ["é" "read"]"#, "2:20: not valid JSON"),
    ] {
        sandbox.write("m.json", format!("{{\"events\": [\"é\", \"read\"],\r\n{rest}}}"));
        sandbox
            .rdbg(&["net", "check", "m.json"])
            .exits_with(2)
            .complains(&format!("m.json:{message}"));
    }
}

#[test]
fn bad_events_and_foreign_files_are_refused() {
    let sandbox = Sandbox::new();
    let cases: [(&[u8], &str); 9] = [
        (b"{}", "1:1: the key `events` is missing"),
        (br#"{"events": ["a", "a"]}"#, "1:18: the event `a` is listed twice"),
        (br#"{"events": ["~a"]}"#, "1:13: the id `~a` starts with `~`"),
        (br#"{"events": ["\u001b[2J"]}"#, "has a control character"),
        (br#"{"events": [{"id": "a", "lable": ""}]}"#, "1:25: unknown key `lable`; did you mean"),
        (b"{\"events\": [\"caf\xe9\"]}", "1:17: this is not UTF-8"),
        (b"\x7fELF\xff", "m.json is not a model"),
        (b"// saga\n{}", "1:1: JSON has no comments"),
        (b"", "m.json is empty"),
    ];
    for (bytes, message) in cases {
        sandbox
            .write("m.json", bytes)
            .rdbg(&["net", "states", "m.json"])
            .exits_with(2)
            .complains(message);
    }
    sandbox
        .rdbg(&["net", "states", "none.json"])
        .exits_with(2)
        .complains("none.json does not exist");
}
