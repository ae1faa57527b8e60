//! The bugs of `crowds.rs`, among tokio's tasks on two workers: `task_crowds KIND SIZE`.

use std::future::Future;
use std::sync::Arc;

use tokio::sync::{Mutex, RwLock, mpsc};

#[tokio::main(worker_threads = 2)]
async fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let size = arguments[2].parse().unwrap();
    match arguments[1].as_str() {
        "mutexes" => mutexes(size).await,
        "rwlocks" => rwlocks(size).await,
        "channels" => channels(size).await,
        other => panic!("there is no program {other}"),
    }
}

async fn race<F: Future<Output = ()> + Send + 'static>(
    size: usize,
    member: impl Fn() -> F,
    outsider: impl Future<Output = ()> + Send + 'static,
) {
    let mut tasks = Vec::from_iter((0..size).map(|_| tokio::spawn(member())));
    tasks.push(tokio::spawn(outsider));
    for task in tasks {
        task.await.unwrap();
    }
}

async fn mutexes(size: usize) {
    static NAMES: Mutex<u32> = Mutex::const_new(0);
    static RECORDS: Mutex<u32> = Mutex::const_new(0);
    let register = || async {
        *NAMES.lock().await += 1;
        *RECORDS.lock().await += 1;
    };
    let look_up = async {
        let has_name = *NAMES.lock().await > 0;
        assert!(!has_name || *RECORDS.lock().await > 0);
    };
    race(size, register, look_up).await;
}

/// Every task gives its worker up between its two stages.
async fn rwlocks(size: usize) {
    let store = Arc::new((RwLock::new(None), RwLock::new(Vec::new())));
    let shared = Arc::clone(&store);
    let insert = || {
        let store = Arc::clone(&store);
        async move {
            *store.0.write().await = Some(0);
            tokio::task::yield_now().await;
            store.1.write().await.push("row");
        }
    };
    let look_up = async move {
        let position = *shared.0.read().await;
        tokio::task::yield_now().await;
        let rows = shared.1.read().await.len();
        assert!(position.is_none_or(|it| it < rows));
    };
    race(size, insert, look_up).await;
}

async fn channels(size: usize) {
    let (announce, mut announcements) = mpsc::channel(size);
    let (deliver, mut deliveries) = mpsc::channel(size);
    let send = || {
        let (announce, deliver) = (announce.clone(), deliver.clone());
        async move {
            _ = announce.send(()).await;
            _ = deliver.send(7).await;
        }
    };
    let receive = async move {
        if announcements.try_recv().is_ok() {
            deliveries.try_recv().unwrap();
        }
    };
    race(size, send, receive).await;
}
