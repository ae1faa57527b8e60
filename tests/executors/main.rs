//! Programs on smol and on the executors of `futures`. `executors SCENARIO bug|fixed` runs one.
//!
//! A comment `cause: SCENARIO` marks the lines of which a report must name one.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::channel::oneshot;
use futures::executor::{self, LocalPool, ThreadPool};
use futures::task::{LocalSpawnExt, SpawnExt};
use smol::io::{AsyncReadExt, AsyncWriteExt};
use smol::net::{TcpListener, TcpStream};
use smol::{Timer, future};

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let has_bug = arguments[1] == "bug";
    match arguments[0].as_str() {
        "smol-seats" => smol::block_on(smol_seats(has_bug)),
        "smol-socket" => smol::block_on(smol_socket(has_bug)),
        "smol-timer" => smol::block_on(smol_timer(has_bug)),
        "smol-hang" => smol::block_on(smol_hang(has_bug)),
        "pool-seats" => executor::block_on(pool_seats(has_bug)),
        "pool-hang" => executor::block_on(pool_hang(has_bug)),
        "local-pool" => local_pool(has_bug),
        other => panic!("there is no scenario {other}"),
    }
}

/// It needs `SMOL_THREADS=2`: by default smol polls all spawned tasks on one thread.
async fn smol_seats(has_bug: bool) {
    async fn sell(seats: Arc<smol::lock::Mutex<i32>>, has_bug: bool) -> bool {
        let mut left = seats.lock().await; // cause: smol-seats
        if *left == 0 {
            return false;
        }
        if has_bug {
            drop(left); // cause: smol-seats
            left = seats.lock().await; // cause: smol-seats
        }
        *left -= 1;
        true
    }
    let seats = Arc::new(smol::lock::Mutex::new(1));
    let first = smol::spawn(sell(Arc::clone(&seats), has_bug));
    let second = smol::spawn(sell(seats, has_bug));
    assert_ne!(first.await, second.await);
}

async fn smol_socket(has_bug: bool) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut near = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
    let (mut far, _) = listener.accept().await.unwrap();
    let writer = smol::spawn(async move {
        near.write_all(b"he").await.unwrap();
        near.write_all(b"llo").await.unwrap(); // cause: smol-socket
    });
    let mut message = [0; 5];
    match has_bug {
        true => _ = far.read(&mut message).await.unwrap(), // cause: smol-socket
        false => far.read_exact(&mut message).await.unwrap(),
    }
    writer.await;
    assert_eq!(&message, b"hello");
}

async fn smol_timer(has_bug: bool) {
    let start = Instant::now();
    let limit = Duration::from_millis(if has_bug { 40 } else { 3_600_000 });
    let work = smol::spawn(async {
        Timer::after(Duration::from_millis(20)).await;
        true
    });
    let timeout = async {
        Timer::after(limit).await;
        false
    };
    assert!(future::or(work, timeout).await);
    assert!(start.elapsed() >= Duration::from_millis(20));
}

async fn smol_hang(has_bug: bool) {
    let (sender, receiver) = smol::channel::bounded(1);
    let kept = has_bug.then(|| sender.clone());
    smol::spawn(async move { sender.send(1).await }).detach();
    while receiver.recv().await.is_ok() {}
    drop(kept);
}

async fn pool_seats(has_bug: bool) {
    async fn sell(seats: Arc<futures::lock::Mutex<i32>>, has_bug: bool) -> bool {
        let mut left = seats.lock().await; // cause: pool-seats
        if *left == 0 {
            return false;
        }
        if has_bug {
            drop(left); // cause: pool-seats
            left = seats.lock().await; // cause: pool-seats
        }
        *left -= 1;
        true
    }
    let pool = ThreadPool::builder().pool_size(2).create().unwrap();
    let seats = Arc::new(futures::lock::Mutex::new(1));
    let first = pool.spawn_with_handle(sell(Arc::clone(&seats), has_bug)).unwrap();
    let second = pool.spawn_with_handle(sell(seats, has_bug)).unwrap();
    assert_ne!(first.await, second.await);
}

async fn pool_hang(has_bug: bool) {
    type Lock = Arc<futures::lock::Mutex<()>>;
    async fn take_both(outer: Lock, inner: Lock) {
        let _outer = outer.lock().await; // cause: pool-hang
        let _inner = inner.lock().await; // cause: pool-hang
    }
    let pool = ThreadPool::builder().pool_size(1).create().unwrap();
    let (left, right) = (Lock::default(), Lock::default());
    let other = pool.spawn_with_handle(take_both(left.clone(), right.clone())).unwrap();
    if has_bug {
        take_both(right, left).await
    } else {
        take_both(left, right).await
    }
    other.await;
}

/// A task takes it for granted that a thread has answered by the time it looks.
fn local_pool(has_bug: bool) {
    let (reply, mut answer) = oneshot::channel();
    let worker = std::thread::spawn(move || reply.send(7)); // cause: local-pool
    let mut pool = LocalPool::new();
    let task = pool.spawner().spawn_local_with_handle(async move {
        match has_bug {
            true => answer.try_recv().unwrap(), // cause: local-pool
            false => answer.await.ok(),
        }
    });
    assert_eq!(pool.run_until(task.unwrap()), Some(7));
    worker.join().unwrap().unwrap();
}
