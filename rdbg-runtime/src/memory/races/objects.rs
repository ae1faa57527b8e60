//! What has been released at each atomic, lock or other object, by its address.
//!
//! It also keeps the reads that saw another thread's write and did not synchronise with it. One of
//! those is usually what a race lacks.

use std::sync::Mutex;
use std::sync::atomic::Ordering;

use super::thread::Thread;
use crate::format::memory::{LinkEnd, acquires, releases};
use crate::log::heap::HeapBox;
use crate::log::table::Table;
use crate::log::{At, spread};
use crate::memory::clock::{Clock, Join, Stamp};
use crate::memory::handover::Released;
use crate::memory::{AtomicAccess, CHECKS_RACES, Handover};
use crate::os::hold;

const STRIPES: usize = if CHECKS_RACES { 256 } else { 2 };
/// How many of an atomic's latest writes are kept, and how many of a thread's weak links.
const WRITES: usize = 4;
const LINKS: usize = 64;

#[repr(align(128))]
struct Stripe(Mutex<Table<Object>>);

static OBJECTS: [Stripe; STRIPES] = [const { Stripe(Mutex::new(Table::new())) }; _];

#[derive(Default)]
struct Object {
    identity: u64,
    released: Released<Clock>,
    writes: Option<HeapBox<Ring<Write, WRITES>>>,
}

#[derive(Clone, Copy)]
struct Write {
    /// It comes after its thread's accesses up to this stamp, and releases those up to that time.
    stamp: Stamp,
    released: u32,
    at: At,
    ordering: Ordering,
}

#[derive(Clone, Copy)]
struct Link {
    write: Write,
    at: At,
    ordering: Ordering,
}

/// The latest `N` items.
struct Ring<T, const N: usize> {
    items: [Option<T>; N],
    count: usize,
}

/// A thread's latest reads of writes that do not happen before them.
pub(super) struct Links(HeapBox<Ring<Link, LINKS>>);

impl<T: Copy, const N: usize> Ring<T, N> {
    fn new() -> HeapBox<Self> {
        HeapBox::new(Ring { items: [None; N], count: 0 })
    }

    #[inline]
    fn push(&mut self, item: T) {
        self.items[self.count % N] = Some(item);
        self.count += 1;
    }

    #[inline]
    fn latest_first(&self) -> impl Iterator<Item = &T> {
        (1..=N).filter_map(|back| self.items[self.count.wrapping_sub(back) % N].as_ref())
    }
}

impl Links {
    pub fn new() -> Links {
        Links(Ring::new())
    }

    fn add(&mut self, link: Link) {
        let is_same =
            |it: &Link| (it.write.stamp, it.at.address()) == (link.write.stamp, link.at.address());
        // A loop that waits must not push the others out.
        if !self.0.latest_first().take(WRITES).any(is_same) {
            self.0.push(link);
        }
    }

    /// The write after the access at `stamp`, and the read of that, which come nearest to ordering it
    /// before this thread. One end that is strong enough shows that the two were meant to.
    pub fn after(&self, stamp: Stamp) -> Option<[LinkEnd; 2]> {
        let is_after =
            |it: &&Link| it.write.stamp.thread == stamp.thread && it.write.stamp.time >= stamp.time;
        let rank = |it: &&Link| {
            (it.write.released < stamp.time && !acquires(it.ordering), it.write.stamp.time)
        };
        let Link { write, at, ordering } =
            *self.0.latest_first().filter(is_after).min_by_key(rank)?;
        let end = |at: At, ordering, is_enough| {
            let place = at.place()?;
            let (file, line, column) = (place.file.into(), place.line, place.column);
            Some(LinkEnd { file, line, column, ordering, is_enough })
        };
        let write = end(write.at, write.ordering, write.released >= stamp.time)?;
        Some([write, end(at, ordering, acquires(ordering))?])
    }
}

#[inline]
fn with_object<R>(address: usize, identity: u64, action: impl FnOnce(&mut Object) -> R) -> R {
    let mut table = hold(&OBJECTS[(spread(address as u64) >> 56) as usize % STRIPES].0);
    let object = table.get_or_insert_with(address, Object::default);
    if object.identity != identity {
        *object = Object { identity, ..Object::default() };
    }
    action(object)
}

pub(super) fn pass(thread: &mut Thread, address: usize, identity: u64, handover: Handover) {
    if handover.releases() {
        thread.tick();
    }
    with_object(address, identity, |object| object.released.pass(handover, &mut thread.clock));
}

pub(super) fn read_relaxed(thread: &mut Thread, address: usize) {
    with_object(address, 0, |object| thread.unacquired.join(object.released.by_changes()));
}

/// Does `access`. It comes to `touch` the atomic's memory after it acquires, and before it releases.
pub(super) fn atomic(thread: &mut Thread, access: AtomicAccess, touch: impl FnOnce(&mut Thread)) {
    let AtomicAccess { address, at, reads, writes, ordering, .. } = access;
    with_object(address, 0, |object| {
        let carried = object.released.by_changes();
        if reads {
            if acquires(ordering) { &mut thread.clock } else { &mut thread.unacquired }
                .join(carried);
            for &write in object.writes.iter().flat_map(|writes| writes.latest_first()) {
                if !thread.clock.has(write.stamp) {
                    thread.links.add(Link { write, at, ordering });
                }
            }
        }
        touch(thread);
        if writes {
            let stamp = thread.now();
            thread.tick();
            // An update carries on what the write before it carried.
            if !reads {
                carried.clear();
            }
            let own = if releases(ordering) { &thread.clock } else { &thread.released };
            carried.join(own);
            let write = Write { stamp, released: own.time(stamp.thread), at, ordering };
            object.writes.get_or_insert_with(Ring::new).push(write);
        }
    });
}
