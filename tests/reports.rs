//! What a search or a live run says when there is no plain panic to point at.

use std::fs;

use crate::support::Sandbox;

/// Its argument says what it does about a lost update.
const PROGRAM: &str = r#"use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
static COUNT: AtomicU8 = AtomicU8::new(0);
fn bump() { COUNT.store(COUNT.load(SeqCst) + 1, SeqCst) }
fn main() -> Result<(), String> {
    let way = std::env::args().nth(1).unwrap();
    if way == "usage" {
        (1..=6).for_each(|line| eprintln!("line {line}\x1b[2J"));
        std::process::exit(3);
    }
    std::thread::scope(|scope| { scope.spawn(bump); bump() });
    match way.as_str() {
        _ if COUNT.load(SeqCst) == 2 => {}
        "error" => return Err("count is off".into()),
        "abort" => { eprintln!("giving up"); std::process::abort() }
        "worker" => drop(std::thread::spawn(|| panic!("unheard")).join()),
        _ => {}
    }
    Ok(())
}"#;

fn program() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("prog.rs", PROGRAM).rdbg(&["build", "prog.rs", "-o", "prog"]).succeeds();
    sandbox
}

#[test]
fn a_failure_without_a_panic_shows_its_status_and_last_lines() {
    let sandbox = program();
    let explore = |way| sandbox.rdbg(&["explore", "prog", "-o", "run.rdbg", "--", way]);
    let printed = "It last printed:\n  Error: \"count is off\"\n";
    explore("error").exits_with(1).says("exited with status 1").says(printed);
    sandbox.rdbg(&["info", "run.rdbg"]).says(printed);
    explore("abort").exits_with(1).says("ended by signal 6").says("  giving up\n");
    explore("usage").says("status 3.\nIt last printed:\n  line 2\\u{1b}[2J\n").says("line 6");
}

#[test]
fn a_hunt_that_finds_nothing_leaves_an_existing_file() {
    let sandbox = program();
    let explore = |flags: &[&str], way| {
        sandbox.rdbg(&[&["explore", "prog", "-o", "run.rdbg"], flags, &["--", way]].concat())
    };
    let outcome = || sandbox.rdbg(&["info", "run.rdbg", "--json"]).json()["outcome"].take();
    explore(&[], "pass").succeeds().says("opens it");
    assert_eq!(outcome(), "ok");
    explore(&[], "error").exits_with(1);
    explore(&[], "pass").succeeds().says("run.rdbg is left as it was");
    assert_eq!(explore(&["--json"], "pass").json()["saved"], false);
    assert_eq!(outcome(), "exit");
    assert_eq!(explore(&["--all", "--json"], "pass").json()["saved"], true);
    assert_eq!(outcome(), "ok");
}

#[test]
fn a_panic_that_the_process_outlives_is_counted_and_can_be_sought() {
    let sandbox = program();
    let explore =
        |flags: &[&str]| sandbox.rdbg(&[&["explore", "prog"], flags, &["--", "worker"]].concat());
    explore(&[]).succeeds().says("panicked, first at prog.rs:15:\n  unheard").says("--any-panic");
    let all = explore(&["--all", "--json"]).succeeds().json();
    assert_eq!(
        (&all["outcome"], &all["runs"], &all["panicked"]),
        (&"ok".into(), &4.into(), &2.into())
    );
    assert_eq!(all["first_panic"]["message"], "unheard");
    explore(&["--all", "--any-panic"]).exits_with(1).says("2 of 4 executions had a panic");

    sandbox.write("run.rdbg", "older");
    let found = explore(&["--any-panic", "--json", "-o", "run.rdbg"]).exits_with(1).json();
    assert_eq!((&found["outcome"], &found["panicked"]), (&"ok".into(), &1.into()));
    sandbox.rdbg_with_input(&["debug", "run.rdbg"], "events").says("panic: unheard");
    sandbox.rdbg(&["explore", "prog", "--any-panic", "--", "pass"]).succeeds();
}

#[test]
fn a_live_run_of_edited_source_names_the_file() {
    let sandbox = program();
    sandbox.rdbg(&["explore", "prog", "-o", "run.rdbg", "--", "error"]).exits_with(1);
    sandbox.write("prog.rs", format!("\n{PROGRAM}"));
    sandbox.rdbg(&["build", "prog.rs", "-o", "prog"]).succeeds();
    let refusal = || sandbox.debug(&["--live", "run.rdbg"]).refused("check");
    assert!(refusal().contains("prog.rs has changed since the recording"), "{}", refusal());
    // Without the text, the places still tell.
    fs::remove_file(sandbox.path("prog.rs")).unwrap();
    assert!(refusal().contains("it did so at prog.rs:11:"), "{}", refusal());
}

#[test]
fn no_thread_is_said_to_wait_for_what_a_flip_ruled_out() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "prog.rs",
        "use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
        static FLAG: AtomicBool = AtomicBool::new(false);
        fn main() {
            let reader = std::thread::spawn(|| FLAG.load(SeqCst));
            let writer = std::thread::spawn(|| FLAG.store(true, SeqCst));
            let was_set = reader.join().unwrap();
            writer.join().unwrap();
            assert!(was_set);
        }",
    );
    sandbox.rdbg(&["explore", "prog.rs", "-o", "run.rdbg"]).exits_with(1);
    let debug = |commands| sandbox.rdbg_with_input(&["debug", "--live", "run.rdbg"], commands);
    debug("start\nstep main 3").says("main waits for");
    debug("start\nstep main 3\nstep t2 2\nthreads")
        .says("main has no recorded next event on this branch")
        .says("which cannot follow");
}

#[test]
fn an_export_takes_its_format_from_the_extension() {
    let sandbox = program();
    sandbox.rdbg(&["record", "prog", "--", "pass"]).succeeds();
    let export = |arguments: &[&str]| sandbox.rdbg(&[&["export", "run.rdbg"], arguments].concat());
    for (file, format) in [("a.html", "html"), ("a.SVG", "svg"), ("a.gv", "dot")] {
        export(&["-o", file]).succeeds();
        let written = fs::read_to_string(sandbox.path(file)).unwrap();
        assert!(written == export(&["--format", format]).stdout, "{file}");
    }
    export(&["-o", "a.txt"]).exits_with(2).complains("give --format");
    export(&[]).exits_with(2).complains("--format");
}
