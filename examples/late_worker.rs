//! A sleep stands for an order: `main` takes for granted that 20 ms are enough for the worker.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

static READY: AtomicBool = AtomicBool::new(false);

fn main() {
    thread::spawn(|| READY.store(true, SeqCst));
    thread::sleep(Duration::from_millis(20));
    assert!(READY.load(SeqCst), "the worker is not ready");
}
