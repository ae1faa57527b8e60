// Tests that fail on another thread than their own.
use std::{panic, process, sync::Mutex, thread};

#[test]
fn resumed() {
    let _ = panic::catch_unwind(|| panic!("caught on the way"));
    let worker = thread::spawn(|| assert_eq!(1, 2));
    if let Err(payload) = worker.join() {
        panic::resume_unwind(payload)
    }
}

#[test]
fn aborts() {
    let worker = thread::spawn(|| {
        drop(Mutex::new(0).lock());
        process::abort()
    });
    let _ = worker.join();
}

#[test]
fn hangs() {
    let lock = Mutex::new(0);
    let _held = lock.lock();
    thread::scope(|scope| drop(scope.spawn(|| drop(lock.lock()))));
}

#[test]
fn passes() {
    thread::spawn(|| ()).join().unwrap();
}
