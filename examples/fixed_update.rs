//! `lost_update.rs`, repaired: each deposit is one atomic operation.
//!
//! Try `rdbg explore --all examples/fixed_update.rs`, which says what its verdict assumes.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;

static BALANCE: AtomicU32 = AtomicU32::new(100);

fn deposit(amount: u32) {
    BALANCE.fetch_add(amount, Relaxed);
}

fn main() {
    let teller = thread::spawn(|| deposit(20));
    deposit(5);
    teller.join().unwrap();
    assert_eq!(BALANCE.load(Relaxed), 125, "a deposit was lost");
}
