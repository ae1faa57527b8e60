//! Tests that are long, that never end, or that share a file.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::{fs, hint, thread};

const ROUNDS: u32 = 60_000;

#[test]
fn long_and_sound() {
    assert_eq!(queue::twice(|it| (0..ROUNDS).for_each(|_| _ = it.fetch_add(1, SeqCst))), 2 * ROUNDS);
}

#[test]
fn long_and_sequential() {
    let total = AtomicU32::new(0);
    (0..ROUNDS).for_each(|_| queue::add(&total));
}

#[test]
fn long_and_then_racy() {
    let total = AtomicU32::new(0);
    (0..ROUNDS).for_each(|_| queue::add(&total));
    // The threads are so short that they hardly ever overlap unless one is delayed.
    for _ in 0..20 {
        assert_eq!(queue::twice(queue::add), 2);
    }
}

#[test]
fn never_ends() {
    loop {
        hint::black_box(0);
    }
}

#[test]
fn leaves_a_file() {
    fs::File::create_new("left").unwrap();
    queue::twice(|total| _ = total.fetch_add(1, SeqCst));
}

/// Holds a file, as a server holds a port, until the other test has run into it.
#[test]
fn pair_holds() {
    fs::write("held", "").unwrap();
    while !fs::exists("refused").unwrap() {
        thread::yield_now();
    }
    fs::remove_file("held").unwrap();
}

#[test]
fn pair_needs() {
    while !fs::exists("held").unwrap() && !fs::exists("refused").unwrap() {
        thread::yield_now();
    }
    let is_held = fs::exists("held").unwrap();
    fs::write("refused", "").unwrap();
    assert!(!is_held, "the file is in use");
}

#[test]
fn measures_a_lock() {
    assert!(size_of::<std::sync::Mutex<()>>() <= 8);
}
