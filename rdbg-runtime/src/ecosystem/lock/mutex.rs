//! A raw mutex, with the events of std's.

use super::{Lock, Wait};
use crate::ecosystem::hooks;
use crate::format::{Class, Kind};
use crate::recorder::At;
use crate::recorder::gate::{Done, Primitive};

/// The state of a mutex.
pub struct Exclusive {
    /// Where it was taken, while it is held.
    held_from: Option<At>,
}

impl Primitive for Exclusive {
    const CLASS: Class = Class::Mutex;
}

impl Lock<Exclusive> {
    /// One that is free.
    pub const fn mutex() -> Self {
        Lock::with(Exclusive { held_from: None })
    }

    /// Tells whether it got the lock.
    #[track_caller]
    pub fn lock(&self, wait: Wait) -> bool {
        let at = hooks::caller();
        let is_free = |state: &Exclusive| state.held_from.is_none();
        let is_taken = self.contend((Kind::Lock, wait, at), is_free, |state, turn| {
            state.held_from.get_or_insert(at);
            Done::new(if turn.ready { Kind::Lock } else { Kind::Busy }, turn.ready)
        });
        if is_taken {
            self.record_found(at);
        }
        is_taken
    }

    /// Releases it, as an event at the place where it was taken.
    pub fn unlock(&self) {
        self.unlock_at(self.gate.unrecorded(|state| state.held_from).unwrap_or(At::Nowhere));
    }

    pub(in crate::ecosystem) fn unlock_at(&self, at: At) {
        self.step(Kind::Unlock, at, self.render(at), |state| state.held_from = None);
    }

    /// Whether any thread holds it.
    #[track_caller]
    pub fn is_locked(&self) -> bool {
        self.is_taken(At::caller(), |state| state.held_from.map_or(Kind::Free, |_| Kind::Busy))
    }
}
