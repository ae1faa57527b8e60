//! A flag that says that a price is there, and is read with too weak an ordering.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::thread;

static PRICE: AtomicU32 = AtomicU32::new(0);
static READY: AtomicBool = AtomicBool::new(false);

fn main() {
    let quoter = thread::spawn(|| {
        PRICE.store(42, Relaxed);
        READY.store(true, Release);
    });
    if READY.load(Relaxed) {
        assert_eq!(PRICE.load(Relaxed), 42);
    }
    quoter.join().unwrap();
}
