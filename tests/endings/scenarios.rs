//! One way to end, or to be hard to record, for each argument.

use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Barrier, Mutex, OnceLock, mpsc};
use std::time::Duration;
use std::{env, fmt, fs, hint, io, panic, process, ptr, thread};

extern "C" {
    fn raise(signal: i32) -> i32;
    fn signal(signal: i32, handler: extern "C" fn(i32)) -> usize;
    fn ualarm(microseconds: u32, interval: u32) -> u32;
    fn getppid() -> i32;
    fn prlimit(process: i32, resource: i32, new: &[u64; 2], old: *mut c_void) -> i32;
    fn fork() -> i32;
    fn waitpid(child: i32, status: *mut i32, options: i32) -> i32;
    fn pthread_create(
        thread: *mut usize,
        attributes: *const c_void,
        run: extern "C" fn(usize) -> usize,
        argument: usize,
    ) -> i32;
    fn pthread_join(thread: usize, result: *mut usize) -> i32;
}

const SIGKILL: i32 = 9;
const SIGALRM: i32 = 14;
/// Several times what the recorder takes to notice a deadlock.
const LONG: Duration = Duration::from_millis(500);

static COUNT: AtomicUsize = AtomicUsize::new(0);
static LEFT: Mutex<()> = Mutex::new(());
static RIGHT: Mutex<()> = Mutex::new(());

fn count(times: usize) {
    for _ in 0..times {
        COUNT.fetch_add(1, SeqCst);
    }
}

fn main() {
    let scenario = env::args().nth(1).unwrap();
    match scenario.as_str() {
        "deadlock" => deadlock(),
        "timer" => thread::spawn(timer).join().unwrap(),
        "alarm" => alarm(),
        "handler" => handler(),
        "third" => third(),
        "flood" => {
            count(500_000);
            println!("counted {}", COUNT.load(SeqCst));
            process::exit(3);
        }
        "destructors" => {
            thread::spawn(|| PARTING.with(|_| ())).join().unwrap();
            PARTING.with(|_| ());
        }
        "foreign" => foreign(),
        "detached" => {
            (0..3).for_each(|_| drop(thread::spawn(|| count(usize::MAX))));
            while COUNT.load(SeqCst) < 100 {}
        }
        "child" => {
            count(1);
            let mut child = process::Command::new(env::current_exe().unwrap());
            assert_eq!(child.arg("exit").status().unwrap().code(), Some(7));
            count(1);
        }
        "fork" => forked(),
        "debug" => debug(),
        ending => {
            thread::spawn(|| count(1000)).join().unwrap();
            end(ending);
        }
    }
}

fn end(ending: &str) {
    match ending {
        "panic" => panic!("on purpose"),
        "exit" => process::exit(7),
        "abort" => process::abort(),
        "overflow" => println!("{}", recurse(0)),
        "kill" => {
            panic::catch_unwind(|| panic!("caught")).unwrap_err();
            unsafe { raise(SIGKILL) };
        }
        "noise" => {
            (0..20_000_u64).for_each(|it| println!("{:x}", it.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
            unsafe { raise(SIGKILL) };
        }
        "cramp" => {
            const FILE_SIZE: i32 = 1;
            assert_eq!(unsafe { prlimit(getppid(), FILE_SIZE, &[1000; 2], ptr::null_mut()) }, 0);
            process::exit(7);
        }
        "input" => {
            let reader = thread::spawn(|| {
                println!("ready");
                io::stdin().read_line(&mut String::new())
            });
            reader.join().unwrap().unwrap();
        }
        other => unreachable!("no scenario {other}"),
    }
}

fn recurse(depth: u64) -> u64 {
    if hint::black_box(true) { hint::black_box(recurse(depth + 1)) + 1 } else { depth }
}

fn deadlock() {
    static BOTH_HOLD: Barrier = Barrier::new(2);
    thread::spawn(|| {
        let _first = RIGHT.lock();
        BOTH_HOLD.wait();
        let _second = LEFT.lock();
    });
    let _first = LEFT.lock();
    BOTH_HOLD.wait();
    let _second = RIGHT.lock();
}

fn timer() {
    let (_sender, receiver) = mpsc::channel::<()>();
    receiver.recv_timeout(LONG).unwrap_err();
}

fn alarm() {
    static MAIN: OnceLock<thread::Thread> = OnceLock::new();
    static HAS_RUNG: AtomicBool = AtomicBool::new(false);
    extern "C" fn ring(_: i32) {
        HAS_RUNG.store(true, SeqCst);
        MAIN.get().unwrap().unpark();
    }
    MAIN.set(thread::current()).unwrap();
    unsafe { signal(SIGALRM, ring) };
    unsafe { ualarm(LONG.as_micros() as u32, 0) };
    while !HAS_RUNG.load(SeqCst) {
        thread::park();
    }
}

fn handler() {
    static TICKS: AtomicUsize = AtomicUsize::new(0);
    extern "C" fn tick(_: i32) {
        TICKS.fetch_add(1, SeqCst);
    }
    unsafe { signal(SIGALRM, tick) };
    unsafe { raise(SIGALRM) };
    unsafe { ualarm(100, 100) };
    count(20_000);
    while TICKS.load(SeqCst) < 20 {}
    unsafe { ualarm(0, 0) };
}

fn third() {
    let runs = fs::read("runs").unwrap_or_default().len() + 1;
    fs::write("runs", "|".repeat(runs)).unwrap();
    count(runs);
    assert!(runs < 3);
}

struct Parting;

impl Drop for Parting {
    fn drop(&mut self) {
        let _guard = LEFT.lock();
        count(1);
    }
}

thread_local!(static PARTING: Parting = const { Parting });

fn foreign() {
    extern "C" fn run(times: usize) -> usize {
        PARTING.with(|_| count(times));
        0
    }
    let mut thread = 0;
    unsafe { pthread_create(&mut thread, ptr::null(), run, 1000) };
    unsafe { pthread_join(thread, ptr::null_mut()) };
    count(1);
}

fn forked() {
    count(1);
    match unsafe { fork() } {
        0 => {
            count(1000);
            thread::spawn(|| count(1000)).join().unwrap();
            println!("in the child");
            process::exit(7);
        }
        child => assert_eq!(unsafe { waitpid(child, ptr::null_mut(), 0) }, child),
    }
    count(1);
}

fn debug() {
    struct Shown(fn(&mut fmt::Formatter<'_>) -> fmt::Result);
    impl fmt::Debug for Shown {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.0(f)
        }
    }
    let panicking = Mutex::new(Shown(|_| panic!("in Debug")));
    let locking = Mutex::new(Shown(|f| write!(f, "{:?}", LEFT.lock().is_ok())));
    let endless = Mutex::new(Shown(|f| f.debug_list().entries(0_u64..).finish()));
    let _held = LEFT.lock();
    for _ in 0..2 {
        drop(panicking.lock().unwrap());
        drop(locking.lock().unwrap());
        drop(endless.lock().unwrap());
    }
}
