// Programs that pass, each on the strength of something that rdbg does not model.
use std::collections::HashSet;
use std::sync::atomic::{AtomicU32, Ordering, Ordering::*};
use std::{env, fs, io, process, thread};

fn count(first: Ordering, second: Ordering) {
    let total = AtomicU32::new(0);
    thread::scope(|scope| {
        scope.spawn(|| total.fetch_add(1, first));
        total.fetch_add(1, second);
    });
}

fn main() {
    count(SeqCst, SeqCst);
    match env::args().nth(1).unwrap().as_str() {
        "nothing" => {}
        "weak" => count(SeqCst, Relaxed),
        "weak-but-private" => _ = AtomicU32::new(0).fetch_add(1, Relaxed),
        "hash" => _ = HashSet::from([1, 2]),
        "urandom" => _ = fs::File::open("/dev/urandom").unwrap(),
        "file" => _ = fs::read(env::current_exe().unwrap()).unwrap(),
        "input" => _ = io::stdin().lines().count(),
        "process" => _ = process::Command::new("true").status().unwrap(),
        "processors" => _ = thread::available_parallelism().unwrap(),
        other => unreachable!("{other}"),
    }
}
