//! What recordings hold, and what becomes of damaged ones.

use std::fs;

use rdbg::history::{History, Kind};
use rdbg::recording::{Note, Recording};
use rdbg::session::Session;
use rdbg::theory::Undo;
use rdbg_format::decode::{self, Record};
use rdbg_format::plan::{Plan, Policy};
use rdbg_format::{ThreadKey, bytes::Cursor, encode};

use crate::support::{Sandbox, repository};

fn history(sandbox: &Sandbox) -> History {
    History::of(&Recording::read(fs::File::open(sandbox.path("run.rdbg")).unwrap()).unwrap())
}

#[test]
fn under_contention_each_read_is_tied_to_the_write_that_it_saw() {
    let sandbox = Sandbox::new();
    // Every write is of a value of its own, and each thread prints what it really saw.
    sandbox.write(
        "program.rs",
        "use std::sync::{atomic::{AtomicU32, Ordering::Relaxed}, Barrier};
        fn main() {
            let (cell, start) = (&AtomicU32::new(0), &Barrier::new(4));
            let work = move |own: u32| {
                start.wait();
                let mut seen = Vec::new();
                while seen.len() < 20_000 {
                    cell.store(seen.len() as u32 * 4 + 4 + own, Relaxed);
                    if seen.len() % 1000 == 0 { std::thread::yield_now() }
                    seen.push(cell.load(Relaxed));
                }
                seen
            };
            std::thread::scope(|scope| for thread in [0, 1, 2, 3].map(|own| scope.spawn(move || work(own))) {
                println!(\"{:?}\", thread.join().unwrap());
            });
        }",
    );
    let printed = sandbox.rdbg(&["record", "program.rs"]).succeeds().stdout;
    let history = history(&sandbox);
    for (thread, line) in history.threads().skip(1).zip(printed.lines()) {
        let reads = history
            .events()
            .map(|it| history.event(it))
            .filter(|it| it.kind == Kind::Read && it.thread == Some(thread));
        let written: Vec<u32> = reads
            .map(|read| history.value(read.version.unwrap()).to_string().parse().unwrap())
            .collect();
        assert_eq!(format!("{written:?}"), line);
    }
    assert_eq!(printed.lines().count(), 4);
    let cells =
        history.objects().filter(|&it| history.object(it).class == rdbg::history::Class::Atomic);
    assert_eq!(
        cells.count(),
        1,
        "a read that found an unexpected value would begin another object"
    );
}

#[test]
fn threads_run_in_parallel() {
    let sandbox = Sandbox::new();
    // The handshake is through unrecorded memory, so it needs both threads to run between events.
    sandbox.write(
        "program.rs",
        "static mut TURN: u32 = 0;
        fn play(parity: u32) {
            for turn in (parity..20).step_by(2) {
                std::sync::Mutex::new(()).lock().unwrap();
                while unsafe { (&raw const TURN).read_volatile() } != turn {}
                unsafe { (&raw mut TURN).write_volatile(turn + 1) };
            }
        }
        fn main() { std::thread::scope(|scope| { scope.spawn(|| play(1)); play(0) }) }",
    );
    sandbox.rdbg(&["record", "program.rs", "--timeout", "200"]).succeeds();
}

#[test]
fn a_moved_or_reused_atomic_never_shows_a_value_that_nobody_wrote() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "program.rs",
        "use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
        fn main() {
            for start in [10, 20, 20] {
                let mut cell = AtomicU32::new(start);
                cell.fetch_add(1, SeqCst);
                *cell.get_mut() += 5;
                cell.load(SeqCst);
                Box::new(cell).load(SeqCst);
            }
        }",
    );
    sandbox.rdbg(&["record", "program.rs"]).succeeds();
    let history = history(&sandbox);
    let reads: Vec<_> =
        history.events().map(|it| history.event(it)).filter(|it| it.kind == Kind::Read).collect();
    assert_eq!(reads.len(), 6);
    reads
        .iter()
        .for_each(|read| assert_eq!(history.value(read.id), history.value(read.version.unwrap())));
    sandbox.debug(&["--live", "run.rdbg"]).ok("check");
}

