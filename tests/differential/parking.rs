//! Sequences on `parking_lot`'s types, compiled once for each version.

use std::mem::replace;
use std::sync::Arc;

use super::parking_lot::*;
use crate::background::{is_idle, start, start_another};
use crate::sequence::*;

pub const SUBJECTS: &[fn()] = &[mutex, reentrant_mutex, rwlock, condvar, once];

fn mutex() {
    let lock = Arc::new(Mutex::new(token()));
    let mut guards = Vec::new();
    sequence! {
        keep(&mut guards, lock.try_lock()),
        keep(&mut guards, lock.try_lock_for(BRIEF)),
        replace(&mut **guards.first_mut()?, token()),
        drop(guards.pop()?),
        MutexGuard::unlock_fair(guards.pop()?),
        MutexGuard::bump(guards.first_mut()?),
        guards.pop().map(|_guard| panic!("on purpose"))?,
        *MutexGuard::map(guards.pop()?, |token| token),
        lock.is_locked(),
        lock,
        start(|| Some((lock.clone(), token())), |(it, token)| replace(&mut *it.lock(), token))?,
        start(|| Some(lock.clone()), |lock| format!("{:?}", lock.try_lock_for(ENDLESS)))?,
    }
    step!(drop(guards));
    step!(Arc::into_inner(lock)?.into_inner());
}

fn reentrant_mutex() {
    let lock = Arc::new(ReentrantMutex::new(token()));
    let mut guards = Vec::new();
    sequence! {
        keep(&mut guards, lock.try_lock()),
        guards.push(lock.lock()),
        drop(remove_any(&mut guards)?),
        ReentrantMutexGuard::unlock_fair(guards.pop()?),
        (lock.is_locked(), lock.is_owned_by_current_thread()),
        lock,
        start(|| Some(lock.clone()), |lock| format!("{:?}", lock.lock()))?,
        start(|| Some(lock.clone()), |lock| format!("{lock:?}"))?,
    }
    step!(drop(guards));
}

fn rwlock() {
    type Upgradable<'a> = RwLockUpgradableReadGuard<'a, Token>;
    let lock = Arc::new(RwLock::new(token()));
    let (mut reads, mut writes, mut upgradables) = (Vec::new(), Vec::new(), Vec::new());
    sequence! {
        keep(&mut reads, lock.try_read()),
        keep(&mut reads, lock.try_read_for(BRIEF)),
        keep(&mut writes, lock.try_write()),
        keep(&mut writes, lock.try_write_for(BRIEF)),
        keep(&mut upgradables, lock.try_upgradable_read()),
        keep(&mut upgradables, lock.try_upgradable_read_for(BRIEF)),
        replace(&mut **writes.first_mut()?, token()),
        Upgradable::try_upgrade(upgradables.pop()?)
            .map(|it| writes.push(it))
            .map_err(|it| upgradables.push(it)),
        Upgradable::try_upgrade_for(upgradables.pop()?, BRIEF)
            .map(|it| writes.push(it))
            .map_err(|it| upgradables.push(it)),
        reads.push(RwLockWriteGuard::downgrade(writes.pop()?)),
        reads.push(Upgradable::downgrade(upgradables.pop()?)),
        upgradables.push(RwLockWriteGuard::downgrade_to_upgradable(writes.pop()?)),
        RwLockWriteGuard::bump(writes.first_mut()?),
        drop(remove_any(&mut reads)?),
        drop(reads.pop()?),
        RwLockReadGuard::unlock_fair(reads.pop()?),
        drop(writes.pop()?),
        drop(upgradables.pop()?),
        (lock.is_locked(), lock.is_locked_exclusive()),
        lock,
        start(|| Some(lock.clone()), |lock| format!("{:?}", lock.read()))?,
        start(|| Some(lock.clone()), |it| format!("{:?}", Upgradable::upgrade(it.upgradable_read())))?,
        start(|| Some((lock.clone(), token())), |(it, token)| replace(&mut *it.write(), token))?,
    }
    step!(drop((reads, writes, upgradables)));
    step!(Arc::into_inner(lock)?.into_inner());
}

fn condvar() {
    let pair = Arc::new((Mutex::new(0), Condvar::new()));
    let ((lock, changed), other) = (&*pair, Mutex::new(0));
    sequence! {
        changed.notify_one(),
        changed.notify_all(),
        replace(&mut *lock.lock(), below(2)),
        changed.wait_for(&mut lock.lock(), BRIEF),
        changed.wait_for(&mut other.lock(), BRIEF),
        changed.wait_while_for(&mut lock.lock(), |value| *value == 0, BRIEF),
        start_another((pair.clone(), token()), |(it, _token)| it.1.wait(&mut it.0.lock())),
        start(|| Some(pair.clone()), |it| it.1.wait_for(&mut it.0.lock(), ENDLESS))?,
        start(|| Some(pair.clone()), |it| it.1.wait_while(&mut it.0.lock(), |n| *n == 0))?,
        changed,
    }
    step!(*lock.lock() = 1);
    step!(changed.notify_all());
}

fn once() {
    let mut once = Arc::new(Once::new());
    sequence! {
        once.call_once(|| drop(token())),
        once.call_once(|| panic!("on purpose")),
        once.call_once_force(|state| println!("{state:?} {:?}", once.state())),
        once.call_once_force(|state| assert!(state == OnceState::Poisoned)),
        once,
        require(is_idle()).map(|()| once = Arc::new(Once::new()))?,
    }
}
