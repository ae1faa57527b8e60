//! A failure that needs two of three updates to be lost, which no one reversed race brings about.

#![cfg(test)]

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

/// Events that have no part in the failure.
fn tick(times: u32) {
    let ticks = AtomicU32::new(0);
    (0..times).for_each(|_| _ = ticks.fetch_add(1, SeqCst));
}

fn add(total: &AtomicU32) {
    tick(2);
    // Work.
    let before = total.load(SeqCst);
    total.store(before + 4711, SeqCst);
}

#[test]
fn fails_in_one_order() {
    // Set-up.
    let total = AtomicU32::new(0);
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| add(&total));
        }
    });
    assert!(total.into_inner() > 4711);
}
