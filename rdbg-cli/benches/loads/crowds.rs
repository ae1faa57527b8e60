//! Bugs that need one thread to beat a whole crowd of like ones: `crowds KIND SIZE`.
//!
//! Each of the crowd publishes something in two stages, and one more thread must look between the
//! first stage of any and the second stage of all.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, RwLock, mpsc};
use std::thread;

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let size = arguments[2].parse().unwrap();
    match arguments[1].as_str() {
        "atomics" => atomics(size),
        "mutexes" => mutexes(size),
        "rwlocks" => rwlocks(size),
        "channels" => channels(size),
        "accessors" => accessors(size),
        "busy" => busy(size),
        "stages" => stages(size),
        other => panic!("there is no program {other}"),
    }
}

fn race(size: usize, member: impl Fn() + Sync, outsider: impl FnOnce() + Send) {
    thread::scope(|scope| {
        for _ in 0..size {
            scope.spawn(&member);
        }
        scope.spawn(outsider);
    });
}

fn atomics(size: usize) {
    let (is_ready, value) = (AtomicU32::new(0), AtomicU32::new(0));
    let publish = || {
        is_ready.store(1, SeqCst);
        value.store(7, SeqCst);
    };
    race(size, publish, || assert!(is_ready.load(SeqCst) == 0 || value.load(SeqCst) == 7));
}

fn mutexes(size: usize) {
    let (names, records) = (Mutex::new(Vec::new()), Mutex::new(Vec::new()));
    let register = || {
        names.lock().unwrap().push("name");
        records.lock().unwrap().push("record");
    };
    race(size, register, || {
        let has_name = !names.lock().unwrap().is_empty();
        assert!(!has_name || !records.lock().unwrap().is_empty());
    });
}

fn rwlocks(size: usize) {
    let (index, table) = (RwLock::new(None), RwLock::new(Vec::new()));
    let insert = || {
        *index.write().unwrap() = Some(0);
        table.write().unwrap().push("row");
    };
    race(size, insert, || {
        let position = *index.read().unwrap();
        assert!(position.is_none_or(|it| it < table.read().unwrap().len()));
    });
}

fn channels(size: usize) {
    let ((announce, announcements), (deliver, deliveries)) = (mpsc::channel(), mpsc::channel());
    let send = || {
        _ = announce.send(());
        _ = deliver.send(7);
    };
    race(size, send, move || {
        if announcements.try_recv().is_ok() {
            deliveries.try_recv().unwrap();
        }
    });
}

/// Every thread takes every lock on the same line.
fn accessors(size: usize) {
    fn add(cell: &Mutex<u32>, amount: u32) -> u32 {
        let mut value = cell.lock().unwrap();
        *value += amount;
        *value
    }
    let (orders, stock) = (Mutex::new(0), Mutex::new(0));
    let order = || _ = (add(&orders, 1), add(&stock, 1));
    race(size, order, || assert!(add(&orders, 0) == 0 || add(&stock, 0) > 0));
}

/// The threads also keep statistics, which have no part in the bug.
fn busy(size: usize) {
    let (is_ready, value) = (AtomicU32::new(0), AtomicU32::new(0));
    let (calls, log) = (AtomicU32::new(0), Mutex::new(Vec::new()));
    let count = |times| (0..times).for_each(|_| _ = calls.fetch_add(1, SeqCst));
    let publish = || {
        count(2);
        is_ready.store(1, SeqCst);
        log.lock().unwrap().push("ready");
        value.store(7, SeqCst);
    };
    race(size, publish, || {
        count(20);
        let was_ready = is_ready.load(SeqCst) == 1;
        log.lock().unwrap().push("checked");
        count(20);
        assert!(!was_ready || value.load(SeqCst) == 7);
    });
}

/// The outsider must come between two stages three times over.
fn stages(size: usize) {
    let stages = [const { AtomicU32::new(0) }; 4];
    let advance = || stages.iter().for_each(|stage| stage.store(1, SeqCst));
    let is_at = |stage: usize| stages[stage].load(SeqCst) > stages[stage + 1].load(SeqCst);
    race(size, advance, || assert!(!(0..3).all(is_at)));
}
