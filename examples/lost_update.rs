//! A lost update: two deposits each read the balance before either writes it back.
//!
//! Try `rdbg debug --explore examples/lost_update.rs`, then `why BALANCE` and `races`.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

static BALANCE: AtomicU32 = AtomicU32::new(100);

fn deposit(amount: u32) {
    let before = BALANCE.load(SeqCst);
    BALANCE.store(before + amount, SeqCst);
}

fn main() {
    let teller = thread::spawn(|| deposit(20));
    deposit(5);
    teller.join().unwrap();
    assert_eq!(BALANCE.load(SeqCst), 125, "a deposit was lost");
}
