// Programs that sleep, time out and read the clock. The first argument names one.
use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};
use std::{env, fs, process, thread};

static FLAG: AtomicBool = AtomicBool::new(false);
static COUNT: AtomicU64 = AtomicU64::new(0);
static LOCK: Mutex<()> = Mutex::new(());

const HOUR: Duration = Duration::from_secs(3600);

extern "C" {
    fn usleep(microseconds: u32) -> i32;
    fn time(copy: *mut i64) -> i64;
    fn select(count: i32, read: usize, write: usize, other: usize, timeout: *mut [i64; 2]) -> i32;
    fn getrandom(buffer: *mut u64, size: usize, flags: u32) -> isize;
    fn syscall(number: i64, ...) -> i64;
    fn dlsym(library: usize, name: *const u8) -> unsafe extern "C" fn(*mut u64, usize, u32) -> isize;
}

fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn guarded(timeout: Duration) {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(1));
    receiver.recv_timeout(timeout).unwrap();
}

fn sleep_as_order(length: Duration) {
    thread::spawn(|| FLAG.store(true, SeqCst));
    thread::sleep(length);
    assert!(FLAG.load(SeqCst));
}

fn outlived() {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        thread::sleep(HOUR);
        sender.send(1)
    });
    assert!(receiver.recv_timeout(millis(1)).is_err());
}

fn watchdog() {
    thread::spawn(|| {
        thread::sleep(HOUR);
        process::abort();
    });
    thread::spawn(|| (0..300).for_each(|_| _ = FLAG.load(SeqCst))).join().unwrap();
}

fn named_after_the_time() {
    let nanoseconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_nanos();
    fs::create_dir(format!("case-{nanoseconds}")).unwrap();
    let other = thread::spawn(|| drop(LOCK.lock()));
    drop(LOCK.lock());
    other.join().unwrap();
}

fn back_pressure() {
    let ((sender, receiver), start) = (mpsc::sync_channel(1), Instant::now());
    let other = thread::spawn(move || {
        thread::sleep(millis(50));
        (receiver.recv(), receiver)
    });
    (1..=2).for_each(|number| sender.send(number).unwrap());
    assert!(start.elapsed() >= millis(50));
    other.join().unwrap().0.unwrap();
}

fn read_before_a_write() {
    let worker = thread::spawn(|| {
        thread::sleep(millis(1));
        let beat = Instant::now();
        (!FLAG.load(SeqCst)).then_some(beat)
    });
    FLAG.store(true, SeqCst);
    let stopped = Instant::now();
    assert!(worker.join().unwrap().is_none_or(|beat| beat < stopped));
}

fn busy_until(is_over: impl Fn() -> bool + Sync, meanwhile: impl FnOnce()) {
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over() {
                COUNT.fetch_add(1, SeqCst);
            }
        });
        meanwhile();
    });
}

fn waits_for_a_lock() {
    let other = thread::spawn(|| drop(LOCK.lock().map(|_held| thread::sleep(millis(50)))));
    thread::sleep(millis(10));
    let start = Instant::now();
    drop(LOCK.lock());
    assert!(start.elapsed() < millis(5));
    other.join().unwrap();
}

fn through_libc() {
    let (start, seconds) = (Instant::now(), unsafe { time(std::ptr::null_mut()) });
    unsafe { usleep(3_600_000_000) };
    assert!(start.elapsed() >= HOUR && unsafe { time(std::ptr::null_mut()) } >= seconds + 3600);
}

/// Waits in two calls that rdbg does not stand in for, with and without a step before the reading.
fn waits_unrecorded() {
    let start = Instant::now();
    process::Command::new("sleep").arg("0.005").status().unwrap();
    assert!(start.elapsed() >= millis(5));
    unsafe { select(0, 0, 0, 0, &mut [0, 5000]) };
    COUNT.store(1, SeqCst);
    assert!(start.elapsed() >= millis(10));
}

/// Draws as generators do that ask the system for nothing.
fn drawn_from_the_time() -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(Instant::now())
}

/// A random word by each way that there is.
fn draws() -> [u64; 4] {
    let mut words = [0; 4];
    let number = if cfg!(target_arch = "x86_64") { 318 } else { 278 };
    unsafe {
        getrandom(&mut words[0], 8, 0);
        syscall(number, &raw mut words[1], 8_usize, 0_usize);
        dlsym(0, b"getrandom\0".as_ptr())(&mut words[2], 8, 0);
    }
    let mut bytes = [0; 8];
    std::io::Read::read_exact(&mut fs::File::open("/dev/urandom").unwrap(), &mut bytes).unwrap();
    words[3] = u64::from_ne_bytes(bytes);
    words
}

fn main() {
    let start = Instant::now;
    match env::args().nth(1).unwrap().as_str() {
        "generous-timeout" => guarded(HOUR),
        "short-timeout" => guarded(millis(50)),
        "long-sleep" => sleep_as_order(millis(2000)),
        "short-sleep" => sleep_as_order(millis(20)),
        "outlived" => outlived(),
        "watchdog" => watchdog(),
        "named-after-the-time" => named_after_the_time(),
        "back-pressure" => back_pressure(),
        "read-before-a-write" => read_before_a_write(),
        "runs-for-a-while" => (|start: Instant| busy_until(|| start.elapsed() > millis(100), || ()))(start()),
        "stopped-by-a-sleeper" => busy_until(
            || FLAG.load(SeqCst),
            || (thread::sleep(millis(5)), FLAG.store(true, SeqCst)).0,
        ),
        "waits-for-a-lock" => waits_for_a_lock(),
        "through-libc" => through_libc(),
        "waits-unrecorded" => waits_unrecorded(),
        "seeded-with-the-time" => assert_ne!(drawn_from_the_time() % 4, 0),
        "hash-order" => assert_ne!(HashSet::from([1, 2, 3, 4]).iter().next(), Some(&1)),
        "one-in-fifty" => assert_ne!(thread::spawn(draws).join().unwrap()[0] % 50, 0),
        "draws" => println!("{:?} {:?}", draws(), thread::spawn(draws).join().unwrap()),
        "sees-the-scheduler" => assert!(fs::read_link("/proc/self/fd/1").unwrap().ends_with("null")),
        other => unreachable!("{other}"),
    }
}
