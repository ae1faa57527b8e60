//! Programs that rely on what tokio promises, and some that rely on more. The first argument names a
//! scenario, and the second a runtime: `one` thread, or so many workers.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex as StdMutex};
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Builder;
use tokio::sync::{Barrier, Mutex, OnceCell, Semaphore, broadcast, mpsc, oneshot, watch};
use tokio::task::{JoinSet, LocalSet, block_in_place, spawn_blocking, spawn_local, yield_now};
use tokio::time::{Instant, sleep, timeout};

const MILLISECOND: Duration = Duration::from_millis(1);
const MINUTE: Duration = Duration::from_secs(60);

fn main() {
    let [scenario, workers] = [1, 2].map(|position| std::env::args().nth(position).unwrap());
    let mut builder = match workers.parse() {
        Ok(workers) => {
            let mut builder = Builder::new_multi_thread();
            builder.worker_threads(workers);
            builder
        }
        Err(_) => Builder::new_current_thread(),
    };
    if scenario == "callback" {
        builder.on_thread_start(|| ());
    }
    let runtime = builder.enable_all().start_paused(scenario == "paused").build().unwrap();
    runtime.block_on(async {
        match &*scenario {
            "actor" => actor().await,
            "blocking" => blocking().await,
            "callback" => {}
            "cancellation" => cancellation().await,
            "child" => child().await,
            "fifo" => fifo().await,
            "foreign-wakers" => foreign_wakers().await,
            "hung" => hung().await,
            "opposite-orders" => opposite_orders().await,
            "in-place" => in_place().await,
            "local-set" => LocalSet::new().run_until(local_set()).await,
            "lost-update" => lost_update().await,
            "paused" => paused().await,
            "primitives" => primitives().await,
            "sockets" => sockets().await,
            "spinning" => spinning().await,
            "unrelated" => unrelated().await,
            other => panic!("no scenario {other}"),
        }
    });
}

/// Dropping a receiver drops the request in it, which wakes whoever waits for the reply.
async fn actor() {
    let (requests, mut inbox) = mpsc::channel::<(u32, oneshot::Sender<u32>)>(1);
    tokio::spawn(async move {
        let (number, reply) = inbox.recv().await.unwrap();
        reply.send(2 * number).unwrap();
    });
    let ask = async |number| {
        let (reply, answer) = oneshot::channel();
        requests.send((number, reply)).await.ok()?;
        timeout(MINUTE, answer).await.unwrap().ok()
    };
    assert_eq!((ask(1).await, ask(2).await), (Some(2), None));
}

async fn blocking() {
    let (numbers, mut inbox) = mpsc::channel(1);
    let sender = spawn_blocking(move || (0..3).for_each(|it| numbers.blocking_send(it).unwrap()));
    let mut received = Vec::new();
    while inbox.recv_many(&mut received, 2).await > 0 {}
    sender.await.unwrap();
    assert_eq!(received, [0, 1, 2]);

    let (handle, (reply, answer)) = (tokio::runtime::Handle::current(), oneshot::channel());
    std::thread::spawn(move || handle.spawn(async { reply.send(7) }));
    assert_eq!(answer.await, Ok(7));
}

async fn cancellation() {
    let lock = Arc::new(Mutex::new(0));
    let guard = Arc::clone(&lock).lock_owned().await;
    let holder = tokio::spawn(async move { (std::future::pending::<()>().await, guard) });
    assert!(timeout(MILLISECOND, lock.lock()).await.is_err());
    holder.abort();
    assert!(holder.await.unwrap_err().is_cancelled());
    *lock.lock().await += 1;

    let mut tasks = JoinSet::new();
    tasks.spawn(async { std::panic::resume_unwind(Box::new(())) });
    assert!(tasks.join_next().await.unwrap().is_err_and(|error| error.is_panic()));
    tokio::spawn(sleep(MINUTE));
}

async fn child() {
    let output = tokio::process::Command::new("echo").arg("hello").output();
    assert_eq!(timeout(MINUTE, output).await.unwrap().unwrap().stdout, b"hello\n");
}

/// On one thread, tasks run in the order in which they were woken, and each up to an await.
async fn fifo() {
    let order = Arc::new(StdMutex::new(Vec::new()));
    let tasks = [0, 1, 2].map(|id| {
        let order = Arc::clone(&order);
        tokio::spawn(async move {
            order.lock().unwrap().push(id);
            order.lock().unwrap().push(id);
            sleep(10 * MILLISECOND * (id + 1)).await;
            order.lock().unwrap().push(id);
        })
    });
    yield_now().await;
    assert_eq!(order.lock().unwrap()[..6], [0, 0, 1, 1, 2, 2]);
    for task in tasks {
        task.await.unwrap();
    }
    assert_eq!(order.lock().unwrap()[6..], [0, 1, 2]);
}

/// Timers wake wakers that are not their task's own.
async fn foreign_wakers() {
    let naps = || FuturesUnordered::from_iter([1, 2, 3].map(|it| sleep(it * MILLISECOND)));
    assert_eq!(naps().count().await, 3);
    assert_eq!(tokio::spawn(async move { naps().count().await }).await.unwrap(), 3);
    spawn_blocking(|| futures::executor::block_on(sleep(MILLISECOND))).await.unwrap();
}

