//! Compiles only if the recorded types have the variance, drop check and coherence of std's.

#![allow(unused)]

use std::fmt::Debug;
use std::sync::*;

fn covariant<'a, 'b>(
    all: (Arc<&'static u8>, Weak<&'static u8>, RwLockReadGuard<'b, &'static u8>),
) -> (Arc<&'a u8>, Weak<&'a u8>, RwLockReadGuard<'b, &'a u8>) {
    all
}

fn may_outlive_what_they_borrow() {
    let holders;
    let text = String::new();
    holders = (Mutex::new(&text), RwLock::new(&text), OnceLock::from(&text), Arc::new(&text));
}

// A constant cannot drop what has a destructor.
const _: () = {
    let _all = (Mutex::new(0), RwLock::new(0), Condvar::new(), Once::new());
};

fn coerce(
    lock: &Mutex<[u8; 2]>,
    shared: Arc<RwLock<u8>>,
) -> (&Mutex<[u8]>, Arc<RwLock<dyn Debug>>) {
    (lock, shared)
}

// Crates keep these in a word of their own, such as a waker's data.
const _: () = assert!(size_of::<(Option<Arc<u8>>, Option<Weak<u8>>)>() == 2 * size_of::<usize>());

struct Local;

impl From<Local> for Arc<str> {
    fn from(_: Local) -> Self {
        "".into()
    }
}

impl PartialEq<Local> for Arc<Local> {
    fn eq(&self, _: &Local) -> bool {
        true
    }
}
