//! Replays and live runs of programs that do not repeat exactly.

use std::fs;

use serde_json::json;

use crate::support::Sandbox;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("program.rs", include_str!("replays/program.rs"));
    sandbox
}

#[test]
fn a_run_goes_on_with_values_of_its_own() {
    let sandbox = sandbox();
    for (case, variable) in [("stored", "LAST"), ("initial", "port")] {
        sandbox.rdbg(&["explore", "program.rs", "-o", "run.rdbg", "--", case]).exits_with(1);
        let replay = sandbox.rdbg(&["replay", "run.rdbg", "--json"]).succeeds().json();
        assert_eq!((&replay["outcome"], &replay["diverged"]), (&json!("panic"), &json!(false)));
        assert!(replay["value_difference"].as_str().unwrap().contains(variable), "{replay}");

        let mut debugger = sandbox.debug(&["--live", "run.rdbg"]);
        let recorded = debugger.value(variable);
        assert!(debugger.refused("check").contains(&recorded));
        let (flip, end) = (debugger.ok("flip"), debugger.ok("continue"));
        assert!(end["outcome"] == "ok" && flip["value_difference"].is_object(), "{flip} {end}");
        assert_eq!(debugger.value(variable), fs::read_to_string(sandbox.path("id")).unwrap());
        assert!(!debugger.ok("objects").to_string().contains("shards#3"));
        debugger.ok("end");
        assert_eq!(debugger.value(variable), recorded);

        let commands = ["debug", "--live", "run.rdbg", "-c", "flip", "-c", "continue"];
        let prompt = sandbox.rdbg(&commands).says("This is the end. The run ended normally");
        assert_eq!(prompt.stdout.matches("A value differs").count(), 1, "{}", prompt.stdout);
    }
}

#[test]
fn a_value_that_changes_the_course_is_a_divergence_at_the_first_other_step() {
    let sandbox = sandbox();
    sandbox.write("input", "2").rdbg(&["record", "program.rs", "--", "decides"]);
    sandbox.write("input", "3").rdbg(&["replay", "run.rdbg"]).succeeds().complains("still happens");
    sandbox
        .write("input", "1")
        .rdbg(&["replay", "run.rdbg"])
        .exits_with(1)
        .complains("can no longer happen")
        .complains("and now its next step was `read COUNT: 0`")
        .complains("was `LAST=2`")
        .complains("ended normally");
    let refusal = sandbox.debug(&["--live", "run.rdbg"]).refused("check");
    assert!(refusal.contains("panic") && refusal.contains("read COUNT"), "{refusal}");
}

#[test]
fn live_steps_go_on_through_several_runs() {
    let sandbox = sandbox();
    sandbox.rdbg(&["explore", "program.rs", "-o", "run.rdbg", "--", "stored"]).exits_with(1);
    let mut debugger = sandbox.debug(&["--live", "run.rdbg"]);
    // A flip by hand, since `flip` would run the program to its end.
    let race = debugger.ok("explain")["race"].clone();
    let of = |side: &str, key: &str| race[side][key].as_str().unwrap();
    debugger.ok(&format!("rollback {}", of("second", "id")));
    debugger.ok(&format!("rollback {}", of("first", "id")));
    debugger.ok(&format!("step {}", of("second", "thread")));
    let winner = of("first", "thread");
    let mut values = vec![debugger.value("LAST")];
    for _ in 0..2 {
        assert!(debugger.ok(&format!("step {winner}"))["value_difference"].is_object());
        values.push(debugger.value("LAST"));
    }
    values.dedup();
    assert_eq!(values.len(), 3);
    assert_eq!(debugger.ok("continue")["outcome"], "ok");
    assert_eq!(debugger.value("LAST"), fs::read_to_string(sandbox.path("id")).unwrap());
}

#[test]
fn a_background_thread_may_get_less_far_unless_another_depends_on_it() {
    let sandbox = sandbox();
    let replay = |case| {
        sandbox.write("input", "2").rdbg(&["record", "program.rs", "--", case]).succeeds();
        sandbox.write("input", "1").rdbg(&["replay", "run.rdbg", "--json"]).json()
    };
    let detached = replay("detached");
    assert_eq!(detached["diverged"], false, "{detached}");
    assert!(detached["background"].as_str().unwrap().contains("ended before t1"), "{detached}");
    assert_eq!(replay("awaited")["diverged"], true);
}

#[test]
fn a_background_thread_that_gives_an_object_another_name_is_no_divergence() {
    let sandbox = Sandbox::new();
    sandbox.write("Cargo.toml", "[package]\nname = 'suite'\nedition = '2021'\n").write(
        "src/lib.rs",
        "use std::sync::{Arc, atomic::{AtomicBool, Ordering::SeqCst}};
        struct Server { close: Arc<AtomicBool> }
        #[test]
        fn detached() {
            let stops = std::fs::read(\"input\").unwrap().len() > 0;
            let trigger = Arc::new(AtomicBool::new(false));
            trigger.load(SeqCst);
            let server = Server { close: trigger };
            std::thread::spawn(move || {
                stops.then(|| server.close.store(true, SeqCst));
                loop { std::thread::park() }
            });
        }",
    );
    sandbox.write("input", "").rdbg(&["record", "--lib"]).succeeds();
    sandbox.write("input", "1").rdbg(&["replay", "run.rdbg"]).succeeds().complains("got further");
}

#[test]
fn a_thread_that_outlives_its_test_may_get_further() {
    let sandbox = Sandbox::new();
    sandbox.write("Cargo.toml", "[package]\nname = 'suite'\nedition = '2021'\n").write(
        "src/lib.rs",
        "#[test]
        fn detached() {
            let rounds = std::fs::read(\"input\").unwrap().len();
            std::thread::spawn(move || {
                (0..rounds).for_each(|_| drop(std::sync::Mutex::new(0).lock()));
                std::thread::park();
            });
        }",
    );
    sandbox.write("input", "").rdbg(&["record", "--lib"]).succeeds();
    sandbox
        .write("input", "123")
        .rdbg(&["replay", "run.rdbg"])
        .succeeds()
        .complains("got further before the process ended");
}

#[test]
fn a_target_and_the_programs_arguments_can_be_given_together() {
    let sandbox = sandbox();
    sandbox.write("input", "2").rdbg(&["record", "program.rs", "--", "decides"]);
    sandbox.rdbg(&["replay", "run.rdbg", "program.rs", "--", "decides"]).succeeds();
    sandbox.rdbg(&["debug", "program.rs", "-c", "print LAST", "--", "decides"]).says("LAST = 2");
}