async fn hung() {
    let (_orders, mut inbox) = mpsc::channel::<u32>(1);
    let slots = Arc::new(Semaphore::new(1));
    let slot = Arc::clone(&slots).acquire_owned().await.unwrap();
    tokio::spawn(async move { (inbox.recv().await, slot) });
    let _ = slots.acquire().await;
}

async fn opposite_orders() {
    async fn take(first: &Mutex<()>, second: &Mutex<()>) {
        let _first = first.lock().await;
        let _second = second.lock().await;
    }
    static LEFT_LOCK: Mutex<()> = Mutex::const_new(());
    static RIGHT_LOCK: Mutex<()> = Mutex::const_new(());
    let other = tokio::spawn(take(&LEFT_LOCK, &RIGHT_LOCK));
    take(&RIGHT_LOCK, &LEFT_LOCK).await;
    other.await.unwrap();
}

async fn in_place() {
    let (numbers, inbox) = std::sync::mpsc::channel();
    let receiver = tokio::spawn(async move { block_in_place(move || inbox.recv()) });
    tokio::spawn(async move { numbers.send(7) });
    assert_eq!(receiver.await.unwrap(), Ok(7));
}

async fn local_set() {
    let order = Rc::new(RefCell::new(Vec::new()));
    let tasks = [0, 1].map(|id| {
        let order = Rc::clone(&order);
        spawn_local(async move {
            order.borrow_mut().push(id);
            sleep(MILLISECOND).await;
            tokio::spawn(async move { id }).await.unwrap()
        })
    });
    for (task, id) in tasks.into_iter().zip(0..) {
        assert_eq!(task.await.unwrap(), id);
    }
    assert_eq!(*order.borrow(), [0, 1]);
}

/// It fails on two workers, and on no fewer.
async fn lost_update() {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    async fn add() {
        COUNT.store(COUNT.load(SeqCst) + 1, SeqCst);
    }
    for task in [tokio::spawn(add()), tokio::spawn(add())] {
        task.await.unwrap();
    }
    assert_eq!(COUNT.load(SeqCst), 2);
}

/// A paused clock waits for blocking tasks, and is never late.
async fn paused() {
    let start = Instant::now();
    let work = spawn_blocking(|| std::thread::sleep(20 * MILLISECOND));
    timeout(MILLISECOND, work).await.unwrap().unwrap();
    assert!(timeout(2 * MINUTE, sleep(MINUTE)).await.is_ok());
    assert_eq!(start.elapsed().as_secs(), 60);
}

async fn primitives() {
    let (barrier, cell) = (Arc::new(Barrier::new(2)), Arc::new(OnceCell::new()));
    let (news, _) = broadcast::channel(2);
    let (level, mut levels) = watch::channel(0);
    let mut tasks = JoinSet::new();
    for id in [1, 2] {
        let (barrier, cell, mut news) = (Arc::clone(&barrier), Arc::clone(&cell), news.subscribe());
        let level = level.clone();
        tasks.spawn(async move {
            barrier.wait().await;
            level.send_modify(|level| *level += 1);
            let heard: Arc<str> = news.recv().await.unwrap();
            (*cell.get_or_init(async || id).await, heard)
        });
    }
    levels.wait_for(|&level| level == 2).await.unwrap();
    news.send("go".into()).unwrap();
    let first = tasks.join_next().await.unwrap().unwrap();
    assert_eq!(first, tasks.join_next().await.unwrap().unwrap());
}

/// The address is written out, so someone outside could call too.
async fn sockets() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            let number = stream.read_u8().await.unwrap();
            stream.write_u8(number + 1).await.unwrap();
        }
    });
    let mut stream = TcpStream::connect(address).await.unwrap();
    stream.write_u8(1).await.unwrap();
    assert_eq!(timeout(MINUTE, stream.read_u8()).await.unwrap().unwrap(), 2);

    let (mut near, mut far) = tokio::io::duplex(1);
    tokio::spawn(async move { far.write_all(b"ab").await });
    assert_eq!(near.read_u16().await.unwrap(), u16::from_be_bytes(*b"ab"));
}

/// A loop that yields lets the others go on, and a `select!` starves no arm.
async fn spinning() {
    let sleeper = tokio::spawn(sleep(MILLISECOND));
    while !sleeper.is_finished() {
        yield_now().await;
    }
    loop {
        tokio::select! {
            () = async {} => {}
            () = async {} => break,
        }
    }
}

async fn unrelated() {
    static LEFT: AtomicU32 = AtomicU32::new(0);
    static RIGHT: AtomicU32 = AtomicU32::new(0);
    let left = tokio::spawn(async {
        LEFT.store(1, SeqCst);
        sleep(MILLISECOND).await;
        LEFT.store(2, SeqCst);
    });
    let right = tokio::spawn(async {
        RIGHT.store(1, SeqCst);
        sleep(MILLISECOND).await;
        RIGHT.store(2, SeqCst);
    });
    let _ = tokio::join!(left, right);
}
