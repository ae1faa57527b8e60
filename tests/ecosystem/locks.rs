//! What `parking_lot` does, printed; and small programs to debug, chosen by the argument.

use super::{parking_lot, parking_lot_core, std};

use parking_lot::{Condvar, FairMutex, Mutex, MutexGuard, Once, ReentrantMutex, RwLock};
use parking_lot::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard, lock_api};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

const SHORT: Duration = Duration::from_millis(1);

pub fn run(name: &str) {
    match name {
        "behaviour" => [mutexes, shared_locks, signals].into_iter().for_each(|part| part()),
        "account" => account(),
        "inversion" => inversion(),
        "lost-update" => lost_update(),
        "bumps" => bumps(),
        "latch" => latch(true),
        "shut-latch" => latch(false),
        "order" => order(),
        "upgrades" => upgrades(),
        "downgrade" => downgrade(),
        "queued-writer" => queued_writer(),
        _ => panic!("no program {name}"),
    }
}

fn elsewhere<R: Send>(action: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| scope.spawn(action).join().unwrap())
}

fn mutexes() {
    static TOTAL: lock_api::Mutex<parking_lot::RawMutex, u8> = Mutex::new(1);
    let mut guard = TOTAL.lock();
    show!(TOTAL, TOTAL.is_locked(), elsewhere(|| TOTAL.try_lock_for(SHORT).is_some()));
    MutexGuard::unlocked(&mut guard, || *TOTAL.lock() += 1);
    MutexGuard::bump(&mut guard);
    MutexGuard::unlock_fair(guard);
    show!(TOTAL, catch_unwind(AssertUnwindSafe(|| panic!("{}", TOTAL.lock()))).is_err(), TOTAL);

    let slice: Arc<Mutex<[u8]>> = Arc::new(Mutex::new([1, 2]));
    *MutexGuard::map(slice.lock(), |all| &mut all[1]) = 7;
    slice.lock_arc()[0] = 5;
    let mut fair = FairMutex::new(Mutex::new("nested"));
    *fair.get_mut().get_mut() = "changed";
    show!(slice, fair.lock());

    let again = ReentrantMutex::new(3);
    let both = (again.lock(), again.lock());
    show!(both, again.is_owned_by_current_thread(), elsewhere(|| again.try_lock().is_some()));
}

fn shared_locks() {
    let table = RwLock::new(vec![1]);
    let (reader, upgradable) = (table.read(), table.upgradable_read());
    show!(table.try_write(), table.try_upgradable_read(), table.try_write_for(SHORT));
    let upgradable = Upgradable::try_upgrade(upgradable).unwrap_err();
    let upgradable = Upgradable::try_upgrade_for(upgradable, SHORT).unwrap_err();
    show!(table.try_read(), table.is_locked(), table.is_locked_exclusive());
    drop(reader);
    let mut writer = Upgradable::upgrade(upgradable);
    writer.push(2);
    show!(table, table.is_locked_exclusive(), table.try_read_for(SHORT));
    let reader = Upgradable::downgrade(RwLockWriteGuard::downgrade_to_upgradable(writer));
    show!(table.try_write_for(SHORT), table.try_read(), table.try_upgradable_read());
    drop(reader);
    show!(RwLockWriteGuard::downgrade(table.write()), table.is_locked());
}

fn signals() {
    let (ready, changed) = (Mutex::new(false), Condvar::new());
    show!(changed, changed.notify_one(), changed.notify_all());
    show!(changed.wait_for(&mut ready.lock(), SHORT));
    show!(changed.wait_while_for(&mut ready.lock(), |it| !*it, SHORT));
    thread::scope(|scope| {
        let mut guard = ready.lock();
        scope.spawn(|| {
            *ready.lock() = true;
            show!(changed.notify_all());
        });
        changed.wait_while(&mut guard, |it| !*it);
    });

    let once = Once::new();
    let fails = || catch_unwind(AssertUnwindSafe(|| once.call_once(|| panic!("first"))));
    show!(once, fails().unwrap_err().downcast_ref::<&str>(), once.state());
    show!(fails().unwrap_err().downcast_ref::<&str>());
    once.call_once_force(|state| println!("{state:?} {:?}", once.state()));
    show!(fails().is_ok(), once);
}

#[cfg_attr(feature = "annotated", rdbg::trace)]
fn account() {
    let balance = Mutex::new(10);
    let audit = ReentrantMutex::new("open");
    thread::scope(|scope| {
        scope.spawn(|| *balance.lock() += 5);
    });
    *balance.lock() *= 2;
    drop((audit.lock(), audit.lock()));
}

fn inversion() {
    let (left, right, both_hold) = (Mutex::new(1), RwLock::new(2), std::sync::Barrier::new(2));
    thread::scope(|scope| {
        scope.spawn(|| drop((left.lock(), both_hold.wait(), right.write())));
        drop((right.upgradable_read(), both_hold.wait(), left.lock()));
    });
}

fn twice(action: impl Fn() + Sync) {
    thread::scope(|scope| {
        scope.spawn(&action);
        action();
    });
}

fn lost_update() {
    let count = RwLock::new(0);
    twice(|| {
        let seen = *count.read();
        *count.write() = seen + 1;
    });
    assert_eq!(*count.read(), 2);
}

fn downgrade() {
    let (table, gate, opened) = (RwLock::new(0), Mutex::new(()), Condvar::new());
    drop(table.upgradable_read());
    drop(RwLockWriteGuard::downgrade_to_upgradable(table.write()));
    let mut guard = gate.lock();
    thread::scope(|scope| {
        scope.spawn(|| (drop(gate.lock()), opened.notify_one()));
        opened.wait(&mut guard);
    });
}

fn upgrades() {
    let count = RwLock::new(0);
    twice(|| {
        let guard = count.upgradable_read();
        let seen = *guard;
        *Upgradable::upgrade(guard) = seen + 1;
    });
    assert_eq!(*count.read(), 2);
}

/// Deadlocks if the writer comes between the two reads.
fn queued_writer() {
    let config = RwLock::new(0);
    thread::scope(|scope| {
        scope.spawn(|| *config.write() = 1);
        drop((config.read(), config.read()));
    });
}

/// Ends only if a fair unlock lets the other thread in.
fn bumps() {
    let is_done = Mutex::new(false);
    thread::scope(|scope| {
        let mut guard = is_done.lock();
        scope.spawn(|| *is_done.lock() = true);
        while !*guard {
            MutexGuard::unlock_fair(guard);
            guard = is_done.lock();
        }
    });
}

fn order() {
    let marks = Mutex::new(String::new());
    thread::scope(|scope| {
        scope.spawn(|| marks.lock().push('t'));
        marks.lock().push('m');
    });
}

/// A primitive of the program's own, such as `dashmap` has.
fn latch(is_opened: bool) {
    use parking_lot_core::{DEFAULT_PARK_TOKEN, DEFAULT_UNPARK_TOKEN, park, unpark_all};
    static IS_OPEN: AtomicBool = AtomicBool::new(false);
    const KEY: usize = 1;
    let wait = |deadline| unsafe {
        park(KEY, || !IS_OPEN.load(SeqCst), || (), |_, _| (), DEFAULT_PARK_TOKEN, deadline)
    };
    show!(wait(Some(std::time::Instant::now() + SHORT)));
    let opener = thread::spawn(move || {
        IS_OPEN.store(is_opened, SeqCst);
        is_opened.then(|| unsafe { unpark_all(KEY, DEFAULT_UNPARK_TOKEN) });
    });
    wait(None);
    opener.join().unwrap();
}
