//! Data races: two accesses to plain memory, one a write, that happens-before does not order.
//!
//! Each eight bytes of the program have a [`shadow`] with their latest accesses. An access races
//! with one there that its thread's clock does not cover. Clocks belong to kernel threads, as stacks
//! and thread-locals do, and a task carries one from each of its workers to the next.

mod contexts;
mod objects;
mod report;
mod shadow;
mod thread;

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{self, Relaxed};

use self::shadow::{Entry, GRANULE};
pub(crate) use self::thread::{Inheritance, begin, end};
use self::thread::{Thread, with_thread};
use super::{AtomicAccess, CHECKS_RACES, Handover};
use crate::format::{Assumption, Kind, Observation, ThreadKey};
use crate::log::{assumptions, settings, store};

/// A `free` is checked against the accesses to this many bytes at the start of its block.
const CHECKED_AT_FREE: usize = 64 << 10;

static IS_ON: AtomicBool = AtomicBool::new(false);

/// An access to plain memory that is about to happen.
#[derive(Clone, Copy)]
pub(crate) struct PlainAccess {
    pub address: usize,
    pub size: usize,
    /// `Load`, `Store` or `Deallocate`; or `Read`, for an atomic.
    pub kind: Kind,
    /// The address of the instruction after it, or 0 if the runtime does it.
    pub code: usize,
}

/// Starts to check, if the program was built for that. The recording must have begun.
pub(crate) fn switch_on() {
    if !CHECKS_RACES {
        return;
    }
    store::observe(&Observation::ChecksRaces);
    if !super::watch_frees() {
        // Memory that it hands out again would seem to race with its earlier life.
        const REASON: &str = "the program has an allocator of its own, which hides each `free`";
        crate::os::complain(format_args!("data races are not checked: {REASON}"));
        return leave_unchecked(REASON);
    }
    match shadow::reserve() {
        Some(()) => IS_ON.store(true, Relaxed),
        None => leave_unchecked(shadow::NO_ROOM),
    }
}

/// This is the child of a `fork`.
pub(crate) fn switch_off() {
    IS_ON.store(false, Relaxed);
    thread::abandon();
}

/// Notes that some accesses go unchecked, for this `reason`.
#[cold]
pub(crate) fn leave_unchecked(reason: &str) {
    assumptions::note(Assumption::UncheckedAccesses, reason);
}

/// This thread enters a function, which will return to `code`.
#[inline(always)]
pub(crate) fn call(code: usize) {
    with_thread(|thread| thread.calls.enter(code));
}

/// It leaves the function that it entered last.
#[inline(always)]
pub(crate) fn leave() {
    with_thread(|thread| thread.calls.leave());
}

/// Whether this thread's accesses are checked just now. The detector's own are not.
pub(crate) fn is_checked() -> bool {
    with_thread(|_| ()).is_some()
}

/// The context of `access`, as a watch has it.
pub(crate) fn context_of(access: PlainAccess) -> Option<u64> {
    with_thread(|thread| thread.calls.hash(access.code))
}

/// Whether this thread has done such an access since it last released, so that it needs no check.
/// That is true of most, so this takes no lock and calls nothing.
#[inline(always)]
pub(crate) fn is_repeated(address: usize, size: usize, writes: bool) -> bool {
    address % GRANULE + size <= GRANULE
        && shadow::covers(address, thread::epoch().with_bytes(address, size, writes))
}

/// Checks `access`, and enters it in the shadow.
#[inline(always)]
pub(crate) fn access(access: &PlainAccess) {
    with_thread(
        #[inline(always)]
        |thread| match access.address % GRANULE + access.size <= GRANULE {
            true => thread.touch(access, access.address, access.size),
            false => thread.touch_range(access),
        },
    );
}

