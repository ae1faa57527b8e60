//! Bugs of the usual shapes. A comment names each line that a report must, or must not, mark.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, OnceLock, RwLock, mpsc};
use std::thread;

#[derive(Default)]
struct Store(Mutex<HashMap<&'static str, u32>>);

impl Store {
    fn get(&self, key: &'static str) -> u32 {
        self.0.lock().unwrap().get(key).copied().unwrap_or(0) // not helper, in get
    }

    fn set(&self, key: &'static str, value: u32) {
        self.0.lock().unwrap().insert(key, value); // not helper
    }
}

fn login(store: &Store) {
    store.set("seen", store.get("user")); // not helper
    store.set("logins", store.get("logins") + 1); // helper, in login
}

fn both(work: impl Fn() + Sync) {
    thread::scope(|scope| (0..2).for_each(|_| _ = scope.spawn(&work)));
}

fn helper() {
    let store = Store::default();
    both(|| login(&store));
    assert_eq!(store.get("logins"), 2);
}

fn bystander() {
    let (present, total, hits) = (AtomicBool::new(false), AtomicU32::new(0), AtomicU32::new(0));
    thread::scope(|scope| {
        scope.spawn(|| {
            present.store(true, SeqCst); // bystander
            total.fetch_add(1, SeqCst); // bystander
            hits.fetch_add(1, SeqCst); // not bystander
        });
        if present.load(SeqCst) {
            hits.load(SeqCst); // not bystander
            assert!(total.load(SeqCst) >= 1); // bystander
        }
    });
}

fn unwinding() {
    static QUEUE: AtomicU32 = AtomicU32::new(1);
    static WRITTEN: AtomicBool = AtomicBool::new(false);
    struct Closer;
    impl Drop for Closer {
        fn drop(&mut self) {
            QUEUE.fetch_or(2, SeqCst); // not unwinding
        }
    }
    let _closer = Closer;
    thread::spawn(|| {
        if QUEUE.load(SeqCst) & 1 != 0 {
            WRITTEN.store(true, SeqCst); // unwinding
        }
    });
    assert!(WRITTEN.load(SeqCst)); // unwinding
}

fn once() {
    let name = OnceLock::new();
    both(|| {
        let is_unset = name.get().is_none(); // once
        if is_unset {
            name.set("first").unwrap(); // once
        }
    });
}

fn wake_up() {
    let (stop, lock, rung) = (AtomicBool::new(false), Mutex::new(()), Condvar::new());
    thread::scope(|scope| {
        scope.spawn(|| {
            let guard = lock.lock().unwrap();
            let goes_on = !stop.load(SeqCst); // wake-up
            if goes_on {
                drop(rung.wait(guard)); // wake-up
            }
        });
        stop.store(true, SeqCst);
        rung.notify_all(); // wake-up
    });
}

fn lock_order() {
    let accounts = [Mutex::new(1), Mutex::new(2), Mutex::new(3)];
    let transfer = |from: usize, to: usize| {
        let source = accounts[from].lock().unwrap(); // lock-order
        *accounts[to].lock().unwrap() += *source; // lock-order
    };
    thread::scope(|scope| {
        scope.spawn(|| (0..3).for_each(|_| transfer(0, 1)));
        scope.spawn(|| (0..3).for_each(|_| transfer(1, 0)));
        scope.spawn(|| transfer(2, 0));
    });
}

fn two_races() {
    let (schema, index) = (AtomicBool::new(false), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            schema.store(true, SeqCst); // two-races
        });
        scope.spawn(|| {
            index.store(true, SeqCst); // two-races
        });
        let has_schema = schema.load(SeqCst); // two-races
        let has_index = index.load(SeqCst); // two-races
        assert!(has_schema && has_index);
    });
}

