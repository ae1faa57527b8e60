//! What a program prints and traces, on its threads' timelines.

use serde_json::{Value, json};

use crate::support::{Output, Sandbox, repository};

pub const PRINTING: &str = r#"
use std::io::Write;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
static X: AtomicU8 = AtomicU8::new(0);
fn main() {
    println!("first");
    std::thread::spawn(|| {
        X.store(1, SeqCst);
        eprintln!("worker {:>3} \x1b[31m", 1 + 1);
        /**/
    }).join().unwrap();
    X.store(2, SeqCst);
    std::io::stdout().write_all(b"last\n").unwrap();
}"#;

fn debug(sandbox: &Sandbox, commands: &str) -> Output {
    sandbox.rdbg_with_input(&["debug", "run.rdbg"], commands).succeeds()
}

fn exported(sandbox: &Sandbox) -> Vec<Value> {
    let mut model = sandbox.rdbg(&["export", "run.rdbg", "--format", "json"]).json();
    serde_json::from_value(model["events"].take()).unwrap()
}

#[test]
fn output_follows_the_event_before_it() {
    let sandbox = Sandbox::new();
    let run = sandbox.write("prog.rs", PRINTING).rdbg(&["record", "prog.rs"]).succeeds();
    assert_eq!(run.stdout, "first\nlast\n");
    assert!(run.stderr.ends_with("worker   2 \x1b[31m\n"));

    let events = exported(&sandbox);
    let after = |label| &events.iter().find(|it| it["label"] == label).unwrap()["annotations"];
    assert_eq!(*after("start"), json!([["stdout", "first\n"]]));
    assert_eq!(*after("X=1"), json!([["stderr", "worker   2 \x1b[31m\n"]]));
    assert_eq!(*after("X=2"), json!([["stdout", "last\n"]]));

    debug(&sandbox, "events\n").says("stderr | worker   2 \\u{1b}[31m\n");
    debug(&sandbox, "start\nstep\n").says("stdout | first\n");
    debug(&sandbox, "output\n").says("first\nworker   2 \\u{1b}[31m\nlast\n");
    assert!(debug(&sandbox, "rollback X=1\noutput\n").stdout.ends_with("\nfirst\n"));

    let trace = sandbox.rdbg(&["export", "run.rdbg", "--format", "perfetto"]).json();
    let marks = trace["traceEvents"].as_array().unwrap().iter().filter(|it| it["cat"] == "stdout");
    assert_eq!(Vec::from_iter(marks.map(|it| &it["name"])), ["first", "last"]);

    sandbox.rdbg(&["export", "run.rdbg", "--format", "json", "-o", "run.json"]).succeeds();
    sandbox.rdbg(&["net", "states", "run.json"]).succeeds();
}

#[test]
fn an_added_print_is_no_divergence() {
    let sandbox = Sandbox::new();
    sandbox.write("prog.rs", PRINTING).rdbg(&["record", "prog.rs"]).succeeds();
    sandbox.write("prog.rs", PRINTING.replace("/**/", r#"println!("added");"#));
    let replay = sandbox.rdbg(&["replay", "run.rdbg", "--json"]).succeeds().complains("added");
    assert_eq!(replay.json()["diverged"], false);
}

#[test]
fn endless_output_is_cut_with_a_word() {
    let sandbox = Sandbox::new();
    let program = r#"fn main() { (0..5).for_each(|_| println!("{}", "x".repeat(1 << 20))) }"#;
    let run = sandbox.write("prog.rs", program).rdbg(&["record", "prog.rs"]).succeeds();
    assert_eq!(run.stdout.len(), (5 << 20) + 5);
    let output = sandbox.rdbg(&["debug", "run.rdbg", "--json", "-c", "output"]).stdout;
    assert!(output.len() < 5 << 20 && output.contains("later output is not recorded"));
}

#[test]
fn events_and_spans_are_recorded_once_with_or_without_the_layer() {
    let sandbox = Sandbox::new();
    let manifest = format!(
        "[package]\nname = 'traced'\nedition = '2021'\n[dependencies]\n\
         rdbg-runtime = {{ path = {:?}, default-features = false, features = ['tracing'] }}\n\
         tracing = {{ version = '0.1', default-features = false, features = ['std'] }}\n\
         tracing-subscriber = {{ version = '0.3', default-features = false, features = ['registry'] }}\n",
        repository("rdbg-runtime")
    );
    sandbox.write("Cargo.toml", manifest).write(
        "src/main.rs",
        r#"
        use tracing_subscriber::{filter::LevelFilter, prelude::*};
        fn main() {
            let subscriber = tracing_subscriber::registry().with(LevelFilter::INFO);
            match std::env::args().nth(1) {
                Some(_) => subscriber.with(rdbg::tracing::layer()).init(),
                None => subscriber.init(),
            }
            let worker = std::thread::spawn(|| {
                let _span = tracing::info_span!("job", id = 7).entered();
                tracing::warn!(left = 2, "nearly {}", "done");
                tracing::debug!("filtered out");
            });
            worker.join().unwrap();
        }"#,
    );
    for record in [&["record"][..], &["record", "--", "with the layer"]] {
        sandbox.rdbg(record).succeeds();
        let of_worker = exported(&sandbox).into_iter().filter(|event| event["thread"] == "t1");
        let annotations: Vec<_> = of_worker
            .filter_map(|event| event["annotations"].as_array().cloned())
            .flatten()
            .collect();
        let expected = json!([
            ["enter", "job id=7"],
            ["log", "WARN traced: nearly done left=2"],
            ["leave", "job id=7"]
        ]);
        assert_eq!(Value::from(annotations), expected);
        let listing = debug(&sandbox, "events\n").says("log | WARN traced: nearly done left=2");
        assert!(!listing.stdout.contains("/registry/"), "{}", listing.stdout);
    }
}
