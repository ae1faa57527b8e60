//! Each method of the store takes its lock, and yet a login is lost.

use std::collections::HashMap;
use std::sync::Mutex;
use std::thread;

#[derive(Default)]
struct Store(Mutex<HashMap<&'static str, u32>>);

impl Store {
    fn get(&self, key: &'static str) -> u32 {
        self.0.lock().unwrap().get(key).copied().unwrap_or(0)
    }

    fn set(&self, key: &'static str, value: u32) {
        self.0.lock().unwrap().insert(key, value);
    }
}

fn login(store: &Store, user: &'static str) {
    let logins = store.get("logins");
    store.set(user, logins);
    store.set("logins", logins + 1);
}

fn main() {
    let store = Store::default();
    thread::scope(|scope| {
        scope.spawn(|| login(&store, "ada"));
        scope.spawn(|| login(&store, "bob"));
    });
    assert_eq!(store.get("logins"), 2);
}
