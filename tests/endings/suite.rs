//! Tests that end in every way that a test can.

#![cfg(test)]

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, mpsc};
use std::thread;

#[test]
fn fails() {
    println!("about to {}", "fail");
    panic!("by mistake");
}

#[test]
#[should_panic]
fn panics_on_purpose() {
    panic!("on purpose");
}

#[test]
fn returns_an_error() -> Result<(), mpsc::TryRecvError> {
    mpsc::channel().1.try_recv()
}

#[test]
fn deadlocks() {
    let lock = Mutex::new(());
    let _twice = (lock.lock(), lock.lock());
}

#[test]
fn leaves_a_thread() {
    let (sender, receiver) = mpsc::channel::<()>();
    thread::spawn(move || receiver.recv());
    std::mem::forget(sender);
}

#[test]
fn loses_an_update() {
    static TOTAL: AtomicUsize = AtomicUsize::new(0);
    let add = || TOTAL.store(TOTAL.load(SeqCst) + 1, SeqCst);
    let worker = thread::spawn(add);
    add();
    worker.join().unwrap();
    assert_eq!(TOTAL.load(SeqCst), 2);
}

#[test]
fn has_no_event() {}

#[test]
#[ignore = "a filter that selects only this runs no test"]
fn is_ignored() {}
