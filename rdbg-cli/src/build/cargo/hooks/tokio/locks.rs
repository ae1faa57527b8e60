//! The primitives that are no channels.

use super::super::patch::Patch;
use super::steps::{DONE, or_else};

const GUARD: &str = "|it| $Verdict::finding(&**it)";
const TRIED_GUARD: &str =
    "|it| match it { Ok(it) => $Verdict::finding(&**it), Err(_) => $Verdict::instead(K::Busy) }";
const UNLOCK: &str = "Unlock.releasing().giving(&**self)";

pub fn add(patch: &mut Patch) {
    // Locks, semaphores and cells are each built on one of these, which so keeps their object.
    patch
        .file("sync/batch_semaphore.rs")
        .add_object("Semaphore")
        .track_caller("Semaphore::new Semaphore::const_new Semaphore::new_closed")
        .hide_contents("Semaphore", "fmt");
    mutex(patch);
    rwlock(patch);
    semaphore(patch);
    cells(patch);
    notify(patch);
    let barrier = patch.file("sync/barrier.rs").add_object("Barrier");
    barrier.methods("Barrier", "&self.rdbg", "TaskBarrier").future("wait", "Proceed", DONE);
}

fn mutex(patch: &mut Patch) {
    let file = patch.file("sync/mutex.rs");
    file.track_caller("Mutex::const_new Mutex::from Mutex::default").hide_contents("Mutex", "f");
    file.methods("Mutex", "&self.s.rdbg", "Mutex").future("lock lock_owned", "Lock", GUARD).call(
        "try_lock try_lock_owned",
        "Lock",
        TRIED_GUARD,
    );
    for guard in ["MutexGuard", "OwnedMutexGuard"] {
        file.methods(guard, "&self.lock.s.rdbg", "Mutex").on_drop(UNLOCK);
    }
    let unlock_part = "Unlock.releasing().giving(&$Unseen)";
    file.methods("MappedMutexGuard", "&self.s.rdbg", "Mutex").on_drop(unlock_part);
    file.methods("OwnedMappedMutexGuard", "&self.lock.s.rdbg", "Mutex").on_drop(unlock_part);
}

fn rwlock(patch: &mut Patch) {
    let file = patch.file("sync/rwlock.rs");
    file.track_caller("RwLock::const_new RwLock::from RwLock::default");
    file.methods("RwLock", "&self.s.rdbg", "RwLock")
        .future("read read_owned", "FairRead", GUARD)
        .future("write write_owned", "FairWrite", GUARD)
        .call("try_read try_read_owned", "FairRead", TRIED_GUARD)
        .call("try_write try_write_owned", "FairWrite", TRIED_GUARD);
    file.lenient().hide_contents("RwLock", "f");

    let (unread, unlock_part) = ("FairUnread.releasing()", "Unlock.releasing().giving(&$Unseen)");
    for (path, guard, step) in [
        ("read_guard", "RwLockReadGuard", unread),
        ("owned_read_guard", "OwnedRwLockReadGuard", unread),
        ("write_guard", "RwLockWriteGuard", UNLOCK),
        ("owned_write_guard", "OwnedRwLockWriteGuard", UNLOCK),
        ("write_guard_mapped", "RwLockMappedWriteGuard", unlock_part),
        ("owned_write_guard_mapped", "OwnedRwLockMappedWriteGuard", unlock_part),
    ] {
        let lock = if path.starts_with("owned") { ".lock" } else { "" };
        let file = patch.file(&format!("sync/rwlock/{path}.rs"));
        file.methods(guard, &format!("&self{lock}.s.rdbg"), "RwLock").on_drop(step);
        if step == UNLOCK {
            file.methods(guard, &format!("&self{lock}.s.rdbg"), "RwLock").call(
                "downgrade",
                "Downgrade.giving(&*self)",
                DONE,
            );
            file.methods(guard, &format!("&this{lock}.s.rdbg"), "RwLock")
                .call("downgrade_map", "Downgrade.giving(&*this)", DONE)
                .call("try_downgrade_map", "Downgrade.giving(&*this)", &or_else("Use"));
        }
    }
}