#[test]
fn a_thinned_value_shows_as_not_recorded_until_a_live_run_fills_it_in() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "program.rs",
        "static ROWS: std::sync::Mutex<[u32; 100]> = std::sync::Mutex::new([1_000_000; 100]);
        fn main() { (0..500).for_each(|round| ROWS.lock().unwrap()[0] = round) }",
    );
    let mut debugger = sandbox.debug(&["program.rs"]);
    assert_eq!(debugger.value("ROWS"), "<not recorded>");
    debugger.ok("check");
    assert!(debugger.value("ROWS").starts_with("[499, 1000000"));
    assert!(
        sandbox.debug(&["program.rs", "--all-values"]).value("ROWS").starts_with("[499, 1000000")
    );
}

#[test]
fn a_recording_of_each_format_version_opens_whole() {
    for (file, runs) in [
        ("version-1.rdbg", 4),
        ("version-1-open.rdbg", 1),
        ("version-1-test-output.rdbg", 1),
        ("version-1-no-test.rdbg", 1),
        ("version-2.rdbg", 1),
        ("version-2-open.rdbg", 1),
        ("version-2-livelock.rdbg", 1),
        ("version-2-stacks.rdbg", 1),
        ("version-2-stale.rdbg", 1),
        ("version-2-race.rdbg", 1),
    ] {
        let (sandbox, fixture) = (Sandbox::new(), repository("tests/fixtures").join(file));
        let info = sandbox.rdbg(&["info", "--json", fixture.to_str().unwrap()]).succeeds();
        assert_eq!((&info.json()["runs"], info.stderr.as_str()), (&runs.into(), ""));
        let exported = sandbox
            .rdbg(&["export", "--format", "json", fixture.to_str().unwrap()])
            .succeeds()
            .json();
        let expected: serde_json::Value =
            serde_json::from_slice(&fs::read(fixture.with_extension("json")).unwrap()).unwrap();
        assert_eq!(exported, expected, "{file}");
    }
}

#[test]
fn what_a_search_observed_is_kept_in_version_2() {
    for (file, observed) in [
        ("version-2.rdbg", "only if t1 is 20 ms late"),
        ("version-2-livelock.rdbg", "main spins on READY"),
        ("version-2-stacks.rdbg", "in Store::get, at logins.rs:12"),
        ("version-2-stale.rdbg", "tried: with `Acquire` at relaxed_flag.rs:15"),
        ("version-2-race.rdbg", "released with `Relaxed` at spin_lock.rs:18"),
    ] {
        let fixture = repository("tests/fixtures").join(file);
        Sandbox::new().rdbg(&["debug", fixture.to_str().unwrap(), "-c", "explain"]).says(observed);
    }
}

fn fixture(file: &str) -> Recording {
    Recording::read(fs::File::open(repository("tests/fixtures").join(file)).unwrap()).unwrap()
}

#[test]
fn the_notes_of_a_harness_in_version_1_are_kept_and_saved_again() {
    let mut both = fixture("version-1-test-output.rdbg");
    both.append(fixture("version-1-no-test.rdbg"));
    let mut saved = Vec::new();
    both.write(&mut saved).unwrap();
    for Recording { runs, damage, .. } in [both, Recording::read(&saved[..]).unwrap()] {
        assert_eq!((damage, runs[0].failed_test()), (None, Some("fails")));
        assert!(runs[0].test_output().unwrap().contains("the count is 1"));
        assert!(runs[1].notes.contains(&Note::NoTestRan));
    }
}

