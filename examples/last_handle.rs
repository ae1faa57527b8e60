//! A race on an `Arc`'s count: a worker reports that it is done before it drops its handle.
//!
//! Try `rdbg debug --explore examples/last_handle.rs`, then `history config.arc`.

use std::sync::{Arc, mpsc};
use std::thread;

fn main() {
    let config = Arc::new(String::from("verbose"));
    let copy = Arc::clone(&config);
    let (done, finished) = mpsc::channel();
    thread::spawn(move || done.send(copy.len()));
    finished.recv().unwrap();
    assert!(Arc::try_unwrap(config).is_ok(), "the worker still has its handle");
}
