//! A spin lock that keeps other threads out, and does not publish what its holder wrote.

#![allow(unsafe_code)]

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::thread;

static LOCKED: AtomicBool = AtomicBool::new(false);
static mut VISITS: u32 = 0;

fn visit() {
    while LOCKED.swap(true, Acquire) {
        thread::yield_now();
    }
    // SAFETY: this thread holds the lock, or so it seems.
    unsafe { VISITS += 1 };
    LOCKED.store(false, Relaxed);
}

fn main() {
    let other = thread::spawn(visit);
    visit();
    other.join().unwrap();
}
