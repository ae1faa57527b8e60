//! A test whose workers have nothing to do for long enough to go to sleep.

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn idle_workers() {
    std::thread::sleep(std::time::Duration::from_millis(50));
}
