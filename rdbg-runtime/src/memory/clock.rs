//! Vector clocks, in the recorder's own memory.

use crate::log::heap::HeapBox;

/// The smallest piece of that memory has room for this many threads.
const SHORTEST: usize = 16;

/// What only grows, by taking in what another knows.
pub(super) trait Join: Default {
    fn join(&mut self, other: &Self);
}

/// A moment in one thread. Threads are numbered from 0, and their times from 1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp {
    pub thread: usize,
    pub time: u32,
}

/// For each thread, the latest of its times that is known.
#[derive(Default)]
pub(super) struct Clock(Option<HeapBox<[u32]>>);

impl Clock {
    #[inline(always)]
    fn times(&self) -> &[u32] {
        self.0.as_deref().unwrap_or_default()
    }

    #[inline(always)]
    pub fn time(&self, thread: usize) -> u32 {
        self.times().get(thread).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn has(&self, stamp: Stamp) -> bool {
        self.time(stamp.thread) >= stamp.time
    }

    #[inline]
    pub fn add(&mut self, Stamp { thread, time }: Stamp) {
        let known = &mut self.with_room(thread + 1)[thread];
        *known = time.max(*known);
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(|times| times.fill(0));
    }

    #[inline]
    fn with_room(&mut self, threads: usize) -> &mut [u32] {
        if self.times().len() < threads {
            self.grow(threads);
        }
        self.0.as_deref_mut().unwrap_or_default()
    }

    #[cold]
    fn grow(&mut self, threads: usize) {
        let mut larger = HeapBox::from_fn(threads.max(SHORTEST).next_power_of_two(), || 0);
        larger[..self.times().len()].copy_from_slice(self.times());
        self.0 = Some(larger);
    }
}

impl Join for Clock {
    #[inline]
    fn join(&mut self, other: &Clock) {
        let theirs = other.times();
        for (own, theirs) in self.with_room(theirs.len()).iter_mut().zip(theirs) {
            *own = (*own).max(*theirs);
        }
    }
}

impl Clone for Clock {
    fn clone(&self) -> Clock {
        let mut copy = Clock::default();
        copy.join(self);
        copy
    }
}
