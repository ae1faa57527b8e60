//! The same as `interpreter.rs`, with the types of `parking_lot` and `crossbeam`.

use std::mem::{forget, replace};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded, select, select_biased, unbounded};
use crossbeam_queue::ArrayQueue;
use crossbeam_utils::atomic::AtomicCell;
use parking_lot::{Condvar, Mutex, MutexGuard, Once, RwLock, RwLockUpgradableReadGuard, RwLockWriteGuard};

const PATIENCE: Duration = Duration::from_millis(1);

/// The operations that need the sender, and the receiver, of the channels with capacities 0, 1
/// and no limit. A thread has only the ends that it needs: their drops are events too.
const USERS: [(&str, &str); 3] = [("03S", "dDgz"), ("14k", "eEhsS"), ("2", "fFisz")];

struct World {
    count: Mutex<u32>,
    table: RwLock<u32>,
    changed: Condvar,
    once: Once,
    queue: ArrayQueue<u32>,
    cell: AtomicCell<[u32; 5]>,
}

type Ends = [(Option<Sender<u32>>, Option<Receiver<u32>>); 3];

fn observe(world: &World, ends: &Ends, operation: char, own: u32) -> Option<u32> {
    let World { count, table, changed, once, queue, cell } = world;
    let sender = |first: char| ends[operation as usize - first as usize].0.as_ref();
    let receiver = |first: char| ends[operation as usize - first as usize].1.as_ref();
    match operation {
        'm' => Some(replace(&mut *count.lock(), own)),
        't' => count.try_lock().map(|guard| *guard),
        'T' => count.try_lock_for(PATIENCE).map(|guard| *guard),
        'l' => Some(count.is_locked().into()),
        'b' => Some(MutexGuard::bump(&mut count.lock())).and(None),
        'r' => Some(*table.read()),
        'R' => table.try_read_recursive().map(|guard| *guard),
        'q' => Some(*table.read() + *table.read_recursive()),
        'w' => Some(replace(&mut *table.write(), own)),
        'W' => table.try_write_for(PATIENCE).map(|mut guard| replace(&mut *guard, own)),
        'x' => Some(*RwLockWriteGuard::downgrade(table.try_write()?)),
        'X' => Some(*RwLockWriteGuard::downgrade_to_upgradable(table.write())),
        'u' => Some(replace(&mut *RwLockUpgradableReadGuard::upgrade(table.upgradable_read()), own)),
        'U' => RwLockUpgradableReadGuard::try_upgrade_for(table.try_upgradable_read()?, PATIENCE).ok().map(|guard| *guard),
        'L' => Some(table.is_locked().into()),
        'j' => Some(table.is_locked_exclusive().into()),
        'v' => Some(changed.wait(&mut count.lock())).and(None),
        'V' => Some(changed.wait_for(&mut count.lock(), PATIENCE).timed_out().into()),
        'n' => Some(changed.notify_one().into()),
        'N' => Some(changed.notify_all() as u32),
        'o' => Some(once.state() as u32),
        'O' => Some(once.call_once(|| cell.store([own; 5]))).and(None),
        'p' => queue.push(own).err(),
        'P' => queue.force_push(own),
        'y' => queue.pop(),
        'c' => Some(cell.load()[0]),
        'C' => cell.compare_exchange([0; 5], [own; 5]).err().map(|found| found[0]),
        '0'..='2' => sender('0')?.send(own).ok().map(|()| 1),
        '3' | '4' => sender('3')?.try_send(own).ok().map(|()| 1),
        'k' => Some(ends[1].0.as_ref()?.len() as u32),
        'd'..='f' => receiver('d')?.recv().ok(),
        'D'..='F' => receiver('D')?.try_recv().ok(),
        'g'..='i' => receiver('g')?.recv_timeout(PATIENCE).ok(),
        's' => select! {
            recv(ends[1].1.as_ref()?) -> message => message.ok(),
            recv(ends[2].1.as_ref()?) -> message => message.ok(),
        },
        'S' => select_biased! {
            send(ends[0].0.as_ref()?, own) -> sent => sent.ok().map(|()| 1),
            recv(ends[1].1.as_ref()?) -> message => message.ok(),
        },
        'z' => select_biased! {
            recv(ends[0].1.as_ref()?) -> message => message.ok(),
            recv(ends[2].1.as_ref()?) -> message => message.ok(),
            default => None,
        },
        _ => panic!("no operation {operation}"),
    }
}

fn interpret(world: &World, ends: Ends, code: &str, mut own: u32) {
    let mut operations = code.chars();
    while let Some(operation) = operations.next() {
        if operation != '?' {
            own = (own * 3 + observe(world, &ends, operation, own).unwrap_or(7)) % 101;
        } else if own % 2 == 0 {
            operations.next();
        }
    }
}

/// Gives a clone of `end` to each thread that has one of `letters`. If none has, it stays for ever.
fn share<E: Clone>(end: E, letters: &str, threads: &[String]) -> Vec<Option<E>> {
    let needs = |code: &String| code.contains(|it| letters.contains(it));
    let clones = threads.iter().map(|code| needs(code).then(|| end.clone())).collect();
    if !threads.iter().any(needs) {
        forget(end);
    }
    clones
}

fn main() {
    let threads: Vec<String> = std::env::args().skip(1).collect();
    let world = &World {
        count: Mutex::new(0),
        table: RwLock::new(0),
        changed: Condvar::new(),
        once: Once::new(),
        queue: ArrayQueue::new(1),
        cell: AtomicCell::new([0; 5]),
    };
    let mut shares = [(bounded(0), USERS[0]), (bounded(1), USERS[1]), (unbounded(), USERS[2])]
        .map(|(ends, users)| (share(ends.0, users.0, &threads), share(ends.1, users.1, &threads)));
    let mut ends = |thread: usize| shares.each_mut().map(|it| (it.0[thread].take(), it.1[thread].take()));
    thread::scope(|scope| {
        for (thread, code) in threads.iter().enumerate().skip(1) {
            let ends = ends(thread);
            scope.spawn(move || interpret(world, ends, code, thread as u32 + 1));
        }
        interpret(world, ends(0), &threads[0], 1);
    });
}
