//! The raw locks of `parking_lot`: they hold no value, have no guards and are never poisoned.
//!
//! So each keeps what a guard would: the way to its value, and where each holder took it, which is
//! the place that the release is given.

use std::mem::ManuallyDrop;
use std::num::NonZeroUsize;
use std::panic::Location;
use std::ptr;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::contents::Contents;
use super::{Wait, hooks, thread_number};
use crate::format::{self, Kind};
use crate::os::hold;
use crate::primitives::lock::{Lock, LockState};
use crate::primitives::mutex;
use crate::primitives::rwlock::{self, Owner};
use crate::recorder::value::{Renderer, Value};
use crate::recorder::{self, At, thread};

/// A raw mutex.
pub type RawMutex = RawLock<mutex::State<true>>;
/// A raw reader-writer lock.
pub type RawRwLock = RawLock<rwlock::State>;

/// A raw lock with the state `S`.
pub struct RawLock<S> {
    lock: Lock<S>,
    contents: Mutex<Option<Contents>>,
    holders: Mutex<Holders>,
    /// How many threads are trying to get in, and how many tries have ended.
    contenders: AtomicU32,
    tries: AtomicU32,
}

/// Where the threads that hold a lock took it.
struct Holders {
    /// The place of the one that is more than a plain reader.
    owner: At,
    /// The list has no destructor, as the real lock has none. It is freed when it becomes empty.
    readers: ManuallyDrop<Vec<(NonZeroUsize, At)>>,
}

/// What a raw lock of either sort does about the value that it guards.
pub trait Guards {
    /// Sets or removes the way to the value.
    fn set_contents(&self, contents: Option<Contents>);

    /// Records the value, unless the recording has it. This thread has just taken the lock.
    fn record_value(&self, place: &'static Location<'static>);

    /// Records that the owner takes `&mut` to the value.
    fn lend_exclusively(&self, place: &'static Location<'static>);
}

impl dyn Guards + '_ {
    /// From now on, records `value` with `renderer`.
    ///
    /// # Safety
    /// `value` must be what the lock guards, in the same struct, until its contents are removed.
    #[expect(unsafe_code)]
    pub unsafe fn attach<T: ?Sized>(&self, value: *const T, renderer: Renderer<T>) {
        self.set_contents(Some(Contents::new(ptr::from_ref(self).addr(), value, renderer)));
    }
}

impl<S: LockState> Guards for RawLock<S> {
    fn set_contents(&self, contents: Option<Contents>) {
        if std::mem::replace(&mut *hold(&self.contents), contents).is_none() {
            self.lock.forget_value();
        }
    }

    fn record_value(&self, place: &'static Location<'static>) {
        self.record_found(At::Caller(place));
    }

    fn lend_exclusively(&self, place: &'static Location<'static>) {
        // Until some thread has taken the lock, this is still part of making it.
        if self.lock.forget_value() {
            self.lock.record(Kind::Exclusive, At::Caller(place), || ());
        }
    }
}

#[expect(private_bounds, reason = "the two states are all there are")]
impl<S: LockState> RawLock<S> {
    /// A lock that no thread holds.
    pub const fn free() -> Self {
        let holders = Holders { owner: At::Nowhere, readers: ManuallyDrop::new(Vec::new()) };
        RawLock {
            lock: Lock::new(At::Nowhere),
            contents: Mutex::new(None),
            holders: Mutex::new(holders),
            contenders: AtomicU32::new(0),
            tries: AtomicU32::new(0),
        }
    }

    /// Releases a mutex or a write lock.
    pub fn unlock(&self) {
        let at = hold(&self.holders).owner;
        self.release_with_value(Kind::Unlock, at);
    }

    /// Runs `release`, and then lets a thread that was waiting go first. Under the scheduler any
    /// thread may go first, since the other might not have been waiting yet.
    pub fn fairly(&self, release: impl FnOnce(&Self)) {
        let tries = self.tries.load(Relaxed);
        release(self);
        if thread::with(|recorder| recorder.is_some_and(|recorder| recorder.give_way())) {
            return;
        }
        while self.contenders.load(Relaxed) > 0
            && self.tries.load(Relaxed) == tries
            && !self.lock.is_claimed()
        {
            std::thread::yield_now();
        }
    }

