// Loops that never end, and loops that only look like it. The first argument names one.
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{hint, process, thread};

static HEAD: AtomicUsize = AtomicUsize::new(0);
static READY: AtomicBool = AtomicBool::new(false);
static COUNT: AtomicU32 = AtomicU32::new(0);

fn in_one_order() {
    let worker = thread::spawn(|| {
        while HEAD.fetch_or(0, SeqCst) == 1 {
            thread::yield_now();
        }
    });
    HEAD.store(1, SeqCst);
    worker.join().unwrap();
}

fn bare() {
    while !READY.load(SeqCst) {}
}

fn counting() {
    let mut rounds = 0_u64;
    while !READY.load(SeqCst) {
        rounds += 1;
        hint::spin_loop();
    }
    println!("{rounds}");
}

fn polling_a_lock() {
    let is_done = Mutex::new(false);
    while !*is_done.lock().unwrap() {
        thread::sleep(Duration::from_millis(10));
    }
}

fn spin_locks() {
    static LEFT: AtomicBool = AtomicBool::new(false);
    static RIGHT: AtomicBool = AtomicBool::new(false);
    let both = |first: &AtomicBool, second: &AtomicBool| {
        for lock in [first, second] {
            while lock.swap(true, SeqCst) {
                hint::spin_loop();
            }
        }
        second.store(false, SeqCst);
        first.store(false, SeqCst);
    };
    thread::scope(|scope| {
        scope.spawn(|| both(&LEFT, &RIGHT));
        both(&RIGHT, &LEFT);
    });
}

fn gives_up() {
    for _ in 0..50_000 {
        if READY.load(SeqCst) {
            break;
        }
        thread::yield_now();
    }
}

fn until_a_deadline() {
    let start = Instant::now();
    while !READY.load(SeqCst) && start.elapsed() < Duration::from_secs(600) {
        thread::yield_now();
    }
}

fn until_a_timer() {
    thread::spawn(|| {
        thread::sleep(Duration::from_secs(3600));
        READY.store(true, SeqCst);
    });
    bare();
}

fn computes() {
    let mut sum = 0_u64;
    for number in 0..u64::MAX {
        if READY.load(SeqCst) {
            break;
        }
        sum = sum.wrapping_add(number);
    }
    println!("{sum}");
}

fn slow_path(rounds: u32) {
    let owner = thread::spawn(|| {
        COUNT.fetch_add(1, SeqCst);
        READY.store(true, SeqCst);
    });
    let mut spins = 0;
    while !READY.load(SeqCst) && spins < rounds {
        spins += 1;
        thread::yield_now();
    }
    if spins < rounds {
        COUNT.fetch_add(1, SeqCst);
    } else {
        COUNT.store(COUNT.load(SeqCst) + 1, SeqCst);
    }
    owner.join().unwrap();
    assert_eq!(COUNT.load(SeqCst), 2);
}

fn long() {
    for _ in 0..1_100_000 {
        COUNT.fetch_add(1, SeqCst);
    }
    panic!("at the very end");
}

fn exits() {
    thread::spawn(|| process::exit(3));
    thread::spawn(|| process::exit(0));
}

fn panics_and_hangs() {
    let (sender, receiver) = mpsc::channel();
    thread::scope(|scope| {
        scope.spawn(move || receiver.recv());
        assert_eq!(1 + 1, 3, "the real cause");
        sender.send(()).unwrap();
    });
}

fn with_bystanders() {
    static IDLE: (Mutex<()>, Condvar) = (Mutex::new(()), Condvar::new());
    static LOCK: Mutex<()> = Mutex::new(());
    for _ in 0..8 {
        thread::spawn(|| drop(IDLE.1.wait(IDLE.0.lock().unwrap())));
    }
    let _held = LOCK.lock();
    thread::spawn(|| drop(LOCK.lock())).join().unwrap();
}

fn faults() {
    thread::spawn(thread::park);
    thread::spawn(|| unsafe { std::ptr::dangling_mut::<u8>().write_volatile(0) }).join().unwrap();
}

fn poisons() {
    static LOCK: Mutex<()> = Mutex::new(());
    let _ = thread::spawn(|| drop(LOCK.lock().map(|_held| panic!("the real cause")))).join();
    drop(LOCK.lock().unwrap());
}

fn main() {
    match std::env::args().nth(1).unwrap().as_str() {
        "in-one-order" => in_one_order(),
        "bare" => bare(),
        "counting" => counting(),
        "polling-a-lock" => polling_a_lock(),
        "spin-locks" => spin_locks(),
        "gives-up" => gives_up(),
        "until-a-deadline" => until_a_deadline(),
        "until-a-timer" => until_a_timer(),
        "computes" => computes(),
        "slow-path" => slow_path(10),
        "slower-path" => slow_path(200),
        "long" => long(),
        "exits" => exits(),
        "panics-and-hangs" => panics_and_hangs(),
        "with-bystanders" => with_bystanders(),
        "faults" => faults(),
        "poisons" => poisons(),
        other => unreachable!("{other}"),
    }
}
