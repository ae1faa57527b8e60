//! A chain of awaits that ends in a recursion, polled by hand.

use std::future::Future;
use std::pin::pin;
use std::sync::Mutex;
use std::task::{Context, Waker};

struct Tally(Mutex<u32>);

impl Tally {
    async fn add(&self, depth: u32) {
        *self.0.lock().unwrap() += 1;
        self.descend(depth);
    }

    fn descend(&self, depth: u32) {
        if depth > 0 {
            self.descend(depth - 1);
        }
        *self.0.lock().unwrap() += 10;
    }
}

async fn visit(visits: &Tally) {
    visits.add(2).await;
    panic!("the end");
}

fn main() {
    let tally = Tally(Mutex::new(0));
    let _ = Future::poll(pin!(visit(&tally)), &mut Context::from_waker(Waker::noop()));
}
