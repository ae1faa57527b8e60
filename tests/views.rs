//! Slices, pictures, `view` and `timeline`. `.ci/views` tries the page in a browser.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::support::{Output, Sandbox, run};

/// A sandbox in which `run.rdbg` is a recording that `command` made of `program`.
fn recorded(command: &str, program: &str, arguments: &[&str], status: i32) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(program);
    let mut line = Vec::from_iter(command.split(' ').chain([program, "-o", "run.rdbg", "--"]));
    line.extend(arguments);
    sandbox.rdbg(&line).exits_with(status);
    sandbox
}

fn rdbg(sandbox: &Sandbox, line: &str) -> Output {
    sandbox.rdbg(&Vec::from_iter(line.split(' ')))
}

fn labels(model: &Value) -> Vec<&str> {
    let events = model["events"].as_array().unwrap().iter();
    let mut labels: Vec<_> = events.map(|event| event["label"].as_str().unwrap()).collect();
    labels.sort_unstable();
    labels
}

#[test]
fn each_slice_keeps_its_events_and_says_what_it_left_out() {
    let sandbox = recorded("explore", "examples/lock_order.rs", &[], 1);
    rdbg(&sandbox, "export run.rdbg -f json -o whole.json").succeeds();
    let slice = |file, options: &[&str]| {
        sandbox.rdbg(&[&["export", file, "-f", "json"], options].concat()).succeeds()
    };
    for file in ["run.rdbg", "whole.json"] {
        let causes = slice(file, &["--causes-of", "lock CHECKING"]);
        let expected = ["CHECKING=100", "lock CHECKING", "spawn t1", "start", "start"];
        assert_eq!(labels(&causes.json()), expected);
        causes.complains("has 5 of 9 events").complains("the other 4, including all of t2.");

        let object = slice(file, &["--objects", "SAVINGS"]).json();
        assert_eq!(labels(&object), ["SAVINGS=500", "lock SAVINGS"]);
        let both = slice(file, &["--threads", "main,t1", "--objects", "CHECKING,SAVINGS"]).json();
        assert!(
            labels(&both).contains(&"lock CHECKING") && !labels(&both).contains(&"lock SAVINGS")
        );
        let window = slice(file, &["--around", "spawn t1", "--window", "3"]).json();
        assert_eq!(labels(&window), ["spawn t1", "spawn t2", "start"]);

        for (options, refusal) in [
            ("--threads t3", "there is no thread `t3`"),
            ("--objects SAVING", "did you mean `SAVINGS`?"),
            ("--around e99", "there is no event `e99`"),
            ("--causes-of e1 --objects SAVINGS", "no event is in that slice"),
        ] {
            rdbg(&sandbox, &format!("export {file} -f svg {options}"))
                .exits_with(2)
                .complains(refusal);
        }
    }
    let stuck = slice("run.rdbg", &["--around", "failure", "--window", "1"]).json();
    assert_eq!(labels(&stuck), ["lock CHECKING", "lock SAVINGS", "spawn t2"]);
    assert_eq!(slice("run.rdbg", &["--causes-of", "failure"]).stderr, "");
}

#[test]
fn a_large_run_is_refused_with_a_slice_that_works() {
    let sandbox = recorded("record", "tests/views/tellers.rs", &["21000"], 0);
    for (format, most) in [("html", 100_000), ("svg", 1_000), ("dot", 1_000), ("pnml", 5_000)] {
        let export = format!("export run.rdbg -f {format} -o out");
        let refused = rdbg(&sandbox, &export).exits_with(2);
        let refused = refused.complains(&format!("{format} takes at most {most};"));
        assert!(!sandbox.path("out").exists());
        let advice = refused.stderr.split('`').nth(1).unwrap();
        rdbg(&sandbox, &format!("{export} {advice}")).succeeds().complains("This slice has 200 of");
        let text = fs::read_to_string(sandbox.path("out")).unwrap();
        assert!(format == "pnml" || text.contains("This slice has 200 of"));
        fs::remove_file(sandbox.path("out")).unwrap();
    }
    let trace = rdbg(&sandbox, "export run.rdbg -f perfetto --around e50000 --window 30").json();
    let events = trace["traceEvents"].as_array().unwrap().iter();
    assert_eq!(events.filter(|it| it["cat"] == "event").count(), 30);
    assert!(trace["metadata"]["left out"].as_str().unwrap().starts_with("This slice has 30 of"));
    rdbg(&sandbox, "export run.rdbg -f svg --around failure").complains("ended normally");
}

#[test]
fn a_slice_of_a_recording_is_that_of_its_whole_event_structure() {
    let sandbox = recorded("record", "tests/views/tellers.rs", &["100"], 0);
    rdbg(&sandbox, "export run.rdbg -f json -o whole.json").succeeds();
    for options in ["--objects done", "--causes-of e300", "--view assignments --causes-of e200"] {
        let [direct, projected] = ["run.rdbg", "whole.json"]
            .map(|file| rdbg(&sandbox, &format!("export {file} -f json {options}")).json());
        assert_eq!(direct, projected, "{options}");
    }
}

