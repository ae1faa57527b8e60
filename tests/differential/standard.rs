//! Sequences on std's types.

use std::mem::replace;

use crate::background::{self, is_idle, start, start_another};
use crate::sequence::*;
use crate::std::sync::*;
use crate::std::thread;

pub const LOCKS: &[fn()] = &[mutex, rwlock, condvar, once, once_lock, lazy_lock, barrier];
pub const CHANNELS: &[fn()] = &[unbounded, bounded, rendezvous];
pub const PARKING: &[fn()] = &[park];

fn unpoisoned<G>(result: LockResult<G>) -> G {
    result.unwrap_or_else(PoisonError::into_inner)
}

/// Keeps the guard of an attempt, poisoned or not, and describes the attempt.
fn hold<G: std::fmt::Debug>(guards: &mut Vec<G>, attempt: TryLockResult<G>) -> String {
    let description = format!("{attempt:?}");
    match attempt {
        Ok(guard) => guards.push(guard),
        Err(TryLockError::Poisoned(poisoned)) => guards.push(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => {}
    }
    description
}

fn panic_with<T>(_held: T) {
    panic!("on purpose");
}

fn mutex() {
    let mut lock = Arc::new(Mutex::new(token()));
    let mut guards = Vec::new();
    sequence! {
        hold(&mut guards, lock.try_lock()),
        require(guards.is_empty()).map(|()| hold(&mut guards, lock.lock().map_err(Into::into)))?,
        replace(&mut **guards.first_mut()?, token()),
        drop(guards.pop()?),
        panic_with(guards.pop()?),
        lock.is_poisoned(),
        lock.clear_poison(),
        lock,
        start(|| Some((lock.clone(), token())), |(lock, token)| {
            lock.lock().map(|mut guard| replace(&mut *guard, token)).map_err(drop)
        })?,
    }
    step!(drop(guards));
    step!(Arc::get_mut(&mut lock)?.get_mut());
    step!(Arc::into_inner(lock)?.into_inner());
}

fn rwlock() {
    let mut lock = Arc::new(RwLock::new(token()));
    let (mut reads, mut writes) = (Vec::new(), Vec::new());
    sequence! {
        hold(&mut reads, lock.try_read()),
        hold(&mut writes, lock.try_write()),
        replace(&mut **writes.first_mut()?, token()),
        reads.push(RwLockWriteGuard::downgrade(writes.pop()?)),
        drop(remove_any(&mut reads)?),
        drop(reads.pop()?),
        drop(writes.pop()?),
        panic_with(reads.pop()?),
        panic_with(writes.pop()?),
        lock.is_poisoned(),
        lock.clear_poison(),
        lock,
        start(|| Some(lock.clone()), |lock| format!("{:?}", lock.read()))?,
        start(|| Some((lock.clone(), token())), |(lock, token)| {
            lock.write().map(|mut guard| replace(&mut *guard, token)).map_err(drop)
        })?,
    }
    step!(drop((reads, writes)));
    step!(Arc::get_mut(&mut lock)?.get_mut());
    step!(Arc::into_inner(lock)?.into_inner());
}

fn condvar() {
    let pair = Arc::new((Mutex::new(0), Condvar::new()));
    let (lock, changed) = &*pair;
    let (guard, share) = (|| unpoisoned(lock.lock()), || Some(pair.clone()));
    sequence! {
        changed.notify_one(),
        changed.notify_all(),
        replace(&mut *guard(), below(2)),
        panic_with(guard()),
        lock.clear_poison(),
        changed.wait_timeout(guard(), BRIEF),
        changed.wait_timeout_while(guard(), BRIEF, |value| *value == 0),
        start(share, |it| format!("{:?}", it.1.wait(unpoisoned(it.0.lock()))))?,
        start(share, |it| format!("{:?}", it.1.wait_timeout(unpoisoned(it.0.lock()), ENDLESS)))?,
        start(share, |it| format!("{:?}", it.1.wait_while(unpoisoned(it.0.lock()), |n| *n == 0)))?,
    }
    step!(*guard() = 1);
    step!(changed.notify_all());
}

fn once() {
    let mut once = Arc::new(Once::new());
    sequence! {
        once.call_once(|| drop(token())),
        once.call_once(|| panic_with(token())),
        once.call_once_force(|state| println!("{state:?}")),
        once.call_once_force(|state| assert!(state.is_poisoned())),
        once.call_once_force(|_| println!("{}", once.is_completed())),
        once.is_completed(),
        start(|| Some(once.clone()), |once| once.wait())?,
        start(|| Some(once.clone()), |once| once.wait_force())?,
        require(is_idle()).map(|()| once = Arc::new(Once::new()))?,
    }
    step!(once.call_once_force(|_| ()));
}

fn once_lock() {
    let mut cell = Arc::new(OnceLock::new());
    sequence! {
        cell.get(),
        cell.set(token()),
        cell.get_or_init(token),
        cell.get_or_init(|| panic!("on purpose")),
        Arc::get_mut(&mut cell)?.take(),
        replace(Arc::get_mut(&mut cell)?.get_mut()?, token()),
        cell,
        start(|| Some(cell.clone()), |cell| format!("{:?}", cell.wait()))?,
    }
    step!(cell.set(token()));
    step!(Arc::into_inner(cell)?.into_inner());
}

fn lazy_lock() {
    let new = || {
        let (token, fails) = (token(), below(2) == 0);
        LazyLock::new(move || if fails { panic!("on purpose") } else { token })
    };
    let mut lazy = new();
    sequence! {
        *lazy,
        LazyLock::get(&lazy),
        LazyLock::get_mut(&mut lazy),
        replace(&mut *lazy, token()),
        lazy,
        lazy = new(),
    }
}

fn barrier() {
    let size = below(3);
    let barrier = Arc::new(Barrier::new(size));
    sequence! {
        require(size < 2 || !is_idle()).map(|()| barrier.wait())?,
        start(|| Some(barrier.clone()), |barrier| barrier.wait())?,
    }
    step!(require(!is_idle()).map(|()| barrier.wait())?);
}

fn unbounded() {
    let (sender, receiver) = mpsc::channel();
    let (mut senders, mut receiver) = (vec![sender], Some(receiver));
    sequence! {
        any(&senders)?.send(fragile_token()).map_err(|error| error.0),
        any(&senders)?.send(token()).map_err(|error| error.0),
        senders.push(any(&senders)?.clone()),
        drop(remove_any(&mut senders)?),
        receiver.as_ref()?.try_recv(),
        receiver.as_ref()?.recv_timeout(BRIEF),
        drop(require(below(4) == 0).and_then(|()| receiver.take())?),
        start(|| require(below(4) == 0).and_then(|()| receiver.take()), |it| it.recv())?,
    }
    for _ in 0..below(8) {
        step!(any(&senders)?.send(fragile_token()).is_ok());
    }
    step!(drop(senders));
    step!(drop(receiver));
}

fn bounded() {
    let (sender, receiver) = mpsc::sync_channel(below(3));
    let (mut senders, mut receiver) = (vec![sender], Some(receiver));
    sequence! {
        any(&senders)?.try_send(fragile_token()),
        senders.push(any(&senders)?.clone()),
        drop(remove_any(&mut senders)?),
        receiver.as_ref()?.try_recv(),
        receiver.as_ref()?.recv_timeout(BRIEF),
        drop(require(below(4) == 0).and_then(|()| receiver.take())?),
        start(|| Some((any(&senders)?.clone(), token())), |(it, token)| it.send(token))?,
    }
    step!(drop(senders));
    step!(drop(receiver));
}

fn rendezvous() {
    let (sender, receiver) = mpsc::sync_channel(0);
    sequence! {
        start_another((sender.clone(), token()), |(it, token)| it.send(token)),
        sender.try_send(token()),
        receiver.try_recv(),
        receiver.recv_timeout(BRIEF),
    }
    step!(drop(receiver));
}

/// Whether a `park` blocks shows what became of the token before it.
fn park() {
    let mut sender = None;
    let mut receiver = || {
        let (new_sender, receiver) = mpsc::channel::<()>();
        sender = Some(new_sender);
        Some(receiver)
    };
    sequence! {
        background::blocked_thread()?.unpark(),
        drop(require(!is_idle()).and_then(|()| receiver())?),
        start(|| Some(()), |()| thread::park())?,
        start(|| Some(()), |()| (thread::current().unpark(), thread::park_timeout(ENDLESS)))?,
        start(|| Some(()), |()| (thread::current().unpark(), thread::park(), thread::park()))?,
        start(&mut receiver, |it| (it.recv(), thread::park()))?,
        start(&mut receiver, |it| (thread::current().unpark(), it.recv(), thread::park()))?,
    }
    step!(drop(sender));
    while let Some(thread) = background::blocked_thread() {
        step!(thread.unpark());
    }
}
