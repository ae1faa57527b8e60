//! The call stack of each access, as a number that fits in the shadow.
//!
//! A thread keeps its calls with a running hash, which is all that entering a function costs. Only
//! a stack that no thread has had is entered in the tree of all contexts.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::shadow::MOST_CONTEXTS;
use crate::format::encode::DEEPEST_STACK;
use crate::log::heap::HeapBox;
use crate::log::spread;
use crate::log::table::Table;
use crate::memory::CHECKS_RACES;
use crate::os::{self, hold};

/// The context of an access whose stack is not known. The tree has no such node.
pub(super) const UNKNOWN: u32 = 0;

const CACHED: usize = if CHECKS_RACES { 1 << 14 } else { 2 };
const CONTEXT_BITS: u64 = MOST_CONTEXTS as u64 - 1;

/// Each entry has a hash in its high bits, and that stack's context in the low ones.
static CACHE: [AtomicU64; CACHED] = [const { AtomicU64::new(0) }; _];
static TREE: Mutex<Tree> =
    Mutex::new(Tree { by_hash: Table::new(), nodes: Table::new(), starts: Table::new() });

struct Tree {
    by_hash: Table<u32>,
    /// Each context's innermost call, and the context of the rest.
    nodes: Table<(Call, u32)>,
    /// Under the scheduler, where the latest access of many bytes with each hash started.
    starts: Table<usize>,
}

#[derive(Clone, Copy, Default)]
struct Call {
    /// An offset into the executable, or 0.
    code: u32,
    /// Of the whole stack up to here. It is the same in every run.
    hash: u64,
}

/// The calls that a thread is in, the outermost first.
pub(super) struct Calls {
    calls: HeapBox<[Call]>,
    depth: usize,
}

impl Calls {
    pub fn new() -> Calls {
        Calls { calls: HeapBox::from_fn(64, Call::default), depth: 0 }
    }

    #[inline(always)]
    pub fn enter(&mut self, code: usize) {
        if self.depth == self.calls.len() {
            self.grow();
        }
        self.calls[self.depth] = self.call(code);
        self.depth += 1;
    }

    #[inline(always)]
    pub fn leave(&mut self) {
        self.depth = self.depth.saturating_sub(1);
    }

    #[cold]
    fn grow(&mut self) {
        let mut larger = HeapBox::from_fn(2 * self.calls.len(), Call::default);
        larger[..self.depth].copy_from_slice(&self.calls);
        self.calls = larger;
    }

    #[inline(always)]
    fn call(&self, code: usize) -> Call {
        // A return address may be on the line after its call.
        let code = os::static_offset(code.wrapping_sub(1)).unwrap_or(0);
        let callers = self.calls.get(self.depth.wrapping_sub(1)).map_or(1, |call| call.hash);
        Call { code: code as u32, hash: spread(callers.rotate_left(29) ^ code) }
    }

    /// The hash of the stack of an access that `code` follows.
    #[inline(always)]
    pub fn hash(&self, code: usize) -> u64 {
        self.call(code).hash
    }

    /// The context of such an access.
    #[inline(always)]
    pub fn context(&self, code: usize) -> u32 {
        let call = self.call(code);
        let cached = CACHE[cache_index(call.hash)].load(Relaxed);
        match (cached ^ call.hash) & !CONTEXT_BITS {
            0 => (cached & CONTEXT_BITS) as u32,
            _ => self.intern(call),
        }
    }

    #[cold]
    fn intern(&self, innermost: Call) -> u32 {
        let (tree, callers) = (&mut *hold(&TREE), &self.calls[..self.depth]);
        let stack = || callers.iter().chain([&innermost]);
        let mut known = stack().rev().enumerate();
        let known =
            known.find_map(|(new, it)| Some((new, *tree.by_hash.get_mut(it.hash as usize)?)));
        let (new, mut context) = known.unwrap_or((self.depth + 1, UNKNOWN));
        if tree.nodes.len() + new >= MOST_CONTEXTS {
            context = UNKNOWN;
        } else {
            for &call in stack().skip(self.depth + 1 - new) {
                let node = tree.nodes.len() as u32 + 1;
                tree.nodes.insert(node as usize, (call, context));
                tree.by_hash.insert(call.hash as usize, node);
                context = node;
            }
        }
        let cached = innermost.hash & !CONTEXT_BITS | u64::from(context);
        CACHE[cache_index(innermost.hash)].store(cached, Relaxed);
        context
    }
}

#[inline(always)]
fn cache_index(hash: u64) -> usize {
    (hash >> 48) as usize % CACHED
}

/// The hash of `context`, and its addresses with the innermost first.
pub(super) fn stack(mut context: u32) -> (u64, Vec<u32>) {
    let (tree, mut hash, mut stack) = (&mut *hold(&TREE), None, Vec::new());
    while let Some(&mut (call, callers)) = tree.nodes.get_mut(context as usize)
        && stack.len() < DEEPEST_STACK
    {
        hash.get_or_insert(call.hash);
        stack.extend((call.code != 0).then_some(call.code));
        context = callers;
    }
    (hash.unwrap_or(u64::MAX), stack)
}

pub(super) fn note_start(hash: u64, address: usize) {
    hold(&TREE).starts.insert(hash as usize, address);
}

/// Where the latest access of many bytes with this `hash` started, if that was noted.
pub(super) fn start_of(hash: u64) -> Option<usize> {
    hold(&TREE).starts.get_mut(hash as usize).copied()
}
