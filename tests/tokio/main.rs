//! Programs on tokio and on a published server. The argument names a scenario.

use std::io::{Read, Write};
use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Builder;

fn main() {
    let single = || Builder::new_current_thread().enable_all().build().unwrap();
    let multiple = || Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap();
    match &*std::env::args().nth(1).unwrap() {
        "timer" => single().block_on(sleep(Duration::from_millis(10))),
        "long-timer" => single().block_on(sleep(Duration::from_secs(600))),
        "echo" => single().block_on(echo()),
        "echo-on-workers" => multiple().block_on(echo()),
        "hang" => single().block_on(hang()),
        "http" => http(),
        other => panic!("no scenario {other}"),
    }
}

async fn sleep(time: Duration) {
    let start = Instant::now();
    tokio::time::sleep(time).await;
    assert!(start.elapsed() >= time);
}

async fn echo() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            tokio::spawn(async move {
                let (mut reader, mut writer) = stream.split();
                tokio::io::copy(&mut reader, &mut writer).await
            });
        }
    });
    let client = |text: &'static str| async move {
        let (mut stream, mut answer) = (TcpStream::connect(address).await.unwrap(), String::new());
        stream.write_all(text.as_bytes()).await.unwrap();
        stream.shutdown().await.unwrap();
        stream.read_to_string(&mut answer).await.unwrap();
        assert_eq!(answer, text);
    };
    tokio::join!(client("one"), client("two"));
}

/// Nobody accepts the connection, so no answer comes.
async fn hang() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut stream = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
    stream.read_u8().await.unwrap();
}

fn http() {
    let server = tiny_http::Server::http("127.0.0.1:0").unwrap();
    let address = server.server_addr().to_ip().unwrap();
    let handler = std::thread::spawn(move || {
        let request = server.recv().unwrap();
        let response = tiny_http::Response::from_string(request.url());
        request.respond(response).unwrap();
    });
    let (mut stream, mut answer) = (std::net::TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(b"GET /path HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    assert!(answer.ends_with("\r\n\r\n/path"), "{answer}");
    handler.join().unwrap();
}
