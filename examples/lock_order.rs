//! A lock-order deadlock: two transfers take the same two locks in opposite orders.
//!
//! Try `rdbg debug --explore examples/lock_order.rs`, then `explain`, `flip` and `continue`.

use std::sync::Mutex;
use std::thread;

static CHECKING: Mutex<i32> = Mutex::new(100);
static SAVINGS: Mutex<i32> = Mutex::new(500);

fn transfer(from: &Mutex<i32>, to: &Mutex<i32>, amount: i32) {
    let mut source = from.lock().unwrap();
    let mut target = to.lock().unwrap();
    *source -= amount;
    *target += amount;
}

fn main() {
    let save = thread::spawn(|| transfer(&CHECKING, &SAVINGS, 30));
    let spend = thread::spawn(|| transfer(&SAVINGS, &CHECKING, 80));
    save.join().unwrap();
    spend.join().unwrap();
}
