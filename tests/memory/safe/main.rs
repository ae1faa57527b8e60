//! Safe code that hands heap memory from thread to thread, through other crates' primitives.
#![forbid(unsafe_code)]

use std::sync::Arc;
use std::thread;

use crossbeam::{atomic, channel, deque, epoch, queue, sync};

type Parcel = Vec<u64>;

fn parcel() -> Parcel {
    vec![1, 2, 3]
}

/// Reads it, writes it and frees it.
fn consume(mut parcel: Parcel) {
    parcel[0] += parcel[1];
    std::hint::black_box(parcel);
}

/// Two threads each give two parcels, which a third takes.
fn relay(give: impl Fn(Parcel) + Sync, take: impl Fn() -> Option<Parcel>) {
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| (0..2).for_each(|_| give(parcel())));
        }
        let attempts = std::iter::repeat_with(|| take().ok_or_else(thread::yield_now));
        attempts.flatten().take(4).for_each(consume);
    });
}

fn locks() {
    let (stack, changed) = (parking_lot::Mutex::new(Vec::new()), parking_lot::Condvar::new());
    let give = |it| {
        stack.lock().push(it);
        changed.notify_one();
    };
    relay(give, || {
        let mut stack = stack.lock();
        changed.wait_while(&mut stack, |it| it.is_empty());
        stack.pop()
    });
    let stack = parking_lot::RwLock::new(Vec::<Parcel>::new());
    relay(
        |it| stack.write().push(it),
        || {
            let stack = stack.upgradable_read();
            stack.first()?;
            parking_lot::RwLockUpgradableReadGuard::upgrade(stack).pop()
        },
    );
    let stack = parking_lot::ReentrantMutex::new(std::cell::RefCell::new(Vec::new()));
    relay(|it| stack.lock().borrow_mut().push(it), || stack.lock().borrow_mut().pop());
    let stack = sync::ShardedLock::new(Vec::new());
    relay(|it| stack.write().unwrap().push(it), || stack.write().unwrap().pop());
}

fn queues() {
    for (sender, receiver) in [channel::bounded(0), channel::bounded(1), channel::unbounded()] {
        let give = |it| sender.send(it).unwrap();
        relay(give, || receiver.recv().ok());
        let never = channel::never::<Parcel>();
        relay(give, || channel::select!(recv(receiver) -> it => it.ok(), recv(never) -> _ => None));
    }
    let ring = queue::ArrayQueue::new(4);
    relay(|it| ring.push(it).unwrap(), || ring.pop());
    let list = queue::SegQueue::new();
    relay(|it| list.push(it), || list.pop());
    let jobs = deque::Injector::new();
    relay(|it| jobs.push(it), || jobs.steal().success());
}

fn cells() {
    let (small, large) = (atomic::AtomicCell::new(None), atomic::AtomicCell::new(parcel()));
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                small.swap(Some(Box::new(parcel()))).into_iter().for_each(|it| consume(*it));
                consume(large.swap(parcel()));
                epoch::pin().defer(|| consume(parcel()));
                epoch::pin().flush();
            });
        }
    });
}

fn shared() {
    let (map, buffer) = (dashmap::DashMap::new(), bytes::Bytes::from(vec![7; 64]));
    thread::scope(|scope| {
        for _ in 0..3 {
            let (map, buffer) = (&map, buffer.clone());
            scope.spawn(move || {
                map.insert(0, parcel()).into_iter().for_each(consume);
                map.entry(1).or_insert_with(parcel)[0] += u64::from(buffer[9]);
            });
        }
        drop(buffer);
    });
    let (sender, receiver) = async_channel::bounded(1);
    relay(
        |it| sender.send_blocking(it).unwrap(),
        || futures_lite::future::block_on(receiver.recv()).ok(),
    );
}

fn pool() {
    use rayon::prelude::*;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let mut parcels = vec![parcel(); 8];
    pool.install(|| parcels.par_iter_mut().for_each(|it| it.push(4)));
    pool.install(|| parcels.into_par_iter().for_each(consume));
}

#[tokio::main(worker_threads = 2)]
async fn tasks() {
    use tokio::sync::{Mutex, RwLock, broadcast, mpsc, oneshot, watch};
    let locks = Arc::new((Mutex::new(parcel()), RwLock::new(parcel())));
    let (sender, mut receiver) = mpsc::channel(1);
    let (news, mut subscriber) = broadcast::channel(4);
    let (state, mut watcher) = watch::channel(parcel());
    let worker = || {
        let (locks, sender, news, state) =
            (locks.clone(), sender.clone(), news.clone(), state.clone());
        tokio::spawn(async move {
            locks.0.lock().await.push(4);
            let length = locks.1.read().await.len();
            locks.1.write().await.push(length as u64);
            news.send(parcel()).unwrap();
            state.send_modify(|it| it.push(4));
            let (answer, answered) = oneshot::channel();
            sender.send(answer).await.unwrap();
            let parcel = answered.await.unwrap();
            tokio::task::spawn_blocking(|| parcel).await.unwrap()
        })
    };
    let workers = [worker(), worker()];
    for _ in &workers {
        consume(subscriber.recv().await.unwrap());
        consume(watcher.borrow_and_update().clone());
        receiver.recv().await.unwrap().send(parcel()).unwrap();
    }
    for worker in workers {
        consume(worker.await.unwrap());
    }
}

/// tokio's primitives between plain threads.
fn without_runtime() {
    let (sender, receiver) = tokio::sync::mpsc::channel(1);
    let receiver = std::cell::RefCell::new(receiver);
    relay(|it| sender.blocking_send(it).unwrap(), || receiver.borrow_mut().blocking_recv());
    let stack = tokio::sync::Mutex::new(Vec::new());
    relay(|it| stack.blocking_lock().push(it), || stack.blocking_lock().pop());
}

fn main() {
    match std::env::args().nth(1).unwrap().as_str() {
        "locks" => locks(),
        "queues" => queues(),
        "cells" => cells(),
        "shared" => shared(),
        "pool" => pool(),
        "tasks" => tasks(),
        "without-runtime" => without_runtime(),
        other => panic!("no scenario {other}"),
    }
}
