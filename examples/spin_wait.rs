//! A livelock: a worker spins until it sees a phase that the main thread may already have left.
//!
//! Try `rdbg explore examples/spin_wait.rs`. Run by itself, it may spin for ever.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

static PHASE: AtomicU32 = AtomicU32::new(0);

fn main() {
    let worker = thread::spawn(|| {
        while PHASE.load(SeqCst) != 1 {
            std::hint::spin_loop();
        }
    });
    PHASE.store(1, SeqCst);
    PHASE.store(2, SeqCst);
    worker.join().unwrap();
}