#[test]
fn the_picture_has_the_papers_net_in_thread_lanes() {
    let sandbox = recorded("explore --all", "examples/paper.rs", &[], 0);
    let svg = rdbg(&sandbox, "export run.rdbg -f svg --view assignments").succeeds().stdout;
    let svg = roxmltree::Document::parse(&svg).unwrap();
    let count = |tag, class| {
        let all = svg.descendants().filter(|it| it.has_tag_name(tag));
        all.filter(|it| it.attribute("class") == Some(class)).count()
    };
    assert_eq!([count("circle", "node"), count("circle", "token")], [9, 5]);
    assert_eq!([count("rect", "node"), count("rect", "node backward")], [4, 4]);
    assert_eq!([count("path", "inhibitor"), count("path", "keeper")], [4, 3]);

    let place = |text| {
        let node = svg.descendants().find(|it| it.has_tag_name("text") && it.text() == Some(text));
        ["x", "y"].map(|axis| node.unwrap().attribute(axis).unwrap().parse::<f64>().unwrap())
    };
    let [x0, x1, a0, a1] = ["X=0", "X=1", "a=0", "a=1"].map(place);
    assert!(x0[1] < x1[1] && x1[1] < a1[1] && x0[1] < a0[1]);
    assert!(x0[0] < x1[0] && x1[0] < a0[0].min(a1[0]) && a0[0] != a1[0]);

    rdbg(&sandbox, "export run.rdbg -f perfetto").succeeds().complains("This is run 1 of 2");
}

#[test]
fn the_programs_text_stays_text_in_every_format() {
    let sandbox = recorded("record", "tests/views/hostile.rs", &[], 101);
    let export = |format| rdbg(&sandbox, &format!("export run.rdbg -f {format}")).succeeds().stdout;
    let timeline = rdbg(&sandbox, "debug run.rdbg -c timeline").succeeds().stdout;
    for text in ["html", "svg", "dot", "pnml", "perfetto"].map(export).iter().chain([&timeline]) {
        assert!(!text.contains(['\u{1b}', '\u{ffff}']));
    }
    assert!(timeline.contains(r#"t1 </script><b id="injected">"#));
    let page = export("html");
    assert_eq!([page.matches("</script").count(), page.matches("<!--").count()], [2, 0]);
    for xml in ["svg", "pnml"].map(export) {
        let xml = roxmltree::Document::parse(&xml).unwrap();
        assert!(!xml.descendants().any(|it| it.has_tag_name("b")));
    }
}

#[test]
fn view_hands_the_page_to_the_browser() {
    let sandbox = Sandbox::new();
    sandbox.write("m.json", json!({"events": ["only"]}).to_string());
    sandbox.write("browser", "#!/bin/sh\ncp \"$1\" seen.html\n");
    fs::set_permissions(sandbox.path("browser"), PermissionsExt::from_mode(0o755)).unwrap();
    let view = |browser| {
        let mut command = sandbox.command(env!("CARGO_BIN_EXE_rdbg"));
        command.env("BROWSER", sandbox.path(browser)).env("TMPDIR", sandbox.path(""));
        run(command.args(["view", "m.json"]), "").succeeds()
    };
    let page = rdbg(&sandbox, "export m.json -f html").succeeds().stdout;
    view("browser");
    assert_eq!(fs::read_to_string(sandbox.path("seen.html")).unwrap(), page);
    let kept = view("missing").complains("open the page yourself").stdout;
    assert_eq!(fs::read_to_string(kept.trim_end()).unwrap(), page);

    rdbg(&sandbox, "export m.json -f perfetto").exits_with(2).complains("a model has none");
}

#[test]
fn the_timeline_has_a_column_for_each_thread() {
    let sandbox = recorded("explore --all", "examples/paper.rs", &[], 0);
    let timeline = |commands| sandbox.rdbg_with_input(&["debug", "run.rdbg"], commands).succeeds();
    let whole = timeline("rollback X=1\ntimeline").stdout;
    let table = whole.split("(rdbg) timeline\n").nth(1).unwrap();
    let column = |text| {
        let line = table.lines().find(|line| line.contains(text)).unwrap();
        (line.split('│').position(|cell| cell.contains(text)).unwrap(), line.starts_with('*'))
    };
    assert_eq!(["main", "t1"].map(column), [(2, false), (3, false)]);
    assert_eq!(["X=0", "spawn t1", "X=1"].map(column), [(1, true), (2, true), (2, false)]);

    // The other branch, by an event that only it has.
    timeline("timeline --causes-of a=0").says("a=0").says("This slice has 5 of 13 events");
    timeline("timeline 2").says("There is no page 2.");
    timeline("timeline --window 3").says("--around <EVENT>");
}
