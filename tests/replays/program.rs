// Runs that cannot repeat exactly. The process's id stands for a cycle count, a port or a hash.
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, RwLock, mpsc};
use std::time::Duration;
use std::{env, fs, process, thread};

static LAST: AtomicU32 = AtomicU32::new(0);
static COUNT: AtomicU32 = AtomicU32::new(0);
static TICKS: Mutex<u32> = Mutex::new(0);

fn bump() {
    COUNT.store(COUNT.load(SeqCst) + 1, SeqCst);
}

fn race() {
    let other = thread::spawn(bump);
    bump();
    other.join().unwrap();
}

fn input() -> u32 {
    fs::read_to_string("input").unwrap().parse().unwrap()
}

fn main() {
    match env::args().nth(1).unwrap().as_str() {
        "stored" => {
            LAST.store(process::id(), SeqCst);
            let shards = [0, 1].map(Mutex::new);
            shards.iter().for_each(|shard| *shard.lock().unwrap() += 2);
            race();
            assert_eq!(COUNT.load(SeqCst), 2);
            fs::write("id", process::id().to_string()).unwrap();
        }
        "initial" => {
            let port = RwLock::new(process::id());
            drop(port.read());
            race();
            assert_eq!(COUNT.load(SeqCst), 2);
            fs::write("id", process::id().to_string()).unwrap();
        }
        "decides" => {
            LAST.store(input(), SeqCst);
            assert_eq!(LAST.load(SeqCst), 1);
            bump();
        }
        "awaited" => {
            let (started, start) = mpsc::channel();
            thread::spawn(move || {
                (0..input()).for_each(|_| *TICKS.lock().unwrap() += 1);
                started.send(()).unwrap();
                thread::sleep(Duration::from_secs(3600));
            });
            start.recv().unwrap();
        }
        "detached" => {
            thread::spawn(|| {
                (0..input()).for_each(|_| *TICKS.lock().unwrap() += 1);
                fs::create_dir("started").unwrap();
                loop {
                    thread::park();
                }
            });
            // Waiting in another process leaves no event that depends on the thread.
            let wait = "until rmdir started 2>/dev/null; do kill -0 $PPID || exit; sleep 0.01; done";
            process::Command::new("sh").args(["-c", wait]).status().unwrap();
        }
        other => unreachable!("{other}"),
    }
}
