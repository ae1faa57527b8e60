//! Writes a race into the recording. The program goes on, and `rdbg` decides what it is worth once it
//! has the names of the frames.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;

use super::shadow::{Entry, GRANULE};
use super::thread::{self, Thread};
use super::{IS_ON, PlainAccess, contexts};
use crate::format::encode::DEEPEST_STACK;
use crate::format::memory::{self, DataRace, Watch};
use crate::format::{Kind, Observation};
use crate::log::table::Table;
use crate::log::{self, store};
use crate::os::{self, hold};

/// How many different races a run reports.
const MOST_RACES: usize = 500;

/// Reports that `earlier` races with the part of `access` that has `size` bytes at `address`.
#[cold]
pub(super) fn race(
    thread: &Thread,
    earlier: Entry,
    access: &PlainAccess,
    address: usize,
    size: usize,
) {
    let contexts = [earlier.context(), thread.calls.context(access.code)];
    if !IS_ON.load(Relaxed) || !is_new(contexts) {
        return;
    }
    let shared = earlier.bytes() & (((1_u16 << size) - 1) << (address % GRANULE)) as u8;
    let start = address - address % GRANULE + shared.trailing_zeros() as usize;
    let size = (shared >> shared.trailing_zeros()).trailing_ones() as u8;
    let side = |thread, kind, context, access_start: Option<usize>| {
        let (hash, mut stack) = contexts::stack(context);
        // The allocator is called from std, whose frames are not among a thread's calls.
        if kind == Kind::Deallocate {
            stack = vec![0; DEEPEST_STACK];
            let depth = os::call_stack(&mut stack);
            stack.truncate(depth);
        }
        log::list_addresses(&stack);
        let access_start = access_start.or_else(|| contexts::start_of(hash)).unwrap_or(start);
        let watch = match os::static_offset(start) {
            Some(offset) => Watch { context: Watch::STATIC, offset, size },
            None => {
                Watch { context: hash, offset: start.saturating_sub(access_start) as u64, size }
            }
        };
        memory::PlainAccess { thread, kind, stack, watch }
    };
    let kind = match earlier {
        _ if earlier.is_atomic() => Kind::Read,
        _ if earlier.writes() => Kind::Store,
        _ => Kind::Load,
    };
    let accesses = [
        side(thread::holder(earlier.stamp()), kind, contexts[0], None),
        side(thread.key(), access.kind, contexts[1], Some(access.address)),
    ];
    let link = thread.links.after(earlier.stamp());
    store::observe(&Observation::Raced(DataRace { accesses, link }));
}

fn is_new([first, second]: [u32; 2]) -> bool {
    static REPORTED: Mutex<Table<()>> = Mutex::new(Table::new());
    let (mut reported, pair) = (hold(&REPORTED), (first as usize) << u32::BITS | second as usize);
    if reported.len() >= MOST_RACES || first == contexts::UNKNOWN || second == contexts::UNKNOWN {
        super::leave_unchecked("a run had too many races or call stacks to tell apart");
        return false;
    }
    reported.insert(pair, ())
}
