//! `rdbg test` beside `cargo nextest run`, on tests that have nothing to interleave.

use std::fs;

use super::{Bench, heading, median, row, time};

const TESTS: usize = 500;
const ROUNDS: usize = 7;

pub fn measure(bench: &Bench) {
    let project = bench.folder.join("suite");
    fs::create_dir_all(project.join("src")).unwrap();
    let manifest = "[package]\nname = \"suite\"\nedition = \"2021\"\n[workspace]\n";
    fs::write(project.join("Cargo.toml"), manifest).unwrap();
    // A lock and a `HashMap` give each test events, and random values that a hunt would vary.
    let test = |number| {
        format!(
            "#[test] fn test_{number}() {{
                let map = std::sync::Mutex::new(std::collections::HashMap::new());
                (0..10).for_each(|key| _ = map.lock().unwrap().insert(key, {number}));
                assert_eq!(map.lock().unwrap().len(), 10);
            }}\n"
        )
    };
    fs::write(project.join("src/lib.rs"), String::from_iter((0..TESTS).map(test))).unwrap();

    let mut commands = [bench.rdbg(&["test"]), bench.command("cargo")];
    commands[1].args(["nextest", "run"]).env_remove("CARGO_TARGET_DIR");
    // The first round builds. The two take turns, so that other load falls on both.
    let rounds = Vec::from_iter(
        (0..=ROUNDS)
            .map(|_| commands.each_mut().map(|command| time(command.current_dir(&project)))),
    );
    assert!(rounds.iter().all(|[ours, _]| ours.1), "rdbg test fails in {}", project.display());
    let [ours, theirs] =
        [0, 1].map(|tool| median(rounds[1..].iter().map(|it| it[tool].0).collect()));
    let (theirs, ratio) = match rounds.iter().all(|[_, theirs]| theirs.1) {
        true => (format!("{theirs:.2?}"), format!("{:.1}×", ours.div_duration_f64(theirs))),
        false => ("not installed".into(), String::new()),
    };
    heading(&["Sequential tests", "`rdbg test`", "`cargo nextest run`", "Ratio"]);
    row(&[TESTS.to_string(), format!("{ours:.2?}"), theirs, ratio]);
}
