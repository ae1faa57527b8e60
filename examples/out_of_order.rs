//! Undoing out of causal order: a flight is cancelled, and the hotel that was booked for it stays.
//!
//! Try `rdbg debug examples/out_of_order.rs`, then `undo --out-of-order FLIGHT=417`, `objects`
//! and `do FLIGHT=417`.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

static FLIGHT: AtomicU32 = AtomicU32::new(0);
static HOTEL_FOR_FLIGHT: AtomicU32 = AtomicU32::new(0);

fn book_hotel() {
    let flight = FLIGHT.load(SeqCst);
    HOTEL_FOR_FLIGHT.store(flight, SeqCst);
}

fn main() {
    FLIGHT.store(417, SeqCst);
    thread::spawn(book_hotel).join().unwrap();
}
