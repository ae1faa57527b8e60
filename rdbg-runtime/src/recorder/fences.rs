//! What orders threads and has no event: fences, and code that the runtime cannot see into.

use std::sync::atomic::Ordering;

use super::thread;
use crate::memory::{CHECKS_RACES, Handover, races, weak};

#[inline(always)]
pub(crate) fn fence(ordering: Ordering) {
    if CHECKS_RACES {
        races::fence(ordering);
    }
    in_weak_memory(move |thread| weak::fence(thread, ordering));
}

#[inline(always)]
pub(crate) fn compiler_fence(ordering: Ordering) {
    in_weak_memory(move |thread| weak::compiler_fence(thread, ordering));
}

/// This thread takes a lock that has no event, in std or in the kernel.
#[inline(always)]
pub(crate) fn unseen_lock() {
    in_weak_memory(weak::pass_unseen);
}

#[inline(always)]
fn in_weak_memory(action: impl FnOnce(crate::format::ThreadKey)) {
    if weak::is_on() {
        std::hint::cold_path();
        thread::key().map(action);
    }
}

/// Lasts while an `asm!` block runs. That may be a fence or an atomic operation, as it is in several
/// lock-free crates, so it counts as synchronising with every other such block.
pub struct Assembly(());

impl Assembly {
    /// The address by which the check for data races knows them all.
    const ADDRESS: usize = 1;

    /// A block is about to run.
    #[inline(always)]
    pub fn begin() -> Assembly {
        unseen_lock();
        races::pass(Self::ADDRESS, 0, Handover::RELEASE);
        Assembly(())
    }
}

impl Drop for Assembly {
    #[inline(always)]
    fn drop(&mut self) {
        races::pass(Self::ADDRESS, 0, Handover::ACQUIRE);
    }
}
