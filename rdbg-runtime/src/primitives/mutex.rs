//! A mutex. Each lock and unlock replaces the version before it, so an unlock causes the next lock.

use super::lock::{Lock, LockState};
use crate::format::{Class, Kind, Value};
use crate::recorder::objects::gate::{Done, Primitive};
use crate::recorder::{At, Operation, Wait};

/// The state of a mutex. If its waiters have no timeouts, an unlock need wake only one of them.
pub struct State<const HAS_TIMEOUTS: bool> {
    is_held: bool,
}

impl<const HAS_TIMEOUTS: bool> Primitive for State<HAS_TIMEOUTS> {
    const CLASS: Class = Class::Mutex;
    const SERVES_ONE: bool = !HAS_TIMEOUTS;
}

impl<const HAS_TIMEOUTS: bool> LockState for State<HAS_TIMEOUTS> {
    const FREE: Self = State { is_held: false };

    #[inline]
    fn release(&mut self, _: Kind) {
        self.is_held = false;
    }

    fn is_claimed(&self) -> bool {
        self.is_held
    }
}

impl<const HAS_TIMEOUTS: bool> Lock<State<HAS_TIMEOUTS>> {
    /// Takes the lock and runs `enter`, unless `wait` runs out first.
    pub fn lock<R>(&self, wait: Wait, at: At, enter: impl FnOnce() -> R) -> Option<R> {
        let is_free = |state: &State<_>| !state.is_held;
        self.gate.perform(Operation::new(Kind::Lock, at).with(wait), is_free, |state, turn| {
            state.is_held = true;
            Done::new(if turn.ready { Kind::Lock } else { Kind::Busy }, turn.ready.then(enter))
        })
    }

    /// Takes a free lock by the short path of a free run, unless that or `enter` declines.
    #[inline(always)]
    pub fn lock_quickly<R>(&self, at: At, enter: impl FnOnce() -> Option<R>) -> Option<R> {
        self.gate.perform_quickly(
            at,
            #[inline(always)]
            |state| {
                if state.is_held || !self.is_value_known() {
                    return None;
                }
                let entered = enter()?;
                state.is_held = true;
                Some(Done::new(Kind::Lock, entered))
            },
        )
    }

    /// Releases a lock around the integer `value` by the short path, unless that declines.
    #[inline(always)]
    pub fn unlock_quickly(&self, at: At, value: i64, leave: impl FnOnce()) -> Option<()> {
        self.gate.perform_quickly(
            at,
            #[inline(always)]
            |state| {
                leave();
                state.is_held = false;
                Some(Done::new(Kind::Unlock, ()).with(Value::Int(value)))
            },
        )
    }

    pub fn is_locked(&self, at: At) -> bool {
        self.is_busy(at, |state| if state.is_held { Kind::Busy } else { Kind::Free })
    }
}
