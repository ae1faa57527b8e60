//! A raw reader-writer lock: the events of std's, and those of upgrades and timeouts.
//!
//! An upgradable reader keeps out writers and its own sort, and no plain reader. Its upgrade is
//! a claim and a write lock, as for any writer. A writer whose time runs out withdraws its claim.

use std::mem::ManuallyDrop;
use std::num::NonZeroUsize;

use super::{Lock, Wait};
use crate::ecosystem::{hooks, thread_number};
use crate::format::{Class, Kind, Value};
use crate::recorder::At;
use crate::recorder::gate::{Done, Primitive};

/// The state of a reader-writer lock.
pub struct Shared {
    /// Who took each read lock, and where. Without a destructor, as the real lock has none.
    readers: ManuallyDrop<Vec<(NonZeroUsize, At)>>,
    owner: Option<Owner>,
    /// Where the owner came in.
    owned_from: At,
}

/// The one thread that is more than a reader.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner {
    Upgradable,
    /// It holds the lock, or waits for the readers to leave.
    Writer,
}

impl Primitive for Shared {
    const CLASS: Class = Class::RwLock;
}

impl Shared {
    fn is_claimed(&self) -> bool {
        self.owner == Some(Owner::Writer)
    }

    fn own(&mut self, owner: Owner, at: At) {
        (self.owner, self.owned_from) = (Some(owner), at);
    }

    /// This thread's latest read lock. It has none if the guard was sent from another.
    fn own_read(&self) -> Option<usize> {
        let thread = thread_number();
        self.readers.iter().rposition(|reader| reader.0 == thread)
    }
}

impl Lock<Shared> {
    /// One that is free.
    pub const fn shared() -> Self {
        let readers = ManuallyDrop::new(Vec::new());
        Lock::with(Shared { readers, owner: None, owned_from: At::Nowhere })
    }

    /// Takes a read lock. One that `is_recursive` passes a writer that waits for other readers.
    #[track_caller]
    pub fn read(&self, wait: Wait, is_recursive: bool) -> bool {
        let at = hooks::caller();
        let is_open = |it: &Shared| !it.is_claimed() || is_recursive && !it.readers.is_empty();
        let is_taken = self.contend((Kind::ReadLock, wait, at), is_open, |state, turn| {
            if !turn.ready {
                return Done::new(if is_recursive { Kind::BusyWriting } else { Kind::Busy }, false);
            }
            state.readers.push((thread_number(), at));
            Done::new(if state.is_claimed() { Kind::Overtake } else { Kind::ReadLock }, true)
        });
        self.entered(is_taken, at)
    }

    /// Releases a read lock.
    pub fn unlock_read(&self) {
        let at = self.gate.unrecorded(|state| Some(state.readers[state.own_read()?].1));
        self.step(Kind::ReadUnlock, at.unwrap_or(At::Nowhere), Value::None, |state| {
            let position = state.own_read().unwrap_or(0);
            state.readers.remove(position);
            if state.readers.is_empty() {
                state.readers.shrink_to_fit();
            }
        });
    }

    /// Takes the write lock.
    #[track_caller]
    pub fn write(&self, wait: Wait) -> bool {
        self.write_as(None, wait, hooks::caller())
    }

    /// Turns the upgradable lock into the write lock, or else keeps it.
    #[track_caller]
    pub fn upgrade(&self, wait: Wait) -> bool {
        self.write_as(Some(Owner::Upgradable), wait, hooks::caller())
    }

    fn write_as(&self, role: Option<Owner>, wait: Wait, at: At) -> bool {
        let may_claim = |state: &Shared| state.owner == role;
        if wait == Wait::No {
            let is_taken = self.contend((Kind::WriteLock, wait, at), may_claim, |state, turn| {
                if !turn.ready {
                    Done::new(Kind::Busy, false)
                } else if !state.readers.is_empty() {
                    Done::new(Kind::BusyReading, false)
                } else {
                    state.own(Owner::Writer, at);
                    Done::new(Kind::WriteLock, true)
                }
            });
            return self.entered(is_taken, at);
        }

        let start = matches!(wait, Wait::For(_)).then(std::time::Instant::now);
        let has_claimed = self.contend((Kind::Claim, wait, at), may_claim, |state, turn| {
            if !turn.ready {
                return Done::new(Kind::Busy, false);
            }
            state.owner = Some(Owner::Writer);
            Done::new(Kind::Claim, true)
        });
        if !has_claimed {
            return false;
        }
        let rest = match (wait, start) {
            (Wait::For(timeout), Some(start)) => Wait::For(timeout.saturating_sub(start.elapsed())),
            _ => wait,
        };
        let is_empty = |state: &Shared| state.readers.is_empty();
        let is_taken = self.contend((Kind::WriteLock, rest, at), is_empty, |state, turn| {
            if turn.ready {
                state.owned_from = at;
                return Done::new(Kind::WriteLock, true);
            }
            state.owner = role;
            Done::new(role.map_or(Kind::Withdraw, |_| Kind::WithdrawUpgrade), false)
        });
        self.entered(is_taken, at)
    }

    /// Releases the write lock.
    pub fn unlock_write(&self) {
        let at = self.gate.unrecorded(|state| state.owned_from);
        self.step(Kind::Unlock, at, self.render(at), |state| state.owner = None);
    }

    /// Takes the upgradable lock.
    #[track_caller]
    pub fn read_upgradable(&self, wait: Wait) -> bool {
        let at = hooks::caller();
        let is_open = |state: &Shared| state.owner.is_none();
        let is_taken = self.contend((Kind::UpgradableLock, wait, at), is_open, |state, turn| {
            if !turn.ready {
                return Done::new(Kind::Busy, false);
            }
            state.own(Owner::Upgradable, at);
            Done::new(Kind::UpgradableLock, true)
        });
        self.entered(is_taken, at)
    }

    /// Releases the upgradable lock.
    pub fn unlock_upgradable(&self) {
        let at = self.gate.unrecorded(|state| state.owned_from);
        self.step(Kind::UpgradableUnlock, at, Value::None, |state| state.owner = None);
    }

    /// Turns the write lock or the upgradable lock into a read lock.
    #[track_caller]
    pub fn downgrade(&self) {
        let at = At::caller();
        self.step(Kind::Downgrade, at, self.render(at), |state| {
            state.owner = None;
            state.readers.push((thread_number(), at));
        });
    }

    /// Turns the write lock into the upgradable lock.
    #[track_caller]
    pub fn downgrade_to_upgradable(&self) {
        let at = At::caller();
        self.step(Kind::Relent, at, self.render(at), |state| state.own(Owner::Upgradable, at));
    }

    /// Whether any thread holds it in any way, or has claimed it.
    #[track_caller]
    pub fn is_locked(&self) -> bool {
        self.is_taken(At::caller(), |state| match (state.owner, state.readers.len()) {
            (Some(_), _) => Kind::Busy,
            (None, 1..) => Kind::BusyReading,
            (None, 0) => Kind::Free,
        })
    }

    /// Whether a writer holds it; or has claimed it, if a `claim_counts`.
    #[track_caller]
    pub fn is_write_locked(&self, claim_counts: bool) -> bool {
        self.is_taken(At::caller(), |state| {
            let is_held = state.is_claimed() && (claim_counts || state.readers.is_empty());
            if is_held { Kind::BusyWriting } else { Kind::Free }
        })
    }

    fn entered(&self, is_taken: bool, at: At) -> bool {
        if is_taken {
            self.record_found(at);
        }
        is_taken
    }
}
