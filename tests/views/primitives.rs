//! Every rule of the history at once: versions, tallies, links, and attempts that may fail.

use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::sync::{Barrier, Condvar, Mutex, OnceLock, RwLock, mpsc};
use std::thread;

static TABLE: RwLock<u8> = RwLock::new(0);
static READY: Mutex<bool> = Mutex::new(false);
static SIGNAL: Condvar = Condvar::new();
static GATE: Barrier = Barrier::new(2);
static FIRST: OnceLock<u8> = OnceLock::new();
static TURNS: AtomicU8 = AtomicU8::new(0);

fn main() {
    let (sender, receiver) = mpsc::sync_channel(1);
    let worker = thread::spawn(move || {
        let seen = *TABLE.read().unwrap();
        FIRST.get_or_init(|| 1);
        TURNS.fetch_add(1, SeqCst);
        TURNS.fetch_add(1, SeqCst);
        let _ = sender.try_send(seen);
        let _ = sender.try_send(9);
        *READY.lock().unwrap() = true;
        SIGNAL.notify_one();
        GATE.wait();
    });
    if let Ok(mut table) = TABLE.try_write() {
        *table += 1;
    }
    let turns = TURNS.load(SeqCst);
    let _ = receiver.try_recv();
    drop(SIGNAL.wait_while(READY.lock().unwrap(), |ready| !*ready));
    let _ = worker.is_finished();
    GATE.wait();
    FIRST.get_or_init(|| turns);
    worker.join().unwrap();
    receiver.iter().for_each(drop);
}
