//! What a thread knows, and hands on when it releases.

use std::sync::atomic::Ordering;

use crate::format::memory::{acquires, releases};
use crate::memory::clock::{Clock, Join, Stamp};

/// What must come before some point in the one order of all `SeqCst` operations.
///
/// A single floor, raised as the run goes, would be simpler. But then a fence would depend on
/// operations that it commutes with, and a search that tries only one such order would miss outcomes.
#[derive(Clone, Default)]
pub(super) struct Floor {
    /// The `SeqCst` accesses there.
    pub accesses: Clock,
    /// All that happens before the `SeqCst` fences there.
    pub fenced: Clock,
}

#[derive(Clone, Default)]
pub(super) struct View {
    /// What happens before.
    pub happened: Clock,
    /// What comes before in every order of the run's events: causes, and reads that a write prevents.
    pub preceding: Clock,
    /// The floor of its next `SeqCst` access.
    pub of_access: Floor,
    /// The floor that `SeqCst` fences have set for its other accesses.
    pub of_fences: Floor,
    /// What its next `SeqCst` fence must follow besides, since coherence says so.
    pub of_next_fence: Floor,
}

pub(super) struct Thread {
    pub now: Stamp,
    pub view: View,
    /// Its view at its last release fence, which its later writes carry.
    pub released: View,
    /// What its reads have carried that only a fence would acquire.
    pub unacquired: View,
    /// Whether its last access was a `SeqCst` update.
    pub has_updated: bool,
}

impl Join for Floor {
    fn join(&mut self, other: &Floor) {
        self.accesses.join(&other.accesses);
        self.fenced.join(&other.fenced);
    }
}

impl Join for View {
    fn join(&mut self, other: &View) {
        self.happened.join(&other.happened);
        self.preceding.join(&other.preceding);
        self.of_access.join(&other.of_access);
        self.of_fences.join(&other.of_fences);
        self.of_next_fence.join(&other.of_next_fence);
    }
}

impl View {
    /// The floor of an access with this `ordering`.
    pub fn floor(&self, ordering: Ordering) -> &Floor {
        if ordering == Ordering::SeqCst { &self.of_access } else { &self.of_fences }
    }
}

impl Thread {
    pub fn new(number: usize) -> Thread {
        let (view, released, unacquired) = Default::default();
        let now = Stamp { thread: number, time: 0 };
        Thread { now, view, released, unacquired, has_updated: false }
    }

    /// Begins an access with this `ordering`.
    pub fn tick(&mut self, ordering: Ordering) {
        self.now.time += 1;
        self.view.happened.add(self.now);
        self.view.preceding.add(self.now);
        if ordering == Ordering::SeqCst {
            self.view.of_access.accesses.add(self.now);
        }
    }

    pub fn fence(&mut self, ordering: Ordering) {
        let view = &mut self.view;
        if acquires(ordering) {
            view.join(&self.unacquired);
        }
        if ordering == Ordering::SeqCst {
            view.of_access.join(&view.of_next_fence);
            view.of_access.fenced.join(&view.happened);
            view.of_fences.join(&view.of_access);
        }
        if releases(ordering) {
            self.released.join(view);
        }
    }
}