/// The copy is torn long before a check sees it, and a later copy could still mend it.
fn final_check() {
    let (low, high, mirror) = (AtomicU32::new(0), AtomicU32::new(0), Mutex::new((0, 0)));
    let (copied, first_copy) = mpsc::channel();
    thread::scope(|scope| {
        scope.spawn(|| {
            low.store(1, SeqCst); // final-check
            high.store(1, SeqCst); // final-check
        });
        scope.spawn(|| {
            let pair = (high.load(SeqCst), low.load(SeqCst)); // final-check
            *mirror.lock().unwrap() = pair;
            copied.send(()).unwrap();
            *mirror.lock().unwrap() = (1, 1); // not final-check
        });
        first_copy.recv().unwrap();
        let (high, low) = *mirror.lock().unwrap(); // not final-check
        assert_eq!(high, low);
    });
}

/// Statistics and a log are shared all around the window, and have no part in it.
fn noisy() {
    let (cache, loads) = (RwLock::new(HashMap::new()), AtomicU32::new(0));
    let (requests, log) = (AtomicU32::new(0), Mutex::new(Vec::new()));
    let note = |line| {
        requests.fetch_add(1, SeqCst); // not noisy
        log.lock().unwrap().push(line); // not noisy
    };
    both(|| {
        (0..3).for_each(|_| note("start")); // not noisy
        let is_known = cache.read().unwrap().contains_key(&7); // noisy
        note("looked"); // not noisy
        if !is_known {
            loads.fetch_add(1, SeqCst);
            note("loaded"); // not noisy
            cache.write().unwrap().insert(7, 70); // noisy
        }
        (0..3).for_each(|_| note("end")); // not noisy
    });
    assert_eq!(loads.load(SeqCst), 1);
}

/// Readers are counted by a compare-exchange, so a race that goes the other way costs a thread a step.
fn retries() {
    let (readers, is_known, loads) = (AtomicU32::new(0), AtomicBool::new(false), AtomicU32::new(0));
    let look = || {
        readers.fetch_update(SeqCst, SeqCst, |count| Some(count + 1)).unwrap(); // not retries
        let found = is_known.load(SeqCst);
        readers.fetch_sub(1, SeqCst); // not retries
        found
    };
    both(|| {
        let is_found = look(); // retries
        if !is_found {
            loads.fetch_add(1, SeqCst);
            look(); // not retries
            is_known.store(true, SeqCst); // retries
        }
    });
    assert_eq!(loads.load(SeqCst), 1);
}

/// The scheduler has long been giving the seats of ended threads to new ones.
fn after_many() {
    (0..100).for_each(|_| thread::spawn(|| ()).join().unwrap());
    let count = AtomicU32::new(0);
    both(|| count.store(count.load(SeqCst) + 1, SeqCst)); // after-many
    assert_eq!(count.load(SeqCst), 2);
}

fn held() {
    let (registry, (sender, receiver)) = (Mutex::new(0), mpsc::channel());
    thread::scope(|scope| {
        scope.spawn(|| {
            *registry.lock().unwrap() += 1; // held
            sender.send(()).unwrap();
        });
        let guard = registry.lock().unwrap(); // held
        receiver.recv().unwrap(); // held
        drop(guard);
    });
}

/// No race: a guard and a handle are dropped away from where they were made, and then it hangs.
fn drops() {
    let (lock, (_sender, receiver)) = (Arc::new(Mutex::new(0)), mpsc::channel::<()>());
    let (guard, handle) = (lock.lock().unwrap(), Arc::clone(&lock));
    assert_eq!(Arc::strong_count(&lock), 2);
    drop(guard); // the guard's drop
    drop(handle); // the handle's drop
    receiver.recv().unwrap(); // the hang
}

fn main() {
    match std::env::args().nth(1).unwrap().as_str() {
        "helper" => helper(),
        "bystander" => bystander(),
        "unwinding" => unwinding(),
        "once" => once(),
        "wake-up" => wake_up(),
        "lock-order" => lock_order(),
        "two-races" => two_races(),
        "final-check" => final_check(),
        "noisy" => noisy(),
        "retries" => retries(),
        "after-many" => after_many(),
        "held" => held(),
        "drops" => drops(),
        other => panic!("no scenario is called {other}"), // the panic
    }
}
