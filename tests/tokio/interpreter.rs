//! Runs one string of operations in `main`, and each further one in a task of its own.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use tokio::sync::{Barrier, Mutex, Notify, OnceCell, RwLock, Semaphore, broadcast, mpsc, watch};
use tokio::task::{JoinHandle, yield_now};
use tokio_util::sync::CancellationToken;

struct World {
    atomic: AtomicU32,
    mutex: Mutex<u32>,
    lock: RwLock<u32>,
    permits: Semaphore,
    notify: Notify,
    barrier: Barrier,
    cell: OnceCell<u32>,
    queue: mpsc::Sender<u32>,
    news: broadcast::Sender<u32>,
    latest: watch::Sender<u32>,
    token: CancellationToken,
}

/// What only `main` has.
struct Own {
    queue: mpsc::Receiver<u32>,
    news: broadcast::Receiver<u32>,
    latest: watch::Receiver<u32>,
    tasks: Vec<JoinHandle<()>>,
}

async fn perform(world: &World, id: u32, operation: char) {
    match operation {
        'x' => _ = world.atomic.load(SeqCst),
        'X' => _ = world.atomic.fetch_add(id, SeqCst),
        'y' => yield_now().await,
        'm' => *world.mutex.lock().await += id,
        't' => _ = world.mutex.try_lock().map(|mut value| *value *= 2),
        'r' => drop(world.lock.read().await),
        'w' => *world.lock.write().await += id,
        'a' => drop(world.permits.acquire().await),
        'A' => drop(world.permits.acquire_many(2).await),
        'n' => world.notify.notify_one(),
        'N' => world.notify.notify_waiters(),
        'v' => world.notify.notified().await,
        'B' => _ = world.barrier.wait().await,
        'o' => _ = world.cell.get_or_init(async || id).await,
        'O' => _ = world.cell.get(),
        's' => _ = world.queue.send(id).await,
        'S' => _ = world.queue.try_send(id),
        'b' => _ = world.news.send(id),
        'p' => _ = world.latest.send(id),
        'c' => world.token.cancel(),
        'C' => tokio::select! {
            () = world.token.cancelled() => {}
            mut value = world.mutex.lock() => *value += 1,
        },
        other => panic!("no operation {other}"),
    }
}

#[tokio::main(worker_threads = 2)]
async fn main() {
    let (queue, news, latest) = (mpsc::channel(1), broadcast::channel(1), watch::channel(0));
    let world: &World = Box::leak(Box::new(World {
        atomic: AtomicU32::new(0),
        mutex: Mutex::new(0),
        lock: RwLock::new(0),
        permits: Semaphore::new(2),
        notify: Notify::new(),
        barrier: Barrier::new(2),
        cell: OnceCell::new(),
        queue: queue.0,
        news: news.0,
        latest: latest.0,
        token: CancellationToken::new(),
    }));
    let mut own = Own { queue: queue.1, news: news.1, latest: latest.1, tasks: Vec::new() };
    for (code, id) in std::env::args().skip(2).zip(2..) {
        own.tasks.push(tokio::spawn(async move {
            for operation in code.chars() {
                perform(world, id, operation).await;
            }
        }));
    }
    for operation in std::env::args().nth(1).unwrap().chars() {
        match operation {
            'd' => _ = own.queue.recv().await,
            'D' => _ = own.queue.try_recv(),
            'h' => _ = own.news.recv().await,
            'l' => _ = *own.latest.borrow_and_update(),
            'L' => _ = own.latest.changed().await,
            'k' => own.tasks[0].abort(),
            'f' => _ = own.tasks[0].is_finished(),
            operation => perform(world, 1, operation).await,
        }
    }
    // The other task is left to the shutdown.
    _ = own.tasks.remove(0).await;
}
