//! Searching schedules, replaying them, and explaining what they show.

use serde_json::Value as Json;

use crate::support::Sandbox;

const LOST_UPDATE: &str = "examples/lost_update.rs";

fn explore(source: &str, flags: &[&str]) -> Json {
    let sandbox = Sandbox::new();
    sandbox
        .write("program.rs", source)
        .rdbg(&[&["explore", "program.rs", "--json"], flags].concat())
        .json()
}

/// A sandbox with a failing run of the lost update in `run.rdbg`.
fn lost_update() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .copy(LOST_UPDATE)
        .rdbg(&["explore", LOST_UPDATE, "-o", "run.rdbg"])
        .exits_with(1)
        .says("the race on BALANCE decides");
    sandbox
}

fn edit(sandbox: &Sandbox, file: &str, from: &str, to: &str) {
    let text = std::fs::read_to_string(sandbox.path(file)).unwrap();
    assert!(text.contains(from));
    sandbox.write(file, text.replace(from, to));
}

#[test]
#[ignore = "slow"]
fn all_visits_each_execution_once_however_it_is_split() {
    let sandbox = Sandbox::new();
    sandbox
        .copy("tests/programs/counts.rs")
        .rdbg(&["build", "tests/programs/counts.rs", "-o", "counts"])
        .succeeds();
    let count = |flags: &[&str], name, n| {
        let report = sandbox
            .rdbg(&[&["explore", "--all", "--json", "./counts"], flags, &["--", name, n]].concat())
            .succeeds()
            .json();
        assert_eq!(report["complete"], true, "{name} {n}");
        assert!(report["abandoned"] == 0 || flags.contains(&"--shard"), "{name} {n}: {report}");
        report["runs"].as_u64().unwrap()
    };
    for (name, n, executions) in [
        ("readers", "5", 32),
        ("pair", "3", 20),
        ("counter", "4", 24),
        ("counters", "3", 36),
        ("lastzero", "5", 64),
        ("indexer", "12", 8),
    ] {
        assert_eq!(count(&[], name, n), executions, "{name}");
        assert_eq!(count(&["--jobs", "3"], name, n), executions, "{name}");
        let shards = ["1/3", "2/3", "3/3"].map(|shard| count(&["--shard", shard], name, n));
        assert_eq!(shards.iter().sum::<u64>(), executions, "{name}: {shards:?}");
    }
    assert_eq!(count(&[], "apart", "100"), 1);
}

#[test]
fn a_hunt_lets_one_thread_beat_a_crowd_with_any_number_of_jobs() {
    const CROWDS: &str = "rdbg-cli/benches/loads/crowds.rs";
    let sandbox = Sandbox::new();
    sandbox.copy(CROWDS).rdbg(&["build", CROWDS, "-o", "crowds"]).succeeds();
    for kind in ["accessors", "channels"] {
        let [one, three] = ["1", "3"].map(|jobs| {
            let hunt =
                ["explore", "--json", "--runs", "25", "-j", jobs, "./crowds", "--", kind, "16"];
            sandbox.rdbg(&hunt).exits_with(1).json()["runs"].clone()
        });
        assert_eq!(one, three, "{kind}");
    }
}

#[test]
fn a_hunt_that_finds_nothing_says_whether_it_was_still_finding_anything_new() {
    let sandbox = Sandbox::new();
    sandbox
        .copy("tests/programs/counts.rs")
        .rdbg(&["build", "tests/programs/counts.rs", "-o", "counts"])
        .succeeds();
    let hunt = |flags: &[&str]| {
        sandbox.rdbg(&[&["explore", "./counts"], flags, &["--", "counter", "6"]].concat())
    };
    hunt(&["--runs", "1"]).succeeds().says("behaviours, and was still finding new ones.");
    hunt(&["--runs", "60"]).succeeds().says("and no new one in the later half of its runs.");
    let [early, late] = ["1", "60"].map(|runs| hunt(&["--json", "--runs", runs]).json());
    assert_eq!([&early["still_finding"], &late["still_finding"]], [true, false]);
    assert!(early["behaviours"].as_u64().unwrap() <= late["behaviours"].as_u64().unwrap());
}

#[test]
fn spin_loops_end_and_sleeps_take_no_time() {
    let report = explore(
        "use std::{sync::atomic::{AtomicBool, Ordering::SeqCst}, thread, time::*};
        static READY: AtomicBool = AtomicBool::new(false);
        fn main() {
            let start = Instant::now();
            let setter = thread::spawn(|| { thread::sleep(Duration::from_secs(36_000)); READY.store(true, SeqCst) });
            while !READY.load(SeqCst) { std::hint::spin_loop() }
            assert!(start.elapsed() >= Duration::from_secs(36_000));
            setter.join().unwrap();
        }",
        &["--all"],
    );
    assert_eq!((&report["outcome"], &report["complete"]), (&"ok".into(), &false.into()));
    assert!(report["reason"].as_str().unwrap().contains("loop"));
}

