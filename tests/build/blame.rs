//! Whose fault a failed build is said to be, and the ways past those that are rdbg's.

use std::fs;

use super::{RDBG, build, build_and_run, manifest, run_built};
use crate::support::{Output, Sandbox, repository, run};

const OURS: &str = "it builds without rdbg, so the fault is rdbg's";

/// A recorded lock is larger than std's.
const ASSUMES_A_SIZE: &str = "const _: () = assert!(size_of::<std::sync::Mutex<()>>() <= 8);";

/// Builds with the settings that `failure` recommends, and returns them.
fn follow_advice(sandbox: &Sandbox, failure: Output) -> String {
    let stderr = failure.exits_with(2).complains(OURS).stderr;
    let (_, advice) = stderr.split_once("To get past it, set ").expect(&stderr);
    let (settings, _) = advice.split_once(", with which it builds").unwrap();
    let mut command = sandbox.command(RDBG);
    command.envs(settings.split(' ').map(|setting| setting.split_once('=').unwrap()));
    run(command.args(["build", "--offline", "-o", "built"]), "").succeeds();
    settings.to_owned()
}

#[test]
fn a_file_is_told_to_leave_out_what_only_rdbg_refuses() {
    let sandbox = Sandbox::new();
    let main = format!("{ASSUMES_A_SIZE} fn main() {{ print!(\"ran\") }}");
    sandbox.write("main.rs", &main);
    build(&sandbox, &["main.rs"]).exits_with(2).complains(OURS).complains("#[cfg(not(rdbg))]");
    sandbox.write("main.rs", format!("#[cfg(not(rdbg))] {main}"));
    assert_eq!(build_and_run(&sandbox, &["main.rs"]), "ran");

    sandbox.write("main.rs", "fn main() { let _: std::sync::Mutex<u8> = 1; }");
    let own = build(&sandbox, &["main.rs"]).exits_with(2).stderr;
    assert!(own.ends_with("error: main.rs does not compile\n"), "{own}");
    sandbox.write("main.rs", "fn main() { #[cfg(rdbg)] missing(); }");
    build(&sandbox, &["main.rs"]).exits_with(2).complains("unless it lies in code that only");
}

#[test]
fn a_dependency_that_only_rdbg_refuses_is_left_unrecorded_with_those_that_share_its_types() {
    let sandbox = Sandbox::new();
    let tight = format!(
        "{ASSUMES_A_SIZE} pub static LOCK: std::sync::Mutex<u8> = std::sync::Mutex::new(7);"
    );
    let user = "pub fn get() -> u8 { *std::sync::Mutex::lock(&tight::LOCK).unwrap() }";
    sandbox
        .write("Cargo.toml", manifest("app", "2021", "[dependencies]\nits-user.path = 'user'"))
        .write("src/main.rs", "fn main() { print!(\"{}\", its_user::get()) }")
        .write(
            "user/Cargo.toml",
            manifest("its-user", "2021", "[dependencies]\ntight.path = '../tight'"),
        )
        .write("user/src/lib.rs", user)
        .write("tight/Cargo.toml", manifest("tight", "2021", ""))
        .write("tight/src/lib.rs", &tight);
    let settings = follow_advice(&sandbox, build(&sandbox, &[]));
    assert_eq!(settings, "RDBG_UNRECORDED_CRATES=its-user,tight");
    assert_eq!(run_built(&sandbox), "7");

    // What rdbg tried must not linger in the build that has no such settings.
    sandbox.write("src/main.rs", "fn main() { missing() }");
    let own = build(&sandbox, &[]).exits_with(2).complains("could not compile `tight`").stderr;
    assert!(own.ends_with("error: cannot build the binary `app`\n"), "{own}");

    sandbox.write("src/main.rs", "fn main() { print!(\"{}\", its_user::get()) }");
    sandbox.write("tight/src/lib.rs", format!("#[cfg(not(rdbg))] {tight}"));
    assert_eq!(build_and_run(&sandbox, &[]), "7");
}

#[test]
fn a_program_that_a_stand_in_does_not_suit_is_told_to_use_the_real_crate() {
    let sandbox = Sandbox::new();
    // The real queue keeps its two ends in separate cache lines.
    let main = "const _: () = assert!(align_of::<crossbeam_queue::SegQueue<u8>>() >= 32);
        fn main() { print!(\"ran\") }";
    sandbox
        .write("Cargo.toml", manifest("app", "2021", "[dependencies]\ncrossbeam-queue = '0.3'"))
        .write("Cargo.lock", fs::read(repository("Cargo.lock")).unwrap())
        .write("src/main.rs", main);
    let settings = follow_advice(&sandbox, build(&sandbox, &["--offline"]));
    assert!(settings.starts_with("RDBG_REAL_CRATES=crossbeam-queue"), "{settings}");
    assert_eq!(run_built(&sandbox), "ran");
}
