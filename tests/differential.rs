//! The recorded types do what the real ones do, on the random sequences of `differential/`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use rdbg::format::variable;
use rdbg::scheduler::{Circumstances, Plan, Policy};

use crate::ecosystem::PROJECT;
use crate::support::{Sandbox, run};

/// How many sequences each primitive gets. `RDBG_TEST_SCALE` multiplies that, for a longer soak.
const SEQUENCES: u32 = 25;

/// The program, built by Cargo alone and by rdbg.
static EXECUTABLES: LazyLock<[PathBuf; 2]> = LazyLock::new(|| {
    let (sandbox, recorded) = (Sandbox::new(), PROJECT.join("differential"));
    let mut cargo = sandbox.command("cargo");
    cargo.current_dir(&*PROJECT).args(["build", "--bin=differential", "--target-dir=target"]);
    run(&mut cargo, "").succeeds();
    let manifest = PROJECT.join("Cargo.toml");
    let [manifest, output] = [&manifest, &recorded].map(|path| path.to_str().unwrap());
    sandbox
        .rdbg(&["build", "--manifest-path", manifest, "--bin=differential", "-o", output])
        .succeeds();
    [PROJECT.join("target/debug/differential"), recorded]
});

type Variables = &'static [(&'static str, &'static str)];

/// The ways to run the recorded types.
const IDLE: Variables = &[];
const RECORDING: Variables = &[(variable::RECORD, "run.rdbg")];
const SCHEDULED: Variables = &[(variable::RECORD, "run.rdbg"), (variable::PLAN, "plan")];

fn assert_same(subject: &str) {
    assert_same_when(subject, &[IDLE, RECORDING, SCHEDULED]);
}

fn assert_same_when(subject: &str, ways: &[Variables]) {
    let sandbox = Sandbox::new();
    let scale = std::env::var("RDBG_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let transcript = |executable: &Path, variables: Variables| {
        let mut command = sandbox.command(executable);
        command.args([subject, &(SEQUENCES * scale).to_string()]).envs(variables.iter().copied());
        run(&mut command, "")
    };
    let [real, recorded] = &*EXECUTABLES;
    let expected = transcript(real, &[]).succeeds().stdout;
    assert!(expected.contains("the other thread =>"), "{expected}");

    let plan = Plan::new(Circumstances::default(), Vec::new(), Policy::Fair);
    fs::write(sandbox.path("plan"), plan.encode()).unwrap();
    for variables in ways {
        let actual = transcript(recorded, variables);
        if let Some(difference) = first_difference(&expected, &actual.stdout) {
            panic!("{subject} with {variables:?}:\n{difference}\n{}", actual.stderr);
        }
        actual.succeeds();
    }
}

/// The first sequence in which two transcripts differ, up to the line where they do.
fn first_difference(expected: &str, actual: &str) -> Option<String> {
    let [expected, actual] =
        [expected, actual].map(|text| text.lines().chain(["(no more)"]).collect::<Vec<_>>());
    let line = expected.iter().zip(&actual).position(|(expected, actual)| expected != actual)?;
    let start = expected[..line].iter().rposition(|it| it.starts_with("seed")).unwrap_or(0);
    let before = expected[start..line].join("\n");
    Some(format!("{before}\nreal: {}\nrdbg: {}", expected[line], actual[line]))
}

#[test]
#[ignore = "slow"]
fn locks_and_onces_of_std() {
    assert_same("std");
}

#[test]
#[ignore = "slow"]
fn channels_and_parking_of_std() {
    assert_same("std-channels");
    // A scheduled `recv` uses up the token only once a search has seen that this matters.
    assert_same_when("std-parking", &[IDLE, RECORDING]);
}

#[test]
#[ignore = "slow"]
fn parking_lot() {
    assert_same("parking_lot-0.12");
    assert_same("parking_lot-0.13");
}

#[test]
#[ignore = "slow"]
fn crossbeam() {
    assert_same("crossbeam");
}
