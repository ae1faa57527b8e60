//! A race between two tasks, for a tokio that the hooks do not fit. It takes `bug` or `fixed`.

use std::time::Duration;

use tokio::sync::Mutex;

/// Its `Debug`, which the recorder calls once it is initialised, takes the lock.
static SEATS: std::sync::LazyLock<Mutex<i32>> = std::sync::LazyLock::new(|| Mutex::new(1));

async fn sell(has_bug: bool) -> bool {
    let mut left = SEATS.lock().await;
    if *left == 0 {
        return false;
    }
    if has_bug {
        drop(left);
        left = SEATS.lock().await;
    }
    *left -= 1;
    true
}

fn main() {
    let has_bug = std::env::args().any(|it| it == "bug");
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(2).enable_time().build().unwrap().block_on(async {
        let (first, second) = (tokio::spawn(sell(has_bug)), tokio::spawn(sell(has_bug)));
        assert_ne!(first.await.unwrap(), second.await.unwrap());
        tokio::time::sleep(Duration::from_secs(60)).await;
    });
}
