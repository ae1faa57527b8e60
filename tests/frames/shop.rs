//! One clerk sells through wrappers, in a loop and in a closure. The join leaves one schedule.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock};
use std::thread;

struct Shared<T>(RwLock<T>);

impl<T> Shared<T> {
    fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        let mut guard = self.0.write().unwrap();
        action(&mut guard)
    } // The end of `with`.
}

struct Counter {
    inner: AtomicU32,
}

impl Counter {
    fn bump(&self) -> u32 {
        self.inner.fetch_add(1, SeqCst)
    }
}

struct Ledger(Vec<u32>);

struct Shop {
    stock: Shared<HashMap<String, u32>>,
    ledger: Shared<Ledger>,
    sold: Counter,
}

fn sell(shop: &Shop, item: &str, price: u32) {
    let label = format!("{item}!");
    shop.stock.with(|stock| stock.insert(label.clone(), price));
    let number = shop.sold.bump();
    shop.ledger.with(|ledger| ledger.0.push(price + number));
}

fn serve(shop: Arc<Shop>, log: Arc<Mutex<Vec<String>>>) {
    let prices = vec![10, 20, 30];
    let best = Some(Box::new(7u8));
    for price in &prices {
        sell(&shop, "tea", *price);
    }
    let mut guard = log.lock().unwrap();
    guard.push(format!("{best:?}"));
    (0..2).for_each(|_| {
        shop.sold.bump();
    });
} // The end of `serve`.

fn main() {
    let shop = Arc::new(Shop {
        stock: Shared(RwLock::new(HashMap::new())),
        ledger: Shared(RwLock::new(Ledger(Vec::new()))),
        sold: Counter { inner: AtomicU32::new(0) },
    });
    let log = Arc::new(Mutex::new(Vec::new()));
    let (theirs, their_log) = (shop.clone(), log.clone());
    let clerk = thread::spawn(move || serve(theirs, their_log));
    clerk.join().unwrap();
    assert_eq!(shop.sold.bump(), 0);
}