#[test]
fn a_thread_that_blocks_in_unrecorded_code_does_not_hang_the_search() {
    let report = explore(
        "unsafe extern \"C\" { fn sem_wait(at: usize) -> i32; fn sem_post(at: usize) -> i32; }
        fn main() {
            let semaphore = Box::into_raw(Box::new([0_u64; 4])) as usize;
            let other = std::thread::spawn(move || unsafe { sem_post(semaphore) });
            unsafe { sem_wait(semaphore) };
            other.join().unwrap();
        }",
        &["--all"],
    );
    assert_eq!((&report["outcome"], &report["complete"]), (&"ok".into(), &false.into()));
}

#[test]
fn notify_one_may_wake_any_waiter() {
    let report = explore(
        "use std::{sync::*, thread};
        static STATE: Mutex<(u32, Option<u32>)> = Mutex::new((0, None));
        static GO: Condvar = Condvar::new();
        static CHANGED: Condvar = Condvar::new();
        fn main() {
            for _ in 0..2 {
                thread::spawn(|| {
                    let mut state = STATE.lock().unwrap();
                    let place = state.0;
                    state.0 += 1;
                    CHANGED.notify_all();
                    GO.wait(state).unwrap().1 = Some(place);
                    CHANGED.notify_all();
                });
            }
            let state = CHANGED.wait_while(STATE.lock().unwrap(), |it| it.0 < 2).unwrap();
            GO.notify_one();
            assert_eq!(CHANGED.wait_while(state, |it| it.1.is_none()).unwrap().1, Some(0));
        }",
        &["--all"],
    );
    assert_eq!(report["failures"].as_u64().unwrap() * 2, report["runs"]);
}

#[test]
fn spurious_wake_ups_and_failures_come_with_a_flag() {
    let waits_once = "use std::sync::*;
        static READY: Mutex<bool> = Mutex::new(false);
        static CHANGED: Condvar = Condvar::new();
        fn main() {
            let ready = READY.lock().unwrap();
            std::thread::spawn(|| { *READY.lock().unwrap() = true; CHANGED.notify_one() });
            assert!(*CHANGED.wait(ready).unwrap());
        }";
    let tries_once = "use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
        fn main() { AtomicU8::new(0).compare_exchange_weak(0, 1, SeqCst, SeqCst).unwrap(); }";
    for program in [waits_once, tries_once] {
        assert_eq!(explore(program, &["--all"])["outcome"], "ok");
        assert_eq!(explore(program, &["--all", "--spurious"])["outcome"], "panic");
    }
}

#[test]
#[ignore = "slow"]
fn a_timed_wait_may_wake_spuriously_and_may_still_time_out() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "program.rs",
        r#"use std::{sync::*, time::*};
        fn main() {
            let (lock, changed, time) = (Mutex::new(()), Condvar::new(), Duration::from_secs(5));
            let (guard, start) = (lock.lock().unwrap(), Instant::now());
            let once = |guard| changed.wait_timeout(guard, time).unwrap().1.timed_out();
            assert!(match &*std::env::args().nth(1).unwrap() {
                "times-out" => once(guard),
                "wakes" => !once(guard),
                "is-early" => once(guard) == (start.elapsed() >= time),
                "follows-its-notify" => std::thread::scope(|scope| {
                    scope.spawn(|| { drop(lock.lock()); std::thread::sleep(time); changed.notify_one() });
                    drop(changed.wait(guard));
                    start.elapsed() >= time
                }),
                _ => {
                    let result = changed.wait_timeout_while(guard, time, |_| true).unwrap().1;
                    result.timed_out() && (time..time * 2).contains(&start.elapsed())
                }
            });
        }"#,
    );
    let outcome = |flags: &[&str], case| {
        let arguments = [&["explore", "program.rs", "--json"], flags, &["--", case]].concat();
        sandbox.rdbg(&arguments).json()["outcome"].clone()
    };
    assert_eq!(outcome(&["--all"], "times-out"), "ok");
    assert_eq!(outcome(&["--all"], "follows-its-notify"), "ok");
    assert_eq!(outcome(&["--spurious"], "times-out"), "panic");
    for (case, expected) in
        [("times-out", "panic"), ("wakes", "panic"), ("is-early", "ok"), ("loops", "ok")]
    {
        assert_eq!(outcome(&["--all", "--spurious"], case), expected, "{case}");
    }
}

