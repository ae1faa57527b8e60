//! Two threads of traced code that assign to locals, and send some of the results to a third.
use std::sync::{Mutex, mpsc};
use std::thread;

static MODULUS: Mutex<u64> = Mutex::new(1_000_003);

#[rdbg::trace]
fn mix(seed: u64, round: u64) -> u64 {
    let mixed = (seed * 31 + round) % *MODULUS.lock().unwrap();
    mixed
}

#[rdbg::trace]
fn produce(rounds: u64, results: mpsc::Sender<u64>) {
    let first = rounds + 1;
    let mut total = first;
    for round in 0..rounds {
        let mut part = mix(total, round);
        part += 1;
        total = part;
        if round % 4 == 0 {
            results.send(total).unwrap();
        }
    }
}

fn main() {
    let rounds: u64 = std::env::args().nth(1).map_or(1_000_000, |n| n.parse().unwrap());
    let (sender, results) = mpsc::channel();
    thread::scope(|scope| {
        for sender in [sender.clone(), sender] {
            scope.spawn(move || produce(rounds / 2, sender));
        }
    });
    assert!(results.iter().count() > 0);
}
