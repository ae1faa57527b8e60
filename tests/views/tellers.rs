//! A long run: four tellers move money between locked accounts, at five events a transfer.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{env, thread};

fn main() {
    let transfers: usize = env::args().nth(1).unwrap().parse().unwrap();
    let accounts: Vec<Mutex<i64>> = (0..16).map(|_| Mutex::new(1000)).collect();
    let done = AtomicUsize::new(0);
    thread::scope(|scope| {
        for teller in 0..4 {
            let (accounts, done) = (&accounts, &done);
            scope.spawn(move || {
                for turn in 0..transfers / 4 {
                    let mut from = accounts[(turn + teller) % 8].lock().unwrap();
                    let mut to = accounts[8 + (turn * 3 + teller) % 8].lock().unwrap();
                    *from -= 7;
                    *to += 7;
                    // Not in the reverse order of locking, so that the two holds overlap.
                    drop(from);
                    done.fetch_add(1, SeqCst);
                }
            });
        }
    });
}
