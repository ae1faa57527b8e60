//! The recorded types behave as std's do: one program prints the same against each.

use std::fs;

use crate::support::{Sandbox, repository, run};

const PROGRAM: &str = "tests/fidelity/behaviour.rs";

fn rustc(sandbox: &Sandbox, arguments: &[&str]) {
    let mut command = sandbox.command("rustc");
    command.args(arguments).env("CARGO_PKG_VERSION", env!("CARGO_PKG_VERSION"));
    run(&mut command, "").succeeds();
}

/// Checks that the executable `recorded` prints what the program does with std, recording or not.
fn assert_faithful(sandbox: &Sandbox) {
    let transcript = |executable: &str, recording: Option<&str>| {
        let mut command = sandbox.command(sandbox.path(executable));
        command.env("RUST_BACKTRACE", "0").envs(recording.map(|path| ("RDBG_RECORD", path)));
        run(&mut command, "").succeeds().stdout
    };
    rustc(sandbox, &[repository(PROGRAM).to_str().unwrap(), "--edition=2021", "-o", "plain"]);
    let expected = transcript("plain", None);
    assert!(expected.contains("&leaders => 20\n"), "{expected}");

    for recording in [None, Some("run.rdbg")] {
        let actual = transcript("recorded", recording);
        let differences: Vec<_> = (expected.lines().zip(actual.lines()))
            .filter(|(expected, actual)| expected != actual)
            .map(|(expected, actual)| format!(" std: {expected}\nrdbg: {actual}\n"))
            .collect();
        assert!(actual == expected, "recording to {recording:?}:\n{}", differences.concat());
    }
    assert_eq!(sandbox.rdbg(&["info", "run.rdbg", "--json"]).succeeds().json()["outcome"], "ok");
}

#[test]
fn the_facade_behaves_as_std_does() {
    let sandbox = Sandbox::new();
    sandbox.copy(PROGRAM).rdbg(&["build", PROGRAM, "-o", "recorded"]).succeeds();
    assert_faithful(&sandbox);
}

#[test]
#[ignore = "slow"]
fn the_library_behaves_as_std_does_on_stable() {
    let sandbox = Sandbox::new();
    let library = |source: &str, more: &[&str]| {
        let source = repository(source);
        let arguments = [source.to_str().unwrap(), "--edition=2024", "--crate-type=lib"];
        rustc(&sandbox, &[&arguments, more].concat());
    };
    library("rdbg-runtime/format/src/lib.rs", &["--crate-name=rdbg_format"]);
    library("rdbg-runtime/src/lib.rs", &["--crate-name=rdbg", "--extern=rdbg_format", "-L."]);
    sandbox
        .write("recorded.rs", fs::read_to_string(repository(PROGRAM)).unwrap() + "use rdbg::std;");
    rustc(&sandbox, &["recorded.rs", "--edition=2021", "--extern=rdbg", "-L."]);
    assert_faithful(&sandbox);
}
