//! Steps and listings keep to the user's own code unless asked.

use crate::support::Sandbox;

const LIBRARY: &str = "
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
static INNER: AtomicU8 = AtomicU8::new(0);
pub fn work() {
    INNER.fetch_add(1, SeqCst);
    INNER.fetch_add(1, SeqCst);
}";

const PROGRAM: &str = "
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
static OWN: AtomicU8 = AtomicU8::new(0);
fn main() {
    OWN.store(1, SeqCst);
    library::work();
    OWN.store(2, SeqCst);
    let worker = std::thread::spawn(library::work);
    library::work();
    worker.join().unwrap();
}";

#[test]
fn events_inside_dependencies_are_passed_over() {
    let sandbox = Sandbox::new();
    let config = "[source.crates-io]\nreplace-with = 'here'\n[source.here]\ndirectory = 'vendor'\n";
    sandbox
        .write(".cargo/config.toml", config)
        .write("vendor/library/.cargo-checksum.json", r#"{"files": {}}"#)
        .write("vendor/library/Cargo.toml", "[package]\nname = 'library'\nversion = '1.0.0'\n")
        .write("vendor/library/src/lib.rs", LIBRARY)
        .write(
            "Cargo.toml",
            "[package]\nname = 'app'\nedition = '2021'\n[dependencies]\nlibrary = '1'\n",
        )
        .write("src/main.rs", PROGRAM);
    sandbox.rdbg(&["record"]).succeeds();
    let debug =
        |commands: &str| sandbox.rdbg_with_input(&["debug", "run.rdbg"], commands).succeeds();

    for listing in ["events", "objects", "races"] {
        let hidden = debug(listing).says("`dependencies show` includes them");
        assert!(!hidden.stdout.contains("INNER"), "{}", hidden.stdout);
        debug(&format!("dependencies show\n{listing}")).says("INNER");
    }
    let threads = debug("threads").says("t1 has ended");
    assert!(!threads.stdout.contains("vendor"), "{}", threads.stdout);
    debug("dependencies show\nthreads").says("vendor/library/src/lib.rs");
    debug("races INNER").says("Race on INNER");

    let from_first = |commands: &str| debug(&format!("start\nreplay OWN=1\n{commands}"));
    from_first("").says("main is in a dependency, and then does e5 (OWN=2)\n    src/main.rs:7");
    from_first("step\nprint OWN\nprint INNER").says("OWN = 2").says("INNER = 2");
    from_first("step\nback 2\nprint OWN").says("3 events in dependencies").says("OWN = 0");
    debug("start\nstep main\nnext\nprint OWN\nprint INNER").says("OWN = 1").says("INNER = 2");
    from_first("dependencies show\nstep main\nprint INNER").says("INNER = 1");

    let script = "start\nreplay OWN=2\nback\nback\nstep\n";
    let answers = sandbox.rdbg_with_input(&["debug", "run.rdbg", "--json"], script);
    answers.says(r#""undone":["e4"]"#).says(r#""fired":["e4"]"#);
}

#[test]
fn an_address_in_an_integer_may_differ_between_runs() {
    let sandbox = Sandbox::new();
    let program = "fn main() {
        let base: usize = std::env::args().nth(1).unwrap().parse().unwrap();
        let tagged = std::sync::atomic::AtomicUsize::new(0);
        tagged.store(base + std::process::id() as usize, std::sync::atomic::Ordering::SeqCst);
    }";
    sandbox.write("prog.rs", program);
    for (base, is_the_same) in [(0x7f00_0000_0000_u64, true), (0, false)] {
        sandbox.rdbg(&["record", "prog.rs", "--", &base.to_string()]).succeeds();
        let check = sandbox.rdbg(&["debug", "run.rdbg", "--live", "--json", "-c", "check"]);
        assert_eq!(check.json()["ok"], is_the_same, "{check:?}");
    }
}
