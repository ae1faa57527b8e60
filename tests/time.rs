//! The virtual clock, lateness, and seeded randomness.

use serde_json::{Value as Json, json};

use crate::support::{Output, Sandbox};

const SCENARIOS: &str = "tests/time/scenarios.rs";

/// Searches one scenario, for up to `runs` runs.
fn explore(sandbox: &Sandbox, flags: &[&str], scenario: &str, runs: &str) -> Output {
    let limits = ["explore", SCENARIOS, "--timeout", "250", "--runs", runs];
    sandbox.copy(SCENARIOS).rdbg(&[&limits, flags, &["--", scenario]].concat())
}

fn report(flags: &[&str], scenario: &str) -> Json {
    explore(&Sandbox::new(), &[flags, &["--json"]].concat(), scenario, "300").json()
}

#[test]
#[ignore = "slow"]
fn a_program_that_no_delay_within_the_slack_can_fail_passes() {
    for scenario in [
        "generous-timeout",
        "long-sleep",
        "outlived",
        "watchdog",
        "named-after-the-time",
        "back-pressure",
        "read-before-a-write",
        "through-libc",
    ] {
        let report = report(&[], scenario);
        assert!(report["outcome"] == "ok" && report["runs"] != 0, "{scenario}: {report}");
    }
}

#[test]
fn busy_threads_do_not_stop_the_clock() {
    for scenario in ["runs-for-a-while", "stopped-by-a-sleeper"] {
        explore(&Sandbox::new(), &[], scenario, "3").succeeds().says("No failure in 3 runs");
    }
}

#[test]
fn a_wait_that_is_not_recorded_takes_time() {
    explore(&Sandbox::new(), &[], "waits-unrecorded", "3").succeeds().says("No failure in 3 runs");
}

#[test]
fn a_hunt_varies_where_the_clock_starts() {
    assert_eq!(report(&[], "seeded-with-the-time")["outcome"], "panic");
}

#[test]
fn a_failure_that_needs_a_late_thread_says_who_by_how_much_and_what_it_outlasts() {
    let sandbox = Sandbox::new();
    let text = explore(&sandbox, &["-o", "run.rdbg"], "short-sleep", "300").exits_with(1).stdout;
    let expected = "It fails only if t1 is 20 ms late, so that it outlasts the sleep at tests/time/scenarios.rs:";
    assert!(text.lines().nth(1).unwrap().starts_with(expected), "{text}");
    assert!(text.contains("a thread that is late decides") && !text.contains("the race"), "{text}");
    assert_eq!(sandbox.rdbg(&["replay", "--json", "run.rdbg"]).json()["diverged"], false);
    sandbox
        .rdbg_with_input(&["debug", "--live", "run.rdbg"], "explain\nflip\ncontinue\n")
        .says("t1 is 20 ms late")
        .says("The run ended normally");

    let timeout = report(&[], "short-timeout");
    assert_eq!((&timeout["late_ms"], &timeout["failure"]["thread"]), (&json!(50), &json!("main")));
}

#[test]
fn the_slack_bounds_lateness_and_a_verdict_says_when_it_did() {
    for (slack, scenario) in
        [("0", "short-sleep"), ("10ms", "short-sleep"), ("300ms", "generous-timeout")]
    {
        let report = report(&["--slack", slack], scenario);
        assert_eq!(
            (&report["outcome"], &report["assumes"]),
            (&json!("ok"), &json!(["plain-memory", "slack"]))
        );
    }
    assert_eq!(report(&["--slack", "2.5s"], "long-sleep")["late_ms"], 2000);
    assert_eq!(report(&["--slack", "unlimited"], "generous-timeout")["late_ms"], 3_600_000);
    explore(&Sandbox::new(), &["--slack", "5"], "outlived", "1")
        .exits_with(2)
        .complains("with its unit");
}

#[test]
fn a_flip_takes_fresh_readings() {
    let report = report(&[], "waits-for-a-lock");
    assert_eq!((&report["race"]["object"], &report["late_ms"]), (&json!("LOCK"), &json!(0)));
}

