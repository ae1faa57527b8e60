//! Short delays before the events of a free run, so that repeated runs meet in other orders.
//!
//! A stress test spends nearly all its events at a few lines, and its bugs are as often at the
//! others. So a thread's chance of a delay at a line falls with each visit there.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::At;
use crate::format::{ThreadKey, mix};
use crate::log::spread;
use crate::os;

/// All threads' delays together may take this long, and this part of the time that has passed.
const FIRST_ALLOWANCE: Duration = Duration::from_millis(20);
const SHARE: u32 = 4;
/// A delay lasts up to 2 to this power microseconds, and every magnitude is as likely.
const LONGEST: u64 = 10;
/// A thread counts its visits to lines in 2 to this power counters, which lines share by chance.
const COUNTER_BITS: u32 = 6;

struct Delays {
    seed: u64,
    start: Instant,
    /// In microseconds.
    spent: AtomicU64,
}

static DELAYS: OnceLock<Delays> = OnceLock::new();

thread_local! {
    static VISITS: [Cell<u32>; 1 << COUNTER_BITS] = const { [const { Cell::new(0) }; _] };
}

/// Has this run put in the delays that `seed` picks. The recording must not have begun.
pub(crate) fn switch_on(seed: u64) {
    DELAYS.get_or_init(|| Delays { seed, start: Instant::now(), spent: AtomicU64::new(0) });
}

#[inline]
pub(super) fn are_on() -> bool {
    DELAYS.get().is_some()
}

/// May delay `thread`, which is about to have an event `at`. Its recorder must be busy, so that the
/// readings of the clock are not the program's.
#[inline]
pub(super) fn before_event(thread: ThreadKey, at: At) {
    if let Some(delays) = DELAYS.get() {
        delays.consider(thread, at);
    }
}

impl Delays {
    #[inline(never)]
    fn consider(&self, thread: ThreadKey, at: At) {
        let line = spread(at.address() as u64);
        let visits = VISITS.with(|counters| {
            let counter = &counters[(line >> (u64::BITS - COUNTER_BITS)) as usize];
            counter.replace(counter.get().saturating_add(1))
        });
        let draw = mix(self.seed ^ thread.0, line ^ u64::from(visits));
        // Runs differ in how many of a line's first visits get a good chance: 1, 4, 16 or 64.
        let rarity = 2 + (u64::from(visits) >> (self.seed % 4 * 2));
        if !draw.is_multiple_of(rarity) {
            return;
        }
        let start = Instant::now();
        let allowance = FIRST_ALLOWANCE + (start - self.start) / SHARE;
        if Duration::from_micros(self.spent.load(Relaxed)) < allowance {
            os::sleep(Duration::from_micros(1 << ((draw >> u32::BITS) % (LONGEST + 1))));
            self.spent.fetch_add(start.elapsed().as_micros() as u64, Relaxed);
        }
    }
}