#[test]
fn the_kinds_of_version_1_keep_their_codes() {
    let released = "Init Bind Assign Call Return Panic Sleep Exit Spawn Start Finish End Join ScopeJoin Poll \
        Read Write Update Mismatch Lock Unlock Poison Busy Exclusive CheckPoison ClearPoison \
        ReadLock ReadUnlock Claim WriteLock Downgrade BusyReading Wait NotifyOne NotifyAll \
        NotifyNobody Wake WaitTimeout Arrive Leave Begin Complete Abandon Get Await Unset Send \
        Receive Closed Full Empty ReceiveTimeout Disconnected DropSender DropReceiver Offer \
        Listen Take GiveUp Delivered Unpark Park ParkTimeout SpuriousWake SpuriousFailure \
        Omitted Free BusyWriting Overtake Withdraw WithdrawUpgrade UpgradableLock \
        UpgradableUnlock Relent NotifyOldest Enqueue Dequeue Displace Reserve Fill Refused \
        Drained Measure SenderGone ReceiverGone Tick Choose WatchSend WatchReceive Unwatch Meet \
        Ring Missed Answer HangUp Hand Collect CloneArc DropArc DropInTurn Construct CloneWeak \
        DropWeak CountStrong CountWeak Upgrade Gone Unique Shared Unwrap Forgo";
    let by_code = (0..=110).map(|code| format!("{:?}", Kind::from_code(code).unwrap()));
    assert_eq!(Vec::from_iter(by_code).join(" "), released);
    assert!(Kind::ALL.is_sorted_by_key(|&kind| kind as u64));
}

#[test]
fn every_kind_comes_back_from_a_stream_and_from_a_plan() {
    for (&kind, is_attempt) in Kind::ALL[1..].iter().flat_map(|it| [(it, false), (it, true)]) {
        let mut bytes = vec![encode::tag::PENDING];
        encode::kind(&mut bytes, kind, is_attempt);
        assert_eq!(bytes.len() == 2, kind as u64 <= Kind::Forgo as u64, "{kind:?}");
        bytes.extend([0, 0]);
        let Some(Record::Pending(head)) = decode::record(&mut Cursor(&bytes), |_| None) else {
            panic!("{kind:?} does not decode");
        };
        assert_eq!((head.kind, head.is_attempt), (kind, is_attempt));
    }
    let asleep = Kind::ALL.iter().map(|&kind| (ThreadKey::MAIN, kind)).collect();
    let plan = Plan::new(Default::default(), Vec::new(), Policy::SleepSet { asleep, since: 0 });
    assert_eq!(Plan::decode(&plan.encode()), Some(plan));
    assert_eq!([111, 127, 128 + Kind::ALL.len() as u64, u64::MAX].map(Kind::from_code), [None; 4]);
}

/// Opens `bytes` and uses everything in them. Returns the labels, unless it was refused or warned.
fn labels_if_sound(bytes: &[u8]) -> Option<Vec<String>> {
    let recording = Recording::read(bytes).ok()?;
    let is_sound = recording.damage.is_none();
    let mut session = Session::open(recording).ok()?;
    let view = session.view();
    let labels = view
        .model(Undo::OutOfOrder)
        .unwrap()
        .events
        .into_iter()
        .filter_map(|it| it.label)
        .collect();
    view.history.threads().for_each(|thread| _ = (view.situation(thread), view.frames(thread)));
    view.names.objects().for_each(|object| _ = view.read_object(object));
    view.history.races(view.guide).for_each(drop);
    session.reverse();
    _ = session.resume();
    is_sound.then_some(labels)
}

#[test]
fn a_sealed_file_that_is_cut_or_changed_at_any_byte_says_so() {
    let whole = fs::read(repository("tests/fixtures/version-1.rdbg")).unwrap();
    assert!(labels_if_sound(&whole).is_some());
    for at in 0..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 1 << (at % 8);
        for bytes in [&whole[..at], &changed] {
            assert!(Recording::read(bytes).map_or(true, |it| it.damage.is_some()), "at {at}");
            // What is left depends only on the block that was hit, and none is this small.
            assert!(at % 20 != 0 || labels_if_sound(bytes).is_none());
        }
    }
}