fn semaphore(patch: &mut Patch) {
    let file = patch.file("sync/semaphore.rs");
    file.track_caller("Semaphore::const_new Semaphore::new_closed")
        .append("impl Semaphore { pub(crate) fn rdbg(&self) -> &$Object { &self.ll_sem.rdbg } }");
    for permit in ["SemaphorePermit", "OwnedSemaphorePermit"] {
        file.methods(permit, "(self.permits > 0).then(|| self.sem.rdbg())", "Semaphore")
            .on_drop("Release.releasing()");
    }
    let tried = "|it| match it { Ok(_) => $Verdict::DONE, \
                 Err(TryAcquireError::Closed) => $Verdict::instead(K::Refused), Err(_) => $Verdict::instead(K::Busy) }";
    file.methods("Semaphore", "self.rdbg()", "Semaphore")
        .future(
            "acquire acquire_many acquire_owned acquire_many_owned",
            "Acquire",
            &or_else("Refused"),
        )
        .call(
            "try_acquire try_acquire_many try_acquire_owned try_acquire_many_owned",
            "Acquire",
            tried,
        )
        .call("add_permits", "AddPermits.giving(&n)", DONE)
        .call("forget_permits", "Use", DONE)
        .call("close", "Shut", DONE)
        .look("available_permits is_closed");
}

fn cells(patch: &mut Patch) {
    let is_set = "|it| $Verdict::unless(*it, K::Unset)";
    let file = patch.file("sync/once_cell.rs");
    file.track_caller(
        "OnceCell::new OnceCell::const_new OnceCell::default OnceCell::from OnceCell::new_with",
    )
    .track_caller("OnceCell::get OnceCell::set")
    .lend_place_async("OnceCell::get_or_init OnceCell::get_or_try_init");
    file.methods("OnceCell", "self.semaphore.rdbg()", "Once")
        .call("initialized", "Get", is_set)
        .call("set_value", "Complete.giving(&value)", DONE);
    if patch.has_file("sync/set_once.rs") {
        let file = patch.file("sync/set_once.rs");
        file.track_caller("SetOnce::new SetOnce::const_new SetOnce::default SetOnce::get");
        file.methods("SetOnce", "&self.notify.rdbg", "Once")
            .call("initialized", "Get", is_set)
            .call("set", "Complete.giving(&value)", &or_else("Get"))
            .future("wait", "Get", DONE);
    }
}

fn notify(patch: &mut Patch) {
    let file = patch.file("sync/notify.rs");
    file.add_object("Notify").track_caller("Notify::new Notify::const_new Notify::default");
    file.methods("Notify", "&self.rdbg", "Notify")
        .call("notify_one", "Signal", DONE)
        .call("notify_waiters", "SignalAll", DONE)
        .lenient()
        .call("notify_last", "Signal", DONE);
    for (future, maker) in [("Notified", "notified"), ("OwnedNotified", "notified_owned")] {
        let file = patch.file("sync/notify.rs");
        if future == "OwnedNotified" {
            file.lenient();
        }
        file.field(future, "rdbg_at: $Place")
            .fill(future, |_| "rdbg_at")
            .prepend(&format!("Notify::{maker}"), "let rdbg_at = $Place::here();");
        file.methods("Notify", "&self.rdbg", "Notify").call(maker, "Listen", DONE);
        file.methods(future, "&self.notify.rdbg", "Notify")
            .poll("poll", "Proceed.at(self.rdbg_at)", DONE)
            .call("enable", "Use", DONE);
        file.methods(
            future,
            "matches!(self.state, State::Waiting).then_some(&self.notify.rdbg)",
            "Notify",
        )
        .on_drop("DropFuture.at(self.rdbg_at)");
    }
}