#[test]
fn a_replay_repeats_hash_order_clocks_and_processors() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "program.rs",
        "use std::{collections::HashSet, sync::Mutex, thread, time::*};
        fn look() -> String {
            let order: Vec<_> = HashSet::<u32>::from_iter(0..30).into_iter().collect();
            format!(\"{order:?} {:?} {:?} {:?}\", Instant::now(), SystemTime::now(), thread::available_parallelism())
        }
        fn main() {
            let seen = Mutex::new(vec![look()]);
            thread::scope(|scope| (0..2).for_each(|_| _ = scope.spawn(|| seen.lock().unwrap().push(look()))));
            println!(\"{seen:?}\");
        }",
    );
    let recorded = sandbox.rdbg(&["record", "program.rs"]).succeeds();
    let mut on_one_processor = sandbox.command("taskset");
    on_one_processor.args(["1", env!("CARGO_BIN_EXE_rdbg"), "replay", "run.rdbg"]);
    let replayed =
        crate::support::run(&mut on_one_processor, "").succeeds().complains("repeated exactly");
    assert_eq!(replayed.stdout, recorded.stdout);
    assert_ne!(sandbox.rdbg(&["record", "program.rs"]).stdout, recorded.stdout);
}

#[test]
fn anything_else_is_reported_at_the_first_event_that_differs() {
    let sandbox = Sandbox::new();
    sandbox.write("input", "1").write(
        "program.rs",
        "static SIZE: std::sync::Mutex<usize> = std::sync::Mutex::new(0);
        fn main() { *SIZE.lock().unwrap() = std::fs::read(\"input\").unwrap().len(); }",
    );
    sandbox.rdbg(&["record", "program.rs"]).succeeds();
    sandbox.write("input", "123");
    let replay = sandbox.rdbg(&["replay", "run.rdbg", "--json"]).succeeds().json();
    assert_eq!(replay["diverged"], false);
    let live = sandbox.debug(&["--live", "run.rdbg"]).refused("check");
    for message in [replay["value_difference"].as_str().unwrap(), &live] {
        assert!(message.contains("SIZE=1") && message.contains("SIZE=3"), "{message}");
    }
}

#[test]
fn a_replay_survives_added_prints_and_notices_a_fix() {
    let sandbox = lost_update();
    edit(
        &sandbox,
        LOST_UPDATE,
        "    let before",
        "    println!(\"depositing {amount}\");\n\n    let before",
    );
    sandbox
        .rdbg(&["replay", "run.rdbg"])
        .succeeds()
        .says("depositing 20")
        .complains("the failing order still happens");
    sandbox.rdbg(&["explore", "--from", "run.rdbg"]).exits_with(1).says("Run 1 failed");

    edit(&sandbox, LOST_UPDATE, "BALANCE.store(before + amount", "BALANCE.fetch_add(amount");
    sandbox
        .rdbg(&["replay", "run.rdbg"])
        .exits_with(1)
        .complains("can no longer happen")
        .complains("ended normally");
    sandbox.rdbg(&["explore", "--from", "run.rdbg"]).succeeds().says("cover every execution");
}

#[test]
fn flip_takes_the_order_that_passes_and_diff_shows_where_they_part() {
    let sandbox = lost_update();
    let mut debugger = sandbox.debug(&["--live", "run.rdbg"]);
    assert_eq!(debugger.ok("explain")["race"]["object"], "BALANCE");
    debugger.ok("flip");
    assert_eq!(debugger.ok("continue")["outcome"], "ok");
    assert_eq!(debugger.value("BALANCE"), "125");

    sandbox.rdbg(&["explore", LOST_UPDATE, "--runs", "1", "-o", "pass.rdbg"]).succeeds();
    let diff = sandbox.rdbg(&["diff", "pass.rdbg", "run.rdbg", "--json"]).succeeds().json();
    assert_eq!(
        (&diff["pass"]["label"], &diff["fail"]["label"]),
        (&"before=105".into(), &"before=100".into())
    );
    sandbox.rdbg(&["diff", "run.rdbg", "run.rdbg"]).succeeds().says("the same execution");
}

#[test]
fn a_lost_wake_up_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "program.rs",
        "use std::sync::*;
        static LOCK: Mutex<()> = Mutex::new(());
        static RUNG: Condvar = Condvar::new();
        fn main() {
            std::thread::spawn(|| RUNG.notify_one());
            drop(RUNG.wait(LOCK.lock().unwrap()));
        }",
    );
    sandbox
        .rdbg(&["explore", "program.rs"])
        .exits_with(1)
        .says("A lost wake-up")
        .says("the race on RUNG decides");
}

