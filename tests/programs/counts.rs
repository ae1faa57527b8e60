//! Programs whose numbers of distinct executions are known: `counts NAME N`.
//!
//! `lastzero` and `indexer` are benchmarks of the literature on partial-order reduction (Abdulla
//! and others, POPL 2014; Flanagan and Godefroid, POPL 2005).

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

static CELLS: [AtomicUsize; 128] = [const { AtomicUsize::new(0) }; 128];

fn work(name: &str, n: usize, thread: usize) {
    match name {
        "readers" if thread == 0 => CELLS[0].store(1, SeqCst),
        "readers" => _ = CELLS[0].load(SeqCst),
        "counter" => _ = CELLS[0].fetch_add(1, SeqCst),
        "pair" => (0..n).for_each(|_| _ = CELLS[0].fetch_add(1, SeqCst)),
        "counters" => CELLS[..2].iter().for_each(|cell| _ = cell.fetch_add(1, SeqCst)),
        "lastzero" if thread == 0 => _ = (0..=n).rev().find(|&at| CELLS[at].load(SeqCst) == 0),
        "lastzero" => CELLS[thread].store(CELLS[thread - 1].load(SeqCst) + 1, SeqCst),
        "indexer" => {
            for message in (1..=4).map(|round| round * 11 + thread) {
                let mut slot = message * 7 % CELLS.len();
                while CELLS[slot].compare_exchange(0, message, SeqCst, SeqCst).is_err() {
                    slot = (slot + 1) % CELLS.len();
                }
            }
        }
        "apart" => CELLS[thread].store(1, SeqCst),
        _ => panic!("no program {name}"),
    }
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let (name, n) = (arguments[1].as_str(), arguments[2].parse().unwrap());
    let threads = match name {
        "pair" => 2,
        "readers" | "lastzero" => n + 1,
        _ => n,
    };
    thread::scope(|scope| (0..threads).for_each(|it| _ = scope.spawn(move || work(name, n, it))));
}
