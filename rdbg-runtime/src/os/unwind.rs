//! The running thread's calls, from the unwinder that panics use.
//!
//! That takes a microsecond a frame. A loop comes back with the same frames at the same places, so
//! their sizes are kept, and a stack of known frames is walked without it.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::hint::black_box;
use std::ptr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::static_offset;
use crate::format::mix;

type Visitor = extern "C" fn(context: *mut c_void, walk: &mut Walk<'_>) -> c_int;

unsafe extern "C" {
    fn _Unwind_Backtrace(visitor: Visitor, walk: *mut c_void) -> c_int;
    fn _Unwind_GetIPInfo(context: *mut c_void, is_exact: &mut c_int) -> usize;
    fn _Unwind_GetCFA(context: *mut c_void) -> usize;
}

/// What a visitor returns to go on, and to stop: `_URC_NO_REASON` and `_URC_NORMAL_STOP`.
const GO_ON: c_int = 0;
const STOP: c_int = 4;

/// Each entry has a frame's hash in its high bits, and its size in these low ones.
static SIZES: [AtomicU64; 1 << 12] = [const { AtomicU64::new(0) }; _];
const SIZE_BITS: u64 = (1 << 20) - 1;
/// The size that stands for the outermost frame.
const LAST: usize = 0;

/// A function that has made a call.
#[derive(Clone, Copy)]
struct Frame {
    return_address: usize,
    /// Its stack pointer at that call. The two together settle its size.
    bottom: usize,
}

struct Walk<'a> {
    addresses: &'a mut [u32],
    depth: usize,
    /// The frame that was visited last.
    callee: Frame,
}

/// Fills `addresses` with where each function on the stack stands, the innermost first, and tells
/// how many there are. Each is an offset into the executable; shared libraries are passed over.
#[inline(never)]
pub fn call_stack(addresses: &mut [u32]) -> usize {
    // The address of a local stands for this function's own frame.
    let local = 0_u8;
    let start = Frame { return_address: 0, bottom: ptr::from_ref(black_box(&local)).addr() };
    let mut walk = Walk { addresses, depth: 0, callee: start };
    if walk.follow_known_frames().is_none() {
        (walk.depth, walk.callee) = (0, start);
        // SAFETY: the unwinder only hands the pointer on to `visit`, which takes it as what it is.
        unsafe { _Unwind_Backtrace(visit, (&raw mut walk).cast()) };
        if !walk.is_full() {
            walk.callee.set_size(LAST);
        }
    }
    walk.depth
}

extern "C" fn visit(context: *mut c_void, walk: &mut Walk<'_>) -> c_int {
    let mut is_exact = 0;
    // SAFETY: the context is the one that the unwinder is visiting.
    let (next, bottom) =
        unsafe { (_Unwind_GetIPInfo(context, &mut is_exact), _Unwind_GetCFA(context)) };
    let is_own = walk.callee.return_address == 0 && bottom <= walk.callee.bottom;
    if is_own || next == 0 {
        return GO_ON;
    }
    // A signal leaves the address of the next instruction itself, and not on the stack.
    if is_exact == 0 && bottom > walk.callee.bottom {
        walk.callee.set_size(bottom - walk.callee.bottom);
    }
    walk.add(Frame { return_address: next + usize::from(is_exact != 0), bottom });
    if walk.is_full() { STOP } else { GO_ON }
}

impl Walk<'_> {
    fn is_full(&self) -> bool {
        self.depth == self.addresses.len()
    }

    fn add(&mut self, frame: Frame) {
        // A return address may be on the line after its call.
        let offset = static_offset(frame.return_address.wrapping_sub(1));
        if let Some(offset) = offset.and_then(|offset| offset.try_into().ok()) {
            self.addresses[self.depth] = offset;
            self.depth += 1;
        }
        self.callee = frame;
    }

    /// Walks to the end, unless it meets a frame whose size is not known.
    fn follow_known_frames(&mut self) -> Option<()> {
        // Only there does a call leave its return address in a fixed place.
        cfg!(target_arch = "x86_64").then_some(())?;
        while !self.is_full() {
            let bottom = match self.callee.size()? {
                LAST => break,
                size => self.callee.bottom + size,
            };
            let slot = ptr::with_exposed_provenance::<usize>(bottom - size_of::<usize>());
            // SAFETY: the callee is on this thread's stack, and the unwinder has seen it in this very
            // place with this size. So the word is its return address, which its caller wrote.
            self.add(Frame { return_address: unsafe { slot.read_volatile() }, bottom });
        }
        Some(())
    }
}

impl Frame {
    fn entry(self) -> (&'static AtomicU64, u64) {
        let hash = mix(self.return_address as u64, self.bottom as u64);
        (&SIZES[hash as usize % SIZES.len()], hash & !SIZE_BITS)
    }

    fn size(self) -> Option<usize> {
        let (entry, hash) = self.entry();
        let word = entry.load(Relaxed);
        (word & !SIZE_BITS == hash).then_some((word & SIZE_BITS) as usize)
    }

    fn set_size(self, size: usize) {
        let (entry, hash) = self.entry();
        if size as u64 <= SIZE_BITS {
            entry.store(hash | size as u64, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[repr(align(256))]
    struct Aligned([u8; 256]);

    /// The stack under the calls that the digits of `path` choose. Two of the three have frames of
    /// one size, and the third aligns its own.
    #[inline(never)]
    fn stack_under(path: u32) -> Vec<u32> {
        #[inline(never)]
        fn aligned(path: u32) -> Vec<u32> {
            let local = Aligned([0; _]);
            black_box(&local.0);
            black_box(stack_under(path))
        }
        let mut addresses = [0; 128];
        black_box(match path % 4 {
            1 => stack_under(black_box(path / 4)),
            2 => stack_under(black_box(path >> 2)),
            3 => aligned(path / 4),
            _ => {
                let depth = call_stack(&mut addresses);
                addresses[..depth].to_vec()
            }
        })
    }

    #[test]
    fn known_frames_give_the_stack_that_the_unwinder_gives() {
        let mut rounds = Vec::new();
        for forgets in [true, false, false] {
            let mut stacks = Vec::new();
            for path in 0..256 {
                SIZES.iter().filter(|_| forgets).for_each(|entry| entry.store(0, Relaxed));
                stacks.push(stack_under(path));
            }
            rounds.push(stacks);
        }
        assert_ne!(rounds[0][1], rounds[0][2]);
        assert!(rounds[0] == rounds[1] && rounds[1] == rounds[2]);
    }
}
