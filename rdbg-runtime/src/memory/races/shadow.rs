//! The latest accesses to each eight bytes of the program's memory.
//!
//! The shadow is four times as large as the memory that the program has touched. Threads update it
//! without a lock. Two that do so in the same instant may miss their race, but an entry is one word,
//! and so is never torn into one that did not happen.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::memory::clock::Stamp;
use crate::os::Sparse;

pub(super) const GRANULE: usize = 8;
const ENTRIES: usize = 4;

pub(super) const NO_ROOM: &str = "there was no room for the shadow of the program's memory";

static SHADOW: Sparse<Granule> = Sparse::new();

/// One access, or zero for none. From the lowest bit: its bytes, whether it writes, whether it is to
/// an atomic, its context, its thread's number, and its time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Entry(u64);

const BYTES: u64 = 0xff;
const WRITES: u64 = 1 << 8;
const IS_ATOMIC: u64 = 1 << 9;
const CONTEXT_SHIFT: u32 = 10;
const THREAD_SHIFT: u32 = 32;
const TIME_SHIFT: u32 = 42;

pub(super) const MOST_CONTEXTS: usize = 1 << (THREAD_SHIFT - CONTEXT_SHIFT);
pub(super) const MOST_THREADS: usize = 1 << (TIME_SHIFT - THREAD_SHIFT);
pub(super) const LAST_TIME: u32 = (1 << (u64::BITS - TIME_SHIFT)) - 1;

impl Entry {
    pub const NONE: Entry = Entry(0);

    /// The part that all accesses at `stamp` have in common.
    pub fn at(Stamp { thread, time }: Stamp) -> Entry {
        Entry(u64::from(time) << TIME_SHIFT | (thread as u64) << THREAD_SHIFT)
    }

    #[inline(always)]
    pub fn with_bytes(self, address: usize, size: usize, writes: bool) -> Entry {
        Entry(self.0 | ((1 << size) - 1) << (address % GRANULE) | if writes { WRITES } else { 0 })
    }

    #[inline(always)]
    pub fn in_context(self, context: u32, is_atomic: bool) -> Entry {
        Entry(self.0 | u64::from(context) << CONTEXT_SHIFT | if is_atomic { IS_ATOMIC } else { 0 })
    }

    #[inline(always)]
    pub fn stamp(self) -> Stamp {
        let thread = (self.0 >> THREAD_SHIFT) as usize % MOST_THREADS;
        Stamp { thread, time: (self.0 >> TIME_SHIFT) as u32 }
    }

    pub fn context(self) -> u32 {
        self.0 as u32 >> CONTEXT_SHIFT
    }

    pub fn bytes(self) -> u8 {
        self.0 as u8
    }

    #[inline(always)]
    pub fn writes(self) -> bool {
        self.0 & WRITES != 0
    }

    pub fn is_atomic(self) -> bool {
        self.0 & IS_ATOMIC != 0
    }

    /// Whether it has any of the first `size` bytes.
    pub fn overlaps(self, size: usize) -> bool {
        self.0 & ((1 << size) - 1) != 0
    }

    /// Whether it is at the same stamp as `other`, and races with all that `other` races with.
    #[inline(always)]
    pub fn covers(self, other: Entry) -> bool {
        self.0 & (other.0 | u64::MAX << THREAD_SHIFT) == other.0
    }
}

/// The accesses to eight bytes.
#[repr(align(32))]
pub(super) struct Granule([AtomicU64; ENTRIES]);

// SAFETY: zeros are valid atomics, and those need no destructor.
#[expect(unsafe_code)]
unsafe impl crate::os::Zeroed for Granule {}

impl Granule {
    #[inline(always)]
    pub fn entries(&self) -> [Entry; ENTRIES] {
        self.0.each_ref().map(|entry| Entry(entry.load(Relaxed)))
    }

    #[inline(always)]
    pub fn covers(&self, own: Entry) -> bool {
        self.0.iter().any(|entry| Entry(entry.load(Relaxed)).covers(own))
    }

    /// Enters `own`, and calls `race` with each entry that it races with. It takes over the
    /// bytes of those that it `follows` and makes redundant; but not of a read just before it if it
    /// `keeps_reads`. Where there is no room, it displaces the entry that is least likely to race.
    #[inline(always)]
    pub fn add(
        &self,
        mut own: Entry,
        follows: impl Fn(Entry) -> bool,
        keeps_reads: bool,
        race: impl Fn(Entry),
    ) {
        let (mut place, mut least_worth) = (0, u8::MAX);
        let (bytes, writes) = (own.0 & BYTES, own.writes());
        for (position, word) in self.0.iter().enumerate() {
            let entry = Entry(word.load(Relaxed));
            let worth = if entry.0 == 0 {
                0
            } else if (entry.0 ^ own.0) & !BYTES == 0 {
                // A loop's accesses to neighbouring bytes share an entry.
                own.0 |= entry.0;
                word.store(0, Relaxed);
                0
            } else if !follows(entry) {
                if entry.0 & bytes != 0 && (writes || entry.writes()) {
                    race(entry);
                }
                3 + u8::from(entry.writes())
            } else if entry.0 & bytes == 0
                || entry.writes() && !writes
                || keeps_reads && !entry.writes() && entry.stamp() == own.stamp()
            {
                1 + u8::from(entry.writes())
            } else if entry.0 & BYTES & !bytes == 0 {
                word.store(0, Relaxed);
                0
            } else {
                word.store(entry.0 & !bytes, Relaxed);
                1 + u8::from(entry.writes())
            };
            if worth < least_worth {
                (place, least_worth) = (position, worth);
            }
        }
        self.0[place].store(own.0, Relaxed);
    }
}

pub(super) fn reserve() -> Option<()> {
    SHADOW.reserve()
}

/// Whether the granule of `address` has an entry that covers `own`.
#[inline(always)]
pub(super) fn covers(address: usize, own: Entry) -> bool {
    SHADOW.get(address / GRANULE).is_some_and(|granule| granule.covers(own))
}

#[inline(always)]
pub(super) fn granule(address: usize) -> Option<&'static Granule> {
    SHADOW.get(address / GRANULE).or_else(|| {
        SHADOW.make(address / GRANULE).or_else(|| {
            super::leave_unchecked(NO_ROOM);
            None
        })
    })
}

/// The granules of `range` that may have entries, each with its address.
pub(super) fn used(range: Range<usize>) -> impl Iterator<Item = (usize, &'static Granule)> {
    let indices = range.start / GRANULE..range.end.div_ceil(GRANULE);
    indices.filter_map(|index| Some((index * GRANULE, SHADOW.get(index)?)))
}

pub(super) fn clear(range: Range<usize>) {
    SHADOW.zero(range.start / GRANULE..range.end.div_ceil(GRANULE), |granule| {
        granule.0.iter().for_each(|entry| entry.store(0, Relaxed));
    });
}
