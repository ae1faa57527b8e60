//! Notices that the lock of a standard stream matters: it is held across an event, and shared.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::families;
use crate::format::{Detail, Stream};

/// The [`Set`]s of streams that have been held across an event, and used by several threads.
static HELD_ACROSS_EVENT: AtomicU8 = AtomicU8::new(0);
static SHARED: AtomicU8 = AtomicU8::new(0);

/// Some of the streams, with a bit for each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Set(u8);

impl Set {
    pub const NONE: Set = Set(0);

    fn of(stream: Stream) -> Set {
        Set(1 << stream as u8)
    }

    /// Once is enough, so this leaves the set empty.
    #[cold]
    pub fn note_held_across_event(&mut self) {
        std::mem::replace(self, Set::NONE).add_to(&HELD_ACROSS_EVENT);
    }

    /// A second thread has used `stream`.
    pub fn note_shared(stream: Stream) {
        Set::of(stream).add_to(&SHARED);
    }

    pub fn insert(&mut self, stream: Stream) {
        self.0 |= Set::of(stream).0;
    }

    pub fn remove(&mut self, stream: Stream) {
        self.0 &= !Set::of(stream).0;
    }

    fn add_to(self, known: &AtomicU8) {
        if known.load(Relaxed) & self.0 == self.0 {
            return;
        }
        known.fetch_or(self.0, SeqCst);
        let both = HELD_ACROSS_EVENT.load(SeqCst) & SHARED.load(SeqCst);
        for stream in Stream::ALL.into_iter().filter(|&it| both & Set::of(it).0 != 0) {
            families::matters(Detail::Lock(stream));
        }
    }
}