#[test]
fn whatif_leaves_one_effect_out_and_stays_out_of_the_history() {
    let sandbox = Sandbox::new();
    let mut debugger =
        sandbox.copy("examples/out_of_order.rs").debug(&["examples/out_of_order.rs"]);
    assert!(debugger.refused("whatif").contains("undo --out-of-order"));
    assert!(debugger.refused("whatif spawn t1").contains("not an atomic write"));
    debugger.ok("undo --out-of-order FLIGHT=417");
    let before = (debugger.ok("config"), debugger.ok("runs"));
    let counterfactual = debugger.ok("whatif");
    assert_eq!(
        (&counterfactual["counterfactual"], &counterfactual["objects"]["HOTEL_FOR_FLIGHT"]),
        (&true.into(), &"0".into())
    );
    assert_eq!((debugger.ok("config"), debugger.ok("runs")), before);

    sandbox.write("ping.rs", "fn main() { let (tx, rx) = std::sync::mpsc::channel(); tx.send(1).unwrap(); rx.recv().unwrap(); }");
    assert_eq!(sandbox.debug(&["ping.rs"]).ok("whatif send 1 to rx")["outcome"], "deadlock");
}

#[test]
fn objects_on_the_heap_are_searched_as_well_as_statics() {
    let source = std::fs::read_to_string(crate::support::repository("tests/programs/counts.rs"));
    let on_the_heap = source.unwrap().replace(
        "static CELLS: [AtomicUsize; 128] = [const { AtomicUsize::new(0) }; 128];",
        "static CELLS: std::sync::LazyLock<Vec<AtomicUsize>> =
            std::sync::LazyLock::new(|| (0..128).map(|_| 0.into()).collect());",
    );
    let on_the_heap =
        on_the_heap.replace("    let threads =", "    CELLS.len();\n    let threads =");
    assert!(on_the_heap.contains("LazyLock") && on_the_heap.contains("CELLS.len();"));
    let report = explore(&on_the_heap, &["--all", "--", "lastzero", "5"]);
    assert_eq!((&report["runs"], &report["complete"]), (&64.into(), &true.into()));
}

#[test]
fn a_run_has_as_many_processors_as_the_machine() {
    let processors = std::thread::available_parallelism().unwrap();
    let program = format!(
        "fn main() {{ assert_eq!(std::thread::available_parallelism().unwrap().get(), {processors}) }}"
    );
    assert_eq!(explore(&program, &[])["outcome"], "ok");
}

#[test]
fn a_hunt_finds_the_one_race_among_thousands() {
    let report = explore(
        "use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
        static HITS: AtomicU32 = AtomicU32::new(0);
        static ERRORS: AtomicU32 = AtomicU32::new(0);
        fn serve() { (0..200).for_each(|_| _ = HITS.fetch_add(1, SeqCst)) }
        fn main() {
            std::thread::scope(|scope| for _ in 0..8 {
                scope.spawn(|| { serve(); ERRORS.store(ERRORS.load(SeqCst) + 1, SeqCst); serve() });
            });
            assert_eq!(ERRORS.load(SeqCst), 8);
        }",
        &["--runs", "30", "--timeout", "100", "--seed", "1"],
    );
    assert_eq!(report["race"]["object"], "ERRORS", "{report}");
}

#[test]
fn a_run_that_polls_for_ever_is_reported_and_a_long_one_is_not() {
    let polls = |most: &str| {
        format!(
            "use std::sync::atomic::{{AtomicU32, Ordering::SeqCst}};
            static LEFT: AtomicU32 = AtomicU32::new(2);
            fn main() {{
                let finish = || LEFT.store(LEFT.load(SeqCst) - 1, SeqCst);
                std::thread::scope(|scope| {{ scope.spawn(finish); finish() }});
                (0..{most}).find(|_| LEFT.load(SeqCst) == 0);
            }}"
        )
    };
    let flags = ["--runs", "6", "--timeout", "100"];
    let report = explore(&polls("u64::MAX"), &flags);
    assert!(report["outcome"] == "incomplete" && report["endless"] != 0, "{report}");
    let report = explore(&polls("30_000"), &flags);
    assert!(report["outcome"] == "ok" && report["endless"] == 0, "{report}");
}

#[test]
fn an_explanation_passes_over_races_that_only_swap_threads_and_names_a_timeout() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "program.rs",
        "use std::sync::{atomic::{AtomicBool, Ordering::SeqCst}, *};
        static LOCK: Mutex<()> = Mutex::new(());
        static RUNG: Condvar = Condvar::new();
        static STOP: AtomicBool = AtomicBool::new(false);
        fn work() { drop(RUNG.wait_while(LOCK.lock().unwrap(), |_| !STOP.load(SeqCst))) }
        fn main() {
            std::thread::park_timeout(std::time::Duration::from_secs(1));
            std::thread::scope(|scope| {
                (0..3).for_each(|_| _ = scope.spawn(work));
                STOP.store(true, SeqCst);
                RUNG.notify_all();
            });
        }",
    );
    sandbox
        .rdbg(&["explore", "program.rs", "--timeout", "100"])
        .exits_with(1)
        .says("A lost wake-up: main (program.rs:10, line 11) got between")
        .says("main timed out at program.rs:7");
}
