//! Edits to vendored and unpacked copies of the crates that rdbg replaces or adds hooks to.

use std::fs;

use super::{build, manifest, run_built};
use crate::support::{Sandbox, repository, run};

const MAIN: &str = r#"fn main() {
    let queue = crossbeam_queue::ArrayQueue::<u8>::new(1);
    let cell = crossbeam_utils::atomic::AtomicCell::new(queue.capacity());
    print!("{queue:?} {cell:?}");
}"#;

const DEPENDENCIES: &str = "[dependencies]\ncrossbeam-queue = '0.3'\ncrossbeam-utils = '0.8'\n";
const QUEUE: &str = "vendor/crossbeam-queue/src/array_queue.rs";
const CELL: &str = "vendor/crossbeam-utils/src/atomic/atomic_cell.rs";

/// A project with the releases that this workspace has locked in its folder `vendor`.
fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("Cargo.toml", manifest("app", "2021", DEPENDENCIES)).write("src/main.rs", MAIN);
    sandbox.write("Cargo.lock", fs::read(repository("Cargo.lock")).unwrap());
    run(sandbox.command(env!("CARGO")).args(["vendor", "--offline"]), "").succeeds();
    sandbox
}

fn edit(sandbox: &Sandbox, file: &str, from: &str, to: &str) {
    let text = fs::read_to_string(sandbox.path(file)).unwrap();
    assert!(text.contains(from), "no {from} in {file}");
    sandbox.write(file, text.replace(from, to));
}

#[test]
fn each_edit_to_a_patched_copy_of_a_release_takes_effect() {
    let sandbox = project();
    let patches = "[patch.crates-io]\ncrossbeam-queue.path = 'vendor/crossbeam-queue'\n\
        crossbeam-utils.path = 'vendor/crossbeam-utils'";
    sandbox.write("Cargo.toml", manifest("app", "2021", &[DEPENDENCIES, patches].concat()));
    for package in ["queue", "utils"] {
        sandbox.write(&format!("vendor/crossbeam-{package}/Cargo.toml.orig"), "");
    }
    build(&sandbox, &["--offline"]).succeeds().complains("is not a published release");
    assert_eq!(build(&sandbox, &["--offline"]).succeeds().stderr, "");

    edit(&sandbox, QUEUE, "\"ArrayQueue { .. }\"", "\"my queue\"");
    edit(&sandbox, CELL, "debug_struct(\"AtomicCell\")", "debug_struct(\"MyCell\")");
    sandbox.rdbg(&["record", "--offline"]).succeeds().says("my queue MyCell { value: 1 }");
    // The hooks are still there, or the cell would be recorded as the integer inside it.
    sandbox.rdbg(&["debug", "run.rdbg", "-c", "objects"]).succeeds().says("AtomicCell = 1");
}

#[test]
fn a_vendored_release_has_its_stand_in_until_it_is_edited() {
    let sandbox = project();
    let config = "[source.crates-io]\nreplace-with = 'here'\n[source.here]\ndirectory = 'vendor'\n";
    sandbox.write(".cargo/config.toml", config);
    let first = build(&sandbox, &[]).succeeds().stderr;
    assert!(!first.contains("warning"), "{first}");
    assert_eq!(build(&sandbox, &[]).succeeds().stderr, "");

    edit(&sandbox, QUEUE, "\"ArrayQueue { .. }\"", "\"my queue\"");
    edit(&sandbox, CELL, "debug_struct(\"AtomicCell\")", "debug_struct(\"MyCell\")");
    for package in ["queue", "utils"] {
        let file = format!("vendor/crossbeam-{package}/.cargo-checksum.json");
        let mut checksums: serde_json::Value =
            serde_json::from_slice(&fs::read(sandbox.path(&file)).unwrap()).unwrap();
        checksums["files"] = serde_json::json!({});
        sandbox.write(&file, checksums.to_string());
    }
    build(&sandbox, &[]).succeeds().complains("may have been edited");
    assert_eq!(run_built(&sandbox), "my queue MyCell { value: 1 }");
}
