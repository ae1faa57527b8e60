//! Splits the executions of a program into cells that can be searched apart.
//!
//! The first few events that could race are each decided by one bit of a cell's number. With 0,
//! the event happens. With 1, its thread sleeps until something that it depends on has happened
//! first. Every execution does one or the other, so it lies in exactly one cell.

/// One of several parts of a search.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// From 0.
    pub index: u32,
    /// How many there are.
    pub count: u32,
}

/// The decisions that are still to be made on the way into a cell, the next in the lowest bit.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub bits: u32,
    pub left: u32,
}

impl Shard {
    /// All of the search.
    pub const WHOLE: Shard = Shard { index: 0, count: 1 };
    /// The most that a search can be split into.
    pub const MOST: u32 = 1024;

    /// Its cells. There are a few to a shard, since they differ much in size.
    pub(super) fn cells(self) -> Vec<Cell> {
        let left = if self.count == 1 { 0 } else { self.count.next_power_of_two().ilog2() + 2 };
        (self.index..1 << left)
            .step_by(self.count as usize)
            .map(|bits| Cell { bits, left })
            .collect()
    }
}

impl Cell {
    /// Whether the next event that could race is put off, if that is still to be decided.
    pub fn decide(&mut self) -> Option<bool> {
        self.left = self.left.checked_sub(1)?;
        let is_put_off = self.bits & 1 == 1;
        self.bits >>= 1;
        Some(is_put_off)
    }
}
