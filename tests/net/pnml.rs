//! PNML in the dialects of other tools.

use serde_json::json;

use super::space;
use crate::support::Sandbox;

/// A net in which `t` empties `p`, with `more` on its second line. `q` is marked.
fn document(more: &str) -> String {
    let marked =
        |id| format!(r#"<place id="{id}"><initialMarking><text>1</text></initialMarking></place>"#);
    let nodes = marked("p") + &marked("q") + r#"<transition id="t"/><arc source="p" target="t"/>"#;
    format!("<pnml><net><page>{nodes}\n{more}</page></net></pnml>")
}

#[test]
fn every_spelling_of_an_inhibitor_arc_inhibits() {
    let sandbox = Sandbox::new();
    let with = |label| format!(r#"<arc source="q" target="t">{label}</arc>"#);
    let states =
        |arc: &str| space(sandbox.write("n.pnml", document(arc)), "n.pnml")["states"].clone();
    for arc in [
        with("<arctype><text>\n inhibitor </text></arctype>"),
        with("<arctype>inhibitor</arctype>"),
        with(r#"<type value="inhibitor"/>"#),
        with("<type><text>Inhibitor</text></type>"),
        r#"<arc source="q" target="t" type="inhibitor"/>"#.into(),
        r#"<inhibitorArc source="q" target="t" inscription="[0,inf)"/>"#.into(),
    ] {
        assert_eq!(states(&arc), json!([["p", "q"]]), "{arc}");
    }
    assert_eq!(states(&with(r#"<type value="normal"/>"#)), json!([["p", "q"], []]));
    let heavy = with(r#"<type value="inhibitor"/><inscription><text>2</text></inscription>"#);
    assert_eq!(states(&heavy), json!([["p", "q"], ["q"]]));
}

#[test]
fn weights_pages_references_and_latin_1_load_and_are_written_back() {
    let sandbox = Sandbox::new();
    let text = r#"<?xml version='1.0' encoding='ISO-8859-1'?>
        <pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml"><net>
          <page><page>
            <arc source="far" target="t"><inscription><value>Default,2</value></inscription></arc>
            <referencePlace id="far" ref="near"/>
            <transition id="t"><name><value>a &lt;&amp;&gt; b</value></name></transition>
          </page></page>
          <page>
            <referencePlace id="near" ref="p"/>
            <place id="p"><name><text>café</text></name>
              <initialMarking><value>Default,3</value></initialMarking></place>
            <place id="q"><name><text>café</text></name></place>
            <arc source="t" target="q"/><arc source="t" target="q"/>
          </page>
          <finalmarkings><marking><place idref="q"/></marking></finalmarkings>
        </net></pnml>"#;
    sandbox.write("n.pnml", Vec::from_iter(text.chars().map(|c| u8::try_from(c).unwrap())));
    let expected = json!({
        "states": [["café#p", "café#p", "café#p"], ["café#p", "café#q", "café#q"]],
        "moves": [[0, "a <&> b", 1]],
    });
    assert_eq!(space(&sandbox, "n.pnml"), expected);
    sandbox.rdbg(&["export", "n.pnml", "--format", "pnml", "-o", "again.pnml"]).succeeds();
    assert_eq!(space(&sandbox, "again.pnml"), expected);
}

#[test]
fn what_is_not_supported_is_an_error_at_its_place() {
    let sandbox = Sandbox::new();
    for (more, message) in [
        (r#"<arc source="q" target="t" type="read"/>"#, "the arc type `read` is not supported"),
        (
            r#"<arc source="q" target="t"><arctype><text>reset</text></arctype></arc>"#,
            "the arc type `reset`",
        ),
        (r#"<transportArc source="q" transition="t" target="p"/>"#, "the arc type `transport`"),
        (
            r#"<arc source="q" target="t" type="normal"><type value="inhibitor"/></arc>"#,
            "this arc is marked both",
        ),
        (
            r#"<arc source="t" target="q" type="inhibitor"/>"#,
            "an inhibitor arc must lead from a place",
        ),
        (r#"<arc source="p" target="q"/>"#, "an arc must join a place and a transition"),
        (
            r#"<arc source="tt" target="q"/>"#,
            "no place or transition has the id `tt`; did you mean `t`?",
        ),
        (r#"<arc source="q" target="t" weight="1,5"/>"#, "`1,5` is not a whole number"),
        (
            r#"<arc source="q" target="t"><hlinscription/></arc>"#,
            "`<hlinscription>` belongs to a coloured",
        ),
        (r#"<place id="r"><capacity><value>2</value></capacity></place>"#, "a capacity (2) is not"),
        (r#"<place id="p"/>"#, "the id `p` is used twice"),
        (r#"<referencePlace id="r" ref="r"/>"#, "no place or transition has the id `r`"),
        ("</place>", "not valid XML"),
    ] {
        let output = sandbox.write("n.pnml", document(more)).rdbg(&["net", "states", "n.pnml"]);
        output.exits_with(2).complains(&format!("n.pnml:2:1: {message}"));
    }
}

#[test]
fn pages_nest_to_any_depth() {
    let sandbox = Sandbox::new();
    sandbox.write("n.pnml", document(&("<page>".repeat(100_000) + &"</page>".repeat(100_000))));
    assert_eq!(space(&sandbox, "n.pnml")["moves"], json!([[0, "t", 1]]));
}
