//! A reader-writer lock. Readers only mark its tally, so they do not order each other.
//!
//! A writer takes two steps. Its claim keeps new readers out, as a waiting writer does in
//! `parking_lot` and in std on Linux; its lock is caused by the releases of the readers that were in.
//!
//! ```text
//! reader        writer       late reader
//! read-lock
//!               claim
//!                            (waits)
//! read-unlock
//!               write-lock
//!               unlock
//!                            read-lock
//! ```

//!
//! An upgradable reader keeps out writers and other upgradable readers, but no plain reader. Its
//! upgrade is a claim and a write lock. A writer whose time runs out withdraws its claim.

use std::time::Instant;

use super::lock::{Lock, LockState};
use crate::format::{Class, Kind};
use crate::recorder::objects::gate::{Done, Primitive};
use crate::recorder::{At, Operation, Wait};

/// The state of a reader-writer lock.
pub struct State {
    readers: usize,
    owner: Option<Owner>,
}

/// The one thread that is more than a plain reader.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    Upgradable,
    /// A writer holds the lock, or waits for the readers to leave.
    Writer,
}

impl Primitive for State {
    const CLASS: Class = Class::RwLock;
}

impl LockState for State {
    const FREE: Self = State { readers: 0, owner: None };

    #[inline]
    fn release(&mut self, kind: Kind) {
        match kind {
            Kind::ReadUnlock => self.readers -= 1,
            Kind::Downgrade => (self.owner, self.readers) = (None, self.readers + 1),
            Kind::Relent => self.owner = Some(Owner::Upgradable),
            _ => self.owner = None,
        }
    }

    #[inline]
    fn is_claimed(&self) -> bool {
        self.owner == Some(Owner::Writer)
    }
}

impl Lock<State> {
    /// Takes a read lock and runs `enter`, unless `wait` runs out first. A read that
    /// `is_recursive` passes a writer that waits for other readers.
    pub fn read<R>(
        &self,
        is_recursive: bool,
        wait: Wait,
        at: At,
        enter: impl FnOnce() -> R,
    ) -> Option<R> {
        let is_open = |state: &State| !state.is_claimed() || is_recursive && state.readers > 0;
        let kind = if is_recursive { Kind::RecursiveRead } else { Kind::ReadLock };
        self.gate.perform(Operation::new(kind, at).with(wait), is_open, |state, turn| {
            if !turn.ready {
                return Done::new(if is_recursive { Kind::BusyWriting } else { Kind::Busy }, None);
            }
            state.readers += 1;
            Done::new(if state.is_claimed() { Kind::Overtake } else { kind }, Some(enter()))
        })
    }

    /// Takes the upgradable lock, unless `wait` runs out first.
    pub fn read_upgradable(&self, wait: Wait, at: At) -> Option<()> {
        let operation = Operation::new(Kind::UpgradableLock, at).with(wait);
        self.change_owner(operation, None, Owner::Upgradable)
    }

    /// Takes the write lock and runs `enter`, unless `wait` runs out first. `role` is what
    /// this thread holds already, which it keeps if it fails.
    pub fn write<R>(
        &self,
        role: Option<Owner>,
        mut wait: Wait,
        at: At,
        enter: impl FnOnce() -> R,
    ) -> Option<R> {
        let operation = Operation::new(Kind::WriteLock, at);
        if wait == Wait::No {
            return self.gate.apply(operation.with(wait), |state| match state {
                State { owner, .. } if *owner != role => Done::new(Kind::Busy, None),
                State { readers: 1.., .. } => Done::new(Kind::BusyReading, None),
                State { owner, .. } => {
                    *owner = Some(Owner::Writer);
                    Done::new(Kind::WriteLock, Some(enter()))
                }
            });
        }
        let start = (wait != Wait::Forever).then(Instant::now);
        self.change_owner(Operation::new(Kind::Claim, at).with(wait), role, Owner::Writer)?;
        if let (Wait::For(timeout), Some(start)) = (&mut wait, start) {
            *timeout = timeout.saturating_sub(start.elapsed());
        }
        let is_empty = |state: &State| state.readers == 0;
        self.gate.perform(operation.with(wait), is_empty, |state, turn| {
            if turn.ready {
                return Done::new(Kind::WriteLock, Some(enter()));
            }
            state.owner = role;
            Done::new(role.map_or(Kind::Withdraw, |_| Kind::WithdrawUpgrade), None)
        })
    }

    fn change_owner(&self, operation: Operation, from: Option<Owner>, to: Owner) -> Option<()> {
        let is_open = |state: &State| state.owner == from;
        self.gate.perform(operation, is_open, |state, turn| {
            if !turn.ready {
                return Done::new(Kind::Busy, None);
            }
            state.owner = Some(to);
            Done::new(operation.kind, Some(()))
        })
    }

    /// Whether any thread holds the lock in any way, or has claimed it.
    pub fn is_locked(&self, at: At) -> bool {
        self.is_busy(at, |state| match (state.owner, state.readers) {
            (Some(_), _) => Kind::Busy,
            (None, 1..) => Kind::BusyReading,
            (None, 0) => Kind::Free,
        })
    }

    /// Whether a writer holds the lock; or has claimed it, if a `claim_counts`.
    pub fn is_write_locked(&self, claim_counts: bool, at: At) -> bool {
        self.is_busy(at, |state| {
            let is_held = state.is_claimed() && (claim_counts || state.readers == 0);
            if is_held { Kind::BusyWriting } else { Kind::Free }
        })
    }
}
