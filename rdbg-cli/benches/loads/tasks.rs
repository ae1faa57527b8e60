//! Loads on tokio. `tasks LOAD COUNT` makes that many requests, or that many tasks.

use std::collections::HashMap;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;

const CLIENTS: u64 = 8;

type Store = mpsc::Sender<(String, oneshot::Sender<u64>)>;

#[tokio::main(worker_threads = 2)]
async fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let count: u64 = arguments[1].parse().unwrap();
    let mut tasks = JoinSet::new();
    match arguments[0].as_str() {
        "service" => {
            let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
            let (address, store) = (listener.local_addr().unwrap(), store());
            for _ in 0..CLIENTS {
                let stream = TcpStream::connect(address).await.unwrap();
                tokio::spawn(serve(listener.accept().await.unwrap().0, store.clone()));
                tasks.spawn(request(stream, count / CLIENTS));
            }
        }
        "channels" => {
            let store = store();
            for store in (0..CLIENTS).map(|_| store.clone()) {
                tasks.spawn(async move {
                    for number in 0..count / CLIENTS {
                        ask(&store, format!("page{}", number % 100)).await;
                    }
                });
            }
        }
        "short" => (0..count).for_each(|_| _ = tasks.spawn(tokio::task::yield_now())),
        other => panic!("there is no load {other}"),
    }
    tasks.join_all().await;
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    println!("{}", status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap());
}

/// A task that counts how often each key is asked for.
fn store() -> Store {
    let (store, mut questions): (Store, _) = mpsc::channel(64);
    tokio::spawn(async move {
        let mut counts = HashMap::new();
        while let Some((key, reply)) = questions.recv().await {
            let _ = reply.send(*counts.entry(key).and_modify(|it| *it += 1).or_insert(1));
        }
    });
    store
}

async fn ask(store: &Store, key: String) -> u64 {
    let (reply, answer) = oneshot::channel();
    store.send((key, reply)).await.unwrap();
    answer.await.unwrap()
}

async fn serve(mut stream: TcpStream, store: Store) {
    let (reader, mut writer) = stream.split();
    let mut lines = BufReader::new(reader).lines();
    while let Some(key) = lines.next_line().await.unwrap() {
        writer.write_all(format!("{}\n", ask(&store, key).await).as_bytes()).await.unwrap();
    }
}

async fn request(mut stream: TcpStream, count: u64) {
    let (reader, mut writer) = stream.split();
    let mut lines = BufReader::new(reader).lines();
    for number in 0..count {
        writer.write_all(format!("page{}\n", number % 100).as_bytes()).await.unwrap();
        lines.next_line().await.unwrap().unwrap();
    }
}
