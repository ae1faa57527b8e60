//! Runs the program in its arguments, so that random programs need no compiling.
//!
//! Each argument is a thread, and each letter an operation. A thread folds whatever it observes
//! into an accumulator, which its writes and its `?` depend on.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Barrier, Condvar, Mutex, OnceLock, RwLock};
use std::thread::{self, Thread};
use std::time::Duration;

const PATIENCE: Duration = Duration::from_millis(1);

static FIXED: AtomicU32 = AtomicU32::new(0);

struct World {
    boxed: Box<AtomicU32>,
    first: Mutex<u32>,
    second: Mutex<u32>,
    table: RwLock<u32>,
    changed: Condvar,
    meeting: Barrier,
    answer: OnceLock<u32>,
    main: Thread,
}

/// Capacities 0, 1 and plenty.
struct Ends {
    senders: Vec<SyncSender<u32>>,
    receivers: Vec<Receiver<u32>>,
}

fn observe(world: &World, ends: &mut Ends, operation: char, own: u32) -> Option<u32> {
    let receiver = |index: usize| ends.receivers.get(index);
    match operation {
        'x' => Some(FIXED.load(SeqCst)),
        'X' => Some(FIXED.store(own, SeqCst)).and(None),
        'y' => Some(world.boxed.load(SeqCst)),
        'Y' => Some(world.boxed.fetch_add(own, SeqCst)),
        'c' => FIXED.compare_exchange(0, own, SeqCst, SeqCst).err(),
        'm' => Some(std::mem::replace(&mut *world.first.lock().unwrap(), own)),
        't' => world.first.try_lock().ok().map(|guard| *guard),
        'a' => Some(*world.first.lock().unwrap() + *world.second.lock().unwrap()),
        'b' => Some(*world.second.lock().unwrap() + *world.first.lock().unwrap()),
        'r' => Some(*world.table.read().unwrap()),
        'R' => world.table.try_read().ok().map(|guard| *guard),
        'w' => Some(std::mem::replace(&mut *world.table.write().unwrap(), own)),
        'W' => world.table.try_write().ok().map(|guard| *guard),
        'v' => Some(*world.changed.wait(world.first.lock().unwrap()).unwrap()),
        'V' => Some(*world.changed.wait_timeout(world.first.lock().unwrap(), PATIENCE).unwrap().0),
        'n' => Some(world.changed.notify_one()).and(None),
        'N' => Some(world.changed.notify_all()).and(None),
        'B' => Some(world.meeting.wait().is_leader().into()),
        'o' => world.answer.get().copied(),
        'O' => Some(*world.answer.get_or_init(|| own)),
        'p' => Some(thread::park()).and(None),
        'P' => Some(thread::park_timeout(PATIENCE)).and(None),
        'u' => Some(world.main.unpark()).and(None),
        '0'..='2' => ends.senders[operation as usize - '0' as usize].send(own).ok().map(|()| 1),
        '3' | '4' => ends.senders[operation as usize - '3' as usize].try_send(own).ok().map(|()| 1),
        'd'..='f' => receiver(operation as usize - 'd' as usize)?.recv().ok(),
        'D'..='F' => receiver(operation as usize - 'D' as usize)?.try_recv().ok(),
        'g'..='i' => receiver(operation as usize - 'g' as usize)?.recv_timeout(PATIENCE).ok(),
        _ => panic!("no operation {operation}"),
    }
}

fn interpret(world: &World, mut ends: Ends, code: &str, mut own: u32) {
    let mut operations = code.chars();
    while let Some(operation) = operations.next() {
        if operation != '?' {
            own = (own * 3 + observe(world, &mut ends, operation, own).unwrap_or(7)) % 101;
        } else if own % 2 == 0 {
            operations.next();
        }
    }
}

fn main() {
    let threads: Vec<String> = std::env::args().skip(1).collect();
    let world = &World {
        boxed: Box::default(),
        first: Mutex::new(0),
        second: Mutex::new(0),
        table: RwLock::new(0),
        changed: Condvar::new(),
        meeting: Barrier::new(2),
        answer: OnceLock::new(),
        main: thread::current(),
    };
    // Only the channels up to the last one in use exist: their drops are events too.
    let used = ["03dDg", "14eEh", "2fFi"].iter().rposition(|letters| threads.concat().contains(|it| letters.contains(it)));
    let (senders, receivers): (Vec<_>, Vec<_>) =
        [0, 1, 100].into_iter().take(used.map_or(0, |last| last + 1)).map(sync_channel).unzip();
    thread::scope(|scope| {
        for (own, code) in (2..).zip(&threads[1..]) {
            let ends = Ends { senders: senders.clone(), receivers: Vec::new() };
            scope.spawn(move || interpret(world, ends, code, own));
        }
        drop(senders);
        interpret(world, Ends { senders: Vec::new(), receivers }, &threads[0], 1);
    });
}