#[test]
fn a_test_without_a_harness_has_the_virtual_clock() {
    let sandbox = Sandbox::new();
    let manifest =
        "[package]\nname = 'it'\nedition = '2021'\n[[test]]\nname = 'own'\nharness = false";
    let test = "fn main() {
        let (start, hour) = (std::time::Instant::now(), std::time::Duration::from_secs(3600));
        std::thread::sleep(hour);
        assert!(start.elapsed() >= hour && start.elapsed() < hour + hour / 1000);
    }";
    sandbox.write("Cargo.toml", manifest).write("tests/own.rs", test);
    sandbox.rdbg(&["explore", "--test", "own"]).succeeds().says("cover every execution");
}

#[test]
fn a_hunt_varies_what_is_drawn_and_a_replay_repeats_it() {
    let sandbox = Sandbox::new();
    for scenario in ["hash-order", "one-in-fifty"] {
        explore(&sandbox, &["-o", "run.rdbg"], scenario, "5000").exits_with(1);
        let replay = sandbox.rdbg(&["replay", "--json", "run.rdbg"]).json();
        assert_eq!((&replay["outcome"], &replay["diverged"]), (&json!("panic"), &json!(false)));
    }
    let record = || sandbox.rdbg(&["record", SCENARIOS, "--", "draws"]).succeeds().stdout;
    let (earlier, drawn) = (record(), record());
    assert_eq!(sandbox.rdbg(&["replay", "run.rdbg"]).succeeds().stdout, drawn);
    let both = earlier + &drawn;
    let words = both.split(|it: char| !it.is_ascii_digit()).filter(|it| !it.is_empty());
    assert_eq!(std::collections::BTreeSet::from_iter(words).len(), 16, "{both}");
}

#[test]
fn a_failure_without_race_or_lateness_is_checked_against_a_free_run() {
    let report = explore(&Sandbox::new(), &[], "sees-the-scheduler", "9").exits_with(1);
    assert!(!report.says("rdbg's model is the suspect").stdout.contains("every schedule"));
}

#[test]
#[ignore = "slow"]
fn no_clock_goes_back_and_no_wait_is_short_under_any_strategy_or_after_any_flip() {
    let (sandbox, program) = (Sandbox::new(), "tests/time/random_timing.rs");
    sandbox.copy(program).rdbg(&["build", program, "-o", "timing"]).succeeds();
    let scale = std::env::var("RDBG_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let mut flips = 0;
    for seed in (0..8 * scale).map(|seed: u64| seed.to_string()) {
        let slack = if seed.ends_with(['0', '2', '4']) { "unlimited" } else { "5ms" };
        let search = ["explore", "./timing", "--runs", "100", "--timeout", "250", "--slack", slack];
        let _ = std::fs::remove_file(sandbox.path("scheduled.rdbg"));
        sandbox.rdbg(&[&search[..], &["-o", "scheduled.rdbg", "--", &seed]].concat()).succeeds();
        sandbox.rdbg(&["record", "./timing", "-o", "free.rdbg", "--", &seed]).succeeds();
        for file in ["scheduled.rdbg", "free.rdbg"] {
            let replay = sandbox.rdbg(&["replay", "--json", file]).json();
            assert_eq!(
                (&replay["outcome"], &replay["diverged"]),
                (&json!("ok"), &json!(false)),
                "{seed}"
            );
            let history = rdbg::history::History::of(
                &rdbg::recording::Recording::read(&*std::fs::read(sandbox.path(file)).unwrap())
                    .unwrap(),
            );
            for race in history.races(history.principal_run().unwrap()) {
                let Some(loser) = race.second.event else { continue };
                let commands = format!("flip {loser}\ncontinue\n");
                let after = sandbox.rdbg_with_input(&["debug", "--live", file], &commands);
                assert!(
                    after.stdout.contains("The run ended normally"),
                    "{seed} {file} {commands}{after:?}"
                );
                flips += 1;
            }
        }
    }
    assert!(flips > 20, "{flips}");
}