    /// Makes an `attempt` on the lock at the program's place, and tells whether it succeeded.
    #[track_caller]
    fn acquire(&self, is_read: bool, attempt: impl FnOnce(At) -> Option<()>) -> bool {
        super::uses_stand_in("parking_lot");
        let at = hooks::caller();
        self.contenders.fetch_add(1, Relaxed);
        let is_taken = attempt(at).is_some();
        self.tries.fetch_add(1, Relaxed);
        self.contenders.fetch_sub(1, Relaxed);
        if is_taken {
            self.add_holder(is_read, at);
            self.record_found(at);
        }
        is_taken
    }

    fn add_holder(&self, is_read: bool, at: At) {
        let mut holders = hold(&self.holders);
        if is_read { holders.readers.push((thread_number(), at)) } else { holders.owner = at }
    }

    pub(super) fn release_with_value(&self, kind: Kind, at: At) {
        let value = recorder::is_on().then(|| self.with_value(|value| value.render(at)));
        self.lock.release(kind, at, value.unwrap_or_default(), || ());
    }

    fn record_found(&self, at: At) {
        if recorder::is_on() {
            self.lock.learn_value(|| self.with_value(|value| value.record_as_found(at)));
        }
    }

    /// Calls `action` with the value. This thread holds the lock.
    #[expect(unsafe_code)]
    fn with_value<R>(&self, action: impl FnOnce(Value<'_>) -> R) -> R {
        let contents = *hold(&self.contents);
        // SAFETY: whoever called `attach` promised that the value is beside the lock.
        let value = contents.as_ref().map(|it| unsafe { it.show(ptr::from_ref(self).addr()) });
        action(value.unwrap_or(Value::opaque()))
    }
}

impl RawMutex {
    /// Takes the mutex, and tells whether it got it in time.
    #[track_caller]
    pub fn lock(&self, wait: Wait) -> bool {
        self.acquire(false, |at| self.lock.lock(wait, at, || ()))
    }

    /// Whether any thread holds the mutex.
    #[track_caller]
    pub fn is_locked(&self) -> bool {
        self.lock.is_locked(At::caller())
    }
}

impl RawRwLock {
    /// Takes a read lock. One that `is_recursive` passes a writer that waits for other readers.
    #[track_caller]
    pub fn read(&self, wait: Wait, is_recursive: bool) -> bool {
        self.acquire(true, |at| self.lock.read(is_recursive, wait, at, || ()))
    }

    /// Takes the upgradable lock.
    #[track_caller]
    pub fn read_upgradable(&self, wait: Wait) -> bool {
        self.acquire(false, |at| self.lock.read_upgradable(wait, at))
    }

    /// Takes the write lock.
    #[track_caller]
    pub fn write(&self, wait: Wait) -> bool {
        self.acquire(false, |at| self.lock.write(None, wait, at, || ()))
    }

    /// Turns the upgradable lock into the write lock, or else keeps it.
    #[track_caller]
    pub fn upgrade(&self, wait: Wait) -> bool {
        let role = Some(Owner::Upgradable);
        self.acquire(false, |at| self.lock.write(role, wait, at, || ()))
    }

    /// Releases this thread's latest read lock. It has none if another thread sent it the guard.
    pub fn unlock_read(&self) {
        let mut holders = hold(&self.holders);
        let own = holders.readers.iter().rposition(|reader| reader.0 == thread_number());
        let (_, at) = holders.readers.remove(own.unwrap_or(0));
        if holders.readers.is_empty() {
            holders.readers.shrink_to_fit();
        }
        drop(holders);
        let at = own.map_or(At::Nowhere, |_| at);
        self.lock.release(Kind::ReadUnlock, at, format::Value::None, || ());
    }

    /// Releases the upgradable lock.
    pub fn unlock_upgradable(&self) {
        let at = hold(&self.holders).owner;
        self.lock.release(Kind::UpgradableUnlock, at, format::Value::None, || ());
    }

    /// Turns the write lock or the upgradable lock into a read lock.
    #[track_caller]
    pub fn downgrade(&self) {
        self.add_holder(true, At::caller());
        self.release_with_value(Kind::Downgrade, At::caller());
    }

    /// Turns the write lock into the upgradable lock.
    #[track_caller]
    pub fn downgrade_to_upgradable(&self) {
        self.add_holder(false, At::caller());
        self.release_with_value(Kind::Relent, At::caller());
    }

    /// Whether any thread holds the lock in any way, or has claimed it.
    #[track_caller]
    pub fn is_locked(&self) -> bool {
        self.lock.is_locked(At::caller())
    }

    /// Whether a writer holds the lock; or has claimed it, if a `claim_counts`.
    #[track_caller]
    pub fn is_write_locked(&self, claim_counts: bool) -> bool {
        self.lock.is_write_locked(claim_counts, At::caller())
    }
}
