//! The strands that cannot go on until an event of another has been added.

use rustc_hash::FxHashMap;

const BUCKETS: usize = 256;

/// What an entry waits for: a number in a lane, or in the scheduler's turns.
pub(super) type Ticket = (Option<usize>, u64);

/// Every event asks whether a strand waits for it, and mostly none does. So that answer is quick.
pub(super) struct Waiting {
    strands: FxHashMap<Ticket, usize>,
    /// How many of the tickets fall into each bucket.
    buckets: [u32; BUCKETS],
}

impl Default for Waiting {
    fn default() -> Self {
        Waiting { strands: FxHashMap::default(), buckets: [0; _] }
    }
}

impl Waiting {
    pub fn insert(&mut self, ticket: Ticket, strand: usize) {
        if self.strands.insert(ticket, strand).is_none() {
            *self.bucket(ticket) += 1;
        }
    }

    /// The strand that waits for `ticket`, which it then no longer does.
    #[inline]
    pub fn remove(&mut self, ticket: Ticket) -> Option<usize> {
        if *self.bucket(ticket) == 0 {
            return None;
        }
        let strand = self.strands.remove(&ticket)?;
        *self.bucket(ticket) -= 1;
        Some(strand)
    }

    #[inline]
    fn bucket(&mut self, (lane, number): Ticket) -> &mut u32 {
        let mixed = lane.unwrap_or(0).wrapping_mul(37).wrapping_add(number as usize);
        &mut self.buckets[mixed % BUCKETS]
    }
}
