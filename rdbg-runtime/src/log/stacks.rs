//! Writes call stacks as addresses, and lists the addresses that `rdbg` is to resolve.
//!
//! A stack counts only if all of its addresses are listed. Resolving takes longer than a short run,
//! so a thread lists those of a wait only for as long as it waits.

use std::sync::Mutex;

use super::heap::HeapBox;
use super::store::{self, Chunk};
use super::table::Table;
use super::{Log, settings};
use crate::format::Block;
use crate::format::bytes::{MAX_VARINT, Put};
use crate::format::encode::{self, DEEPEST_STACK};
use crate::os::{self, hold};

/// The size of a block of addresses that all threads share.
const LIST_SIZE: usize = 1 << 10;

/// Which of a thread's operations get a stack, besides its panics and its long waits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unwinding {
    None,
    /// Each when it is announced, as all are under the scheduler.
    Announced,
    /// Each when it is announced, and when it is done.
    All,
}

impl Unwinding {
    pub fn of_this_run() -> Unwinding {
        match settings::get().filter(|settings| settings.has_stacks) {
            None => Unwinding::None,
            Some(settings) if settings.is_scheduled => Unwinding::Announced,
            Some(_) => Unwinding::All,
        }
    }
}

/// What a log keeps once it has written a stack.
pub(super) struct Stacks {
    /// The last stack, the outermost call first, and how much of it the next may build on.
    last: HeapBox<[u32; DEEPEST_STACK]>,
    depth: usize,
    /// Room to unwind into, since a thread's own stack may be small.
    found: HeapBox<[u32; DEEPEST_STACK]>,
    /// The addresses of the wait that the thread is in.
    wait: Chunk,
}

impl Log {
    /// Gives the next event the present call stack.
    #[inline(never)]
    pub(super) fn stack(&mut self) {
        self.write_stack(|_, addresses| list_addresses(addresses));
    }

    /// Gives the pending operation the present call stack, until [`end_wait`](Self::end_wait).
    pub fn begin_wait(&mut self) {
        if self.unwinding != Unwinding::None {
            return;
        }
        self.write_stack(|wait, addresses| {
            let size = addresses.len() * MAX_VARINT;
            if !wait.has_room(size) {
                *wait = store::allocate(Block::Addresses, 0, size).unwrap_or_default();
            }
            if wait.has_room(size) {
                wait.append(|out| addresses.iter().for_each(|&it| out.varint(it.into())));
            }
        });
    }

    /// Takes the stack of a wait back.
    pub fn end_wait(&mut self) {
        if let Some(stacks) = self.stacks.as_mut().filter(|_| self.unwinding == Unwinding::None) {
            stacks.wait.clear();
            stacks.depth = 0;
            self.stream.append(0, |out| encode::stack(out, 0, &[]));
        }
    }

    /// Writes the present stack. `list` gets the addresses that the last one does not vouch for.
    fn write_stack(&mut self, list: impl FnOnce(&mut Chunk, &[u32])) {
        if self.stream.is_stopped() {
            return;
        }
        let Stacks { last, depth, found, wait } = &mut **self.stacks.get_or_insert_with(|| {
            let [last, found] = [0, 0].map(HeapBox::array);
            HeapBox::new(Stacks { last, depth: 0, found, wait: Chunk::default() })
        });
        let found_depth = os::call_stack(&mut found[..]);
        found[..found_depth].reverse();
        let pairs = last[..*depth].iter().zip(&found[..found_depth]);
        let kept = pairs.take_while(|(last, found)| last == found).count();
        let further = &found[kept..found_depth];
        list(wait, further);
        self.stream.append(further.len() * MAX_VARINT, |out| encode::stack(out, kept, further));
        std::mem::swap(last, found);
        *depth = found_depth;
    }
}

/// Lists those of `addresses` that no thread has listed yet.
pub(crate) fn list_addresses(addresses: &[u32]) {
    static LISTED: Mutex<(Table<()>, Option<Chunk>)> = Mutex::new((Table::new(), None));
    let (listed, chunk) = &mut *hold(&LISTED);
    for &address in addresses.iter().filter(|&&address| listed.insert(address as usize, ())) {
        if !chunk.as_ref().is_some_and(|chunk| chunk.has_room(MAX_VARINT)) {
            *chunk = store::allocate(Block::Addresses, 0, LIST_SIZE);
        }
        if let Some(chunk) = chunk {
            chunk.append(|out| out.varint(address.into()));
        }
    }
}
