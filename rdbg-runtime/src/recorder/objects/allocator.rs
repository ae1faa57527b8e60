//! Keeps the program's `#[global_allocator]` out of the recording.
//!
//! The recorder allocates too, and so does std before a thread begins, so the allocator's counters
//! and locks could be neither recorded in full nor replayed. They are found before `main`, by
//! allocating and seeing what is touched.

use std::hint::black_box;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

const MOST_OBJECTS: usize = 128;
/// The survey allocates each power of two below this one, in case sizes are counted apart.
const LARGEST_POWER: u32 = 18;

/// Their addresses, and then zeros.
static OBJECTS: [AtomicUsize; MOST_OBJECTS] = [const { AtomicUsize::new(0) }; MOST_OBJECTS];
static IS_SURVEYING: AtomicBool = AtomicBool::new(false);
/// Spares a program with the usual allocator all but one load.
static MATTERS: AtomicBool = AtomicBool::new(false);

/// Finds the allocator's objects. The process must have one thread, and be recording.
pub(crate) fn survey() {
    MATTERS.store(true, Relaxed);
    IS_SURVEYING.store(true, Relaxed);
    for size in (0..LARGEST_POWER).map(|power| 1 << power) {
        drop(black_box(vec![0_u8; size]));
        let mut grown = black_box(Vec::<u8>::with_capacity(size));
        grown.reserve_exact(2 * size);
        drop(black_box(grown));
    }
    IS_SURVEYING.store(false, Relaxed);
    MATTERS.store(OBJECTS[0].load(Relaxed) != 0, Relaxed);
}

/// Whether `object` is one of the allocator's.
#[inline]
pub(crate) fn owns<T>(object: &T) -> bool {
    MATTERS.load(Relaxed) && look_up(ptr::from_ref(object).addr())
}

#[cold]
fn look_up(address: usize) -> bool {
    let slot = OBJECTS.iter().find(|slot| [address, 0].contains(&slot.load(Relaxed)));
    if IS_SURVEYING.load(Relaxed) {
        slot.inspect(|slot| slot.store(address, Relaxed));
        return true;
    }
    slot.is_some_and(|slot| slot.load(Relaxed) == address)
}