/// Checks the `free` of a block, which is about to be [forgotten](forget).
pub(crate) fn free(access: PlainAccess) {
    with_thread(|thread| {
        let end = access.address + access.size.min(CHECKED_AT_FREE);
        for (address, granule) in shadow::used(access.address..end) {
            let size = GRANULE.min(end - address);
            let entries = granule.entries().into_iter();
            for earlier in entries.filter(|it| it.overlaps(size) && !thread.follows(*it)) {
                report::race(thread, earlier, &access, address, size);
            }
        }
    });
}

pub(super) fn forget(range: Range<usize>) {
    if CHECKS_RACES && IS_ON.load(Relaxed) {
        shadow::clear(range);
    }
}

/// This thread has just done `access`, to an atomic of this `size`, and still holds it.
#[inline(never)]
pub(crate) fn atomic(access: AtomicAccess, size: usize) {
    // It races with a plain write or a `free`, and with no other operation on the atomic.
    let plain = PlainAccess { address: access.address, size, kind: Kind::Read, code: 0 };
    with_thread(|thread| {
        objects::atomic(thread, access, |thread| thread.touch(&plain, access.address, size));
        if access.is_fenced {
            thread.fence(Ordering::SeqCst);
        }
    });
}

/// This thread synchronises through whatever is at `address`. Another `identity` there is another
/// object, which has released nothing yet.
#[inline(always)]
pub(crate) fn pass(address: usize, identity: u64, handover: Handover) {
    #[inline(never)]
    fn in_runtime(address: usize, identity: u64, handover: Handover) {
        with_thread(|thread| objects::pass(thread, address, identity, handover));
    }
    if CHECKS_RACES {
        in_runtime(address, identity, handover);
    }
}

/// This thread has read the atomic at `address`, and only a later fence would acquire from that.
pub(crate) fn read_relaxed(address: usize) {
    with_thread(|thread| objects::read_relaxed(thread, address));
}

#[inline(never)]
pub(crate) fn fence(ordering: Ordering) {
    with_thread(|thread| thread.fence(ordering));
}

/// This kernel thread runs the thread of the history that has this `key` from now on.
pub(crate) fn runs(key: ThreadKey) {
    with_thread(|thread| thread.runs(key));
}

/// The same where a runtime switches between tasks.
pub(crate) fn runs_task(key: ThreadKey) {
    static HAS_TASKS: AtomicBool = AtomicBool::new(false);
    if CHECKS_RACES && !HAS_TASKS.load(Relaxed) {
        HAS_TASKS.store(true, Relaxed);
        leave_unchecked("a runtime orders its tasks by chance, which hides races between them");
    }
    runs(key);
}

impl Thread {
    /// Checks the part of `access` that has `size` bytes at `address`, all in one granule.
    #[inline(always)]
    fn touch(&mut self, access: &PlainAccess, address: usize, size: usize) {
        let own = thread::epoch().with_bytes(address, size, access.kind == Kind::Store);
        let Some(granule) = shadow::granule(address) else { return };
        // What this thread has done since it last released needs no second check.
        if !granule.covers(own) {
            self.record(granule, own, access, address, size);
        }
    }

    #[inline(never)]
    fn touch_range(&mut self, access: &PlainAccess) {
        if settings::is_scheduled() {
            contexts::note_start(self.calls.hash(access.code), access.address);
        }
        let (mut address, end) = (access.address, access.address.saturating_add(access.size));
        while address < end {
            let size = (GRANULE - address % GRANULE).min(end - address);
            self.touch(access, address, size);
            address += size;
        }
    }

    /// Reports the entries of `granule` that `own` races with, and puts that among them.
    #[inline(always)]
    fn record(
        &mut self,
        granule: &shadow::Granule,
        own: Entry,
        access: &PlainAccess,
        address: usize,
        size: usize,
    ) {
        let own = own.in_context(self.calls.context(access.code), access.kind == Kind::Read);
        self.has_accessed = true;
        let race = |earlier| report::race(self, earlier, access, address, size);
        granule.add(own, |earlier| self.follows(earlier), self.keeps_reads, race);
    }
}
