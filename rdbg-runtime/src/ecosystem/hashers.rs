//! The hook in `ahash` and `foldhash`, which take addresses for random numbers.

use crate::recorder::{self, inputs, outside};

/// A number from the run's seed, or the `address` itself if nothing is being recorded.
pub fn seed_instead_of(address: usize) -> usize {
    let mut bytes = address.to_le_bytes();
    if recorder::is_on() {
        outside::draws("the order of its HashMaps");
        inputs::fill_at_random(&mut bytes);
    }
    usize::from_le_bytes(bytes)
}
