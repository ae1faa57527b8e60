//! A run of several pages of events, with whatever makes an answer lie far from the present state.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock, mpsc};
use std::thread;

static LIMIT: Mutex<u64> = Mutex::new(0);
static TABLE: RwLock<u64> = RwLock::new(0);
static TURNS: AtomicU64 = AtomicU64::new(0);

#[rdbg::trace]
mod work {
    use super::*;

    #[derive(Debug)]
    struct Point {
        x: u64,
        y: u64,
    }

    fn descend(depth: u64) -> u64 {
        let mut level = depth;
        if depth > 0 {
            level += descend(depth - 1);
        }
        level
    }

    fn apply(mut action: impl FnMut(u64)) {
        let total = 7;
        action(total);
    }

    pub fn produce(seed: u64, results: mpsc::Sender<u64>) {
        let early = seed * 1000;
        let mut total = early;
        let mut point = Point { x: 0, y: 0 };
        let mut rare = 0;
        for round in 0..60 {
            total += *LIMIT.lock().unwrap() + descend(if round == 30 { 120 } else { round % 3 });
            {
                let (mut total, mut early) = (round, round);
                if round % 16 == 1 {
                    early += *LIMIT.lock().unwrap();
                    total += early;
                }
                point.x = total;
            }
            let mut add = |step: u64| {
                let mut own = step;
                own += 1;
                if round % 25 == 2 {
                    rare += own;
                }
            };
            add(round);
            apply(&mut add);
            match round % 20 {
                3 => point = Point { x: round, y: point.y },
                5 => point.y += *TABLE.read().unwrap(),
                7 => *TABLE.write().unwrap() += rare,
                _ => {}
            }
            let turn = TURNS.fetch_add(1, SeqCst);
            let _ = results.send(total + turn * 3_000_000_000);
        }
        println!("{total} {point:?}");
    }
}

fn main() {
    *LIMIT.lock().unwrap() = 5;
    let (sender, results) = mpsc::channel();
    let shared = Arc::new(());
    thread::scope(|scope| {
        for (seed, sender) in [(1, sender.clone()), (2, sender)] {
            let handle = Arc::clone(&shared);
            scope.spawn(move || (work::produce(seed, sender), handle));
        }
        results.iter().take(30).for_each(drop);
    });
    for _ in 0..700 {
        drop(LIMIT.lock());
    }
    assert!(Arc::strong_count(&shared) > 0 && results.iter().take(80).count() == 80);
}
