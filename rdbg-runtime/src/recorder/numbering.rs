//! Numbers addresses or hashes from 1, as they come, in the recorder's [own](super::own) memory.

use super::log::spread;
use super::own::Own;

const FIRST_SIZE: usize = 16;

/// A table with open addressing, at most half full. The number 0 marks a vacancy.
pub(super) struct Numbering {
    entries: Own<[(usize, u32)]>,
    count: u32,
}

impl Numbering {
    pub fn new() -> Self {
        Numbering { entries: Own::filled((0, 0), FIRST_SIZE), count: 0 }
    }

    pub fn get(&self, key: usize) -> Option<u32> {
        Some(self.entries[position(&self.entries, key)].1).filter(|&number| number != 0)
    }

    /// Gives the next number to `key`, which has none.
    pub fn add(&mut self, key: usize) -> u32 {
        self.count += 1;
        if 2 * self.count as usize > self.entries.len() {
            let mut larger = Own::filled((0, 0), 2 * self.entries.len());
            for &entry in self.entries.iter().filter(|entry| entry.1 != 0) {
                insert(&mut larger, entry);
            }
            self.entries = larger;
        }
        insert(&mut self.entries, (key, self.count));
        self.count
    }
}

fn insert(entries: &mut [(usize, u32)], entry: (usize, u32)) {
    entries[position(entries, entry.0)] = entry;
}

/// Where `key` is, or would go.
fn position(entries: &[(usize, u32)], key: usize) -> usize {
    let mut index = (spread(key as u64) >> (u64::BITS - entries.len().ilog2())) as usize;
    while entries[index].1 != 0 && entries[index].0 != key {
        index = (index + 1) & (entries.len() - 1);
    }
    index
}
