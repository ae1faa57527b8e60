//! A box office on tokio, whose test is flaky: `rdbg test` in this folder finds out why.

use tokio::sync::Mutex;

pub struct BoxOffice {
    pub seats: Mutex<i32>,
}

impl BoxOffice {
    /// Sells a seat if one is left. The lock is released between the check and the sale.
    pub async fn sell(&self) -> bool {
        let is_left = *self.seats.lock().await > 0;
        if is_left {
            *self.seats.lock().await -= 1;
        }
        is_left
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_last_seat_is_sold_once() {
    static OFFICE: BoxOffice = BoxOffice { seats: Mutex::const_new(1) };
    let (first, second) = (tokio::spawn(OFFICE.sell()), tokio::spawn(OFFICE.sell()));
    assert_ne!(first.await.unwrap(), second.await.unwrap());
}
