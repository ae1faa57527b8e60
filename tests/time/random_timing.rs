// Threads that sleep, time out, share objects and read the clocks at random, by the seed in the
// first argument. It fails if a reading goes back, a sleep is short or a timeout is early.
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, mpsc};
use std::time::{Duration, Instant, SystemTime};
use std::{env, thread};

static LATEST: Mutex<Option<(Instant, SystemTime)>> = Mutex::new(None);
static SIGNAL: (Mutex<()>, Condvar) = (Mutex::new(()), Condvar::new());
static ROUND: AtomicU64 = AtomicU64::new(0);

fn work(mut seed: u64, sender: mpsc::Sender<Instant>, receiver: mpsc::Receiver<Instant>) -> Vec<(u64, Instant, Instant)> {
    let mut below = |bound: u64| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) % bound
    };
    let mut rounds = Vec::new();
    for _ in 0..4 {
        let (length, start) = (Duration::from_micros(10_u64.pow(2 + below(3) as u32) * (1 + below(3))), Instant::now());
        let has_waited = match below(8) {
            0 => (thread::sleep(length), true).1,
            1 => receiver.recv_timeout(length).map_or_else(
                |error| error == mpsc::RecvTimeoutError::Timeout,
                |sent| (assert!(sent < Instant::now(), "a message came from the future"), false).1,
            ),
            2 => SIGNAL.1.wait_timeout(SIGNAL.0.lock().unwrap(), length).unwrap().1.timed_out(),
            3 => (SIGNAL.1.notify_all(), false).1,
            4 => (sender.send(start), false).1,
            5 => {
                rounds.push((ROUND.fetch_add(1, SeqCst), start, Instant::now()));
                false
            }
            _ => {
                let (mut latest, now) = (LATEST.lock().unwrap(), (Instant::now(), SystemTime::now()));
                assert!(latest.is_none_or(|it| it.0 < now.0 && it.1 < now.1), "a clock went back");
                (*latest = Some(now), false).1
            }
        };
        assert!(!has_waited || start.elapsed() >= length, "a wait was short");
    }
    rounds
}

fn main() {
    let seed: u64 = env::args().nth(1).unwrap().parse().unwrap();
    let (mut senders, receivers): (Vec<_>, Vec<_>) = (0..3).map(|_| mpsc::channel()).unzip();
    senders.rotate_left(1);
    let workers = senders.into_iter().zip(receivers).zip(3 * seed..);
    let workers = Vec::from_iter(workers.map(|((to, from), seed)| thread::spawn(move || work(seed, to, from))));
    let mut rounds = Vec::from_iter(workers.into_iter().flat_map(|it| it.join().unwrap()));
    rounds.sort();
    assert!(rounds.windows(2).all(|pair| pair[0].1 < pair[1].2), "a clock went back between threads");
}