#[test]
fn no_change_to_an_open_file_causes_a_panic() {
    let whole = fs::read(repository("tests/fixtures/version-1-open.rdbg")).unwrap();
    let used: Vec<_> = (0..whole.len())
        .filter(|&at| whole[at] != 0 && !whole[at].is_ascii_lowercase() && whole[at] != b' ')
        .collect();
    let mut dice = fastrand::Rng::with_seed(1);
    let scale = std::env::var("RDBG_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let refusals = (0..500 * scale).filter(|_| {
        let mut changed = whole.clone();
        (0..dice.usize(1..4))
            .for_each(|_| changed[used[dice.usize(..used.len())]] = dice.u8(..) >> dice.u8(..8));
        labels_if_sound(&changed).is_none()
    });
    assert!(refusals.count() > 0);
}

#[test]
fn a_newer_format_says_which_version_it_needs() {
    let mut bytes = fs::read(repository("tests/fixtures/version-1.rdbg")).unwrap();
    bytes[8] = 77;
    let sandbox = Sandbox::new();
    sandbox
        .write("future.rdbg", bytes)
        .rdbg(&["info", "future.rdbg"])
        .exits_with(2)
        .complains("format version 77");
}

#[test]
fn a_park_that_std_ends_by_itself_is_repeated_live() {
    let sandbox = Sandbox::new();
    // The last thread of a scope unparks the scope's owner, with std's own token.
    sandbox.write(
        "program.rs",
        "fn main() { std::thread::scope(|scope| { scope.spawn(|| ()); std::thread::park() }) }",
    );
    sandbox.rdbg(&["record", "program.rs"]).succeeds();
    sandbox.debug(&["--live", "run.rdbg"]).ok("check");
    sandbox.rdbg(&["replay", "run.rdbg"]).succeeds();
}

#[test]
fn an_object_that_a_live_branch_meets_first_is_the_recorded_one() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "program.rs",
        "use std::sync::{atomic::{AtomicU32, Ordering::SeqCst}, Mutex};
        static FLAG: AtomicU32 = AtomicU32::new(0);
        fn main() {
            let total = &Mutex::new(0);
            std::thread::scope(|scope| {
                scope.spawn(|| { let flag = FLAG.load(SeqCst); *total.lock().unwrap() += flag + 10 });
                FLAG.store(1, SeqCst);
                *total.lock().unwrap() += 100;
            });
        }",
    );
    sandbox.rdbg(&["explore", "program.rs", "--runs", "1", "-o", "run.rdbg"]).succeeds();
    let mut debugger = sandbox.debug(&["--live", "run.rdbg"]);
    debugger.ok("rollback FLAG");
    debugger.ok("step t1 3");
    debugger.ok("step main 3");
    assert_eq!(debugger.value("total"), "110");
    debugger.ok("check");
}

#[test]
fn a_static_keeps_its_name_in_a_helper_that_gets_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "program.rs",
        "use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
        static HITS: AtomicU32 = AtomicU32::new(0);
        static LEFT: AtomicU32 = AtomicU32::new(10);
        static RIGHT: AtomicU32 = AtomicU32::new(20);
        fn bump(by: u32, counter: &AtomicU32) { counter.fetch_add(by, SeqCst); }
        fn twice(tally: &AtomicU32) { bump(1, tally); bump(2, tally); }
        fn look(side: &AtomicU32) { side.load(SeqCst); }
        fn main() { twice(&HITS); look(&LEFT); look(&RIGHT); }",
    );
    sandbox.rdbg(&["record", "program.rs"]).succeeds();
    let mut debugger = sandbox.debug(&["run.rdbg"]);
    assert_eq!(debugger.list("objects", "objects", Some("name")), ["HITS", "side#1", "side#2"]);
    assert_eq!([debugger.value("HITS"), debugger.value("counter")], ["3", "3"]);
}
