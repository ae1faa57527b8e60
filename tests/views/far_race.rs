//! A lost update, and then so many events that the failure is screens away from it.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

static TOTAL: AtomicU32 = AtomicU32::new(0);
static LATER: AtomicU32 = AtomicU32::new(0);

fn main() {
    let add = || TOTAL.store(TOTAL.load(SeqCst) + 1, SeqCst);
    let other = thread::spawn(add);
    add();
    other.join().unwrap();
    for round in 0..100 {
        LATER.store(round, SeqCst);
    }
    assert_eq!(TOTAL.load(SeqCst), 2);
}
