//! Rust's memory model: which steps of a run happen before which.
//!
//! That is not the history's causality, since a `Relaxed` read has a cause and does not synchronise.
//! So it has vector clocks of its own. With them, [`weak`] tells which old versions a read may get,
//! and [`races`] finds accesses to plain memory that nothing orders.
//!
//! What cannot be seen exactly counts as more synchronisation, not less. That may hide a failure,
//! and never invents one.

mod clock;
mod handover;
pub(crate) mod races;
pub(crate) mod weak;

use std::hint::black_box;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{self, Relaxed};

pub(crate) use self::handover::Handover;
use crate::format::memory::{Change, Strength};
use crate::format::plan::Plan;
use crate::log::{At, settings};

/// Whether the program was compiled to call the runtime at each access to plain memory.
pub(crate) const CHECKS_RACES: bool = cfg!(rdbg_races);

static CHANGES: OnceLock<Vec<Change>> = OnceLock::new();
static WANTS_FREES: AtomicBool = AtomicBool::new(false);
static HAS_SEEN_FREE: AtomicBool = AtomicBool::new(false);

/// An operation on an atomic, as the memory model sees it.
#[derive(Clone, Copy)]
pub(crate) struct AtomicAccess {
    pub address: usize,
    pub at: At,
    pub reads: bool,
    pub writes: bool,
    pub ordering: Ordering,
    /// Whether a `SeqCst` fence follows it.
    pub is_fenced: bool,
}

impl AtomicAccess {
    /// The same, with any change that the run's plan makes to it.
    #[inline]
    pub fn as_planned(mut self) -> AtomicAccess {
        let Some((changes, place)) = CHANGES.get().zip(self.at.place()) else { return self };
        let operation = Change::operation(place.file, place.line, place.column, self.writes);
        for change in changes.iter().filter(|change| change.operation == operation) {
            self.ordering = change.strength.raise(self.ordering);
            self.is_fenced |= change.strength == Strength::Fence;
        }
        self
    }
}

/// Readies the model for a run that follows `plan`.
pub(crate) fn follow(plan: &Plan) {
    if !plan.changes.is_empty() {
        CHANGES.get_or_init(|| plan.changes.clone());
    }
    if plan.has_weak_memory() {
        weak::switch_on(plan.most_stale_reads, watch_frees());
    }
}

/// Asks to hear of each `free`, and tells whether the program's allocator comes by there.
pub(crate) fn watch_frees() -> bool {
    WANTS_FREES.store(true, Relaxed);
    HAS_SEEN_FREE.store(false, Relaxed);
    drop(black_box(Box::new(0_u8)));
    HAS_SEEN_FREE.load(Relaxed)
}

/// Whether anything here needs to hear of a `free`.
#[inline(always)]
pub(crate) fn wants_frees() -> bool {
    WANTS_FREES.load(Relaxed)
}

/// Whatever is in this `range` from now on has nothing to do with what was there.
pub(crate) fn forget(range: Range<usize>) {
    if !HAS_SEEN_FREE.load(Relaxed) {
        HAS_SEEN_FREE.store(true, Relaxed);
    }
    // After a fork, a lock here may belong to a thread that is gone.
    if settings::get().is_some() {
        weak::forget(range.clone());
        races::forget(range);
    }
}
