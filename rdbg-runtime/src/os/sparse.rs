//! An array with an element for each eight bytes of the address space, whose pages cost nothing until
//! they are used.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::ops::Range;
use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use super::memory::{madvise, map_lazily};

/// The array is mapped in pieces of this many elements, and a directory has this many pieces.
const PIECE: usize = 1 << 21;
const PIECES: usize = 1 << 24;
/// A multiple of every page size. Fewer bytes are quicker to zero by hand than through the kernel.
const PAGES: usize = 64 << 10;

/// # Safety
/// All zeros must be a value of the type, and all its bytes must be in atomics.
pub unsafe trait Zeroed: Sync + 'static {}

pub struct Sparse<T> {
    directory: AtomicPtr<AtomicPtr<T>>,
}

impl<T: Zeroed> Sparse<T> {
    pub const fn new() -> Self {
        Sparse { directory: AtomicPtr::new(ptr::null_mut()) }
    }

    /// Maps the directory. Until then the array has no elements.
    pub fn reserve(&self) -> Option<()> {
        self.directory.store(map_lazily(PIECES * size_of::<usize>())?.cast(), Release);
        Some(())
    }

    #[inline(always)]
    fn piece_of(&self, index: usize) -> Option<&'static AtomicPtr<T>> {
        let directory = ptr::NonNull::new(self.directory.load(Acquire))?;
        // SAFETY: the directory has this many pointers, null at first, and is never unmapped.
        Some(unsafe { directory.add(index / PIECE % PIECES).as_ref() })
    }

    /// The element at `index`, unless nothing near it has been made.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&'static T> {
        let piece = ptr::NonNull::new(self.piece_of(index)?.load(Acquire))?;
        // SAFETY: a piece has this many elements, which start as zeros, and is never unmapped.
        Some(unsafe { piece.add(index % PIECE).as_ref() })
    }

    /// The element at `index`, unless there is no room for it.
    #[cold]
    pub fn make(&self, index: usize) -> Option<&'static T> {
        let fresh = map_lazily(PIECE * size_of::<T>())?.cast();
        // If another thread was first, this mapping stays unused, which costs no memory.
        let _ = self.piece_of(index)?.compare_exchange(ptr::null_mut(), fresh, AcqRel, Acquire);
        self.get(index)
    }

    /// Makes the elements at `indices` zeros again: whole pages by giving them back, and the rest
    /// `by_hand`.
    pub fn zero(&self, mut indices: Range<usize>, by_hand: impl Fn(&T)) {
        const MADV_DONTNEED: c_int = 4;
        let run = PAGES / size_of::<T>();
        while !indices.is_empty() {
            let rest = indices.len().min(PIECE - indices.start % PIECE);
            let is_whole = indices.start.is_multiple_of(run) && rest >= run;
            let count =
                if is_whole { rest - rest % run } else { rest.min(run - indices.start % run) };
            let part = indices.start..indices.start + count;
            match self.get(part.start) {
                Some(first) if is_whole => {
                    let start = ptr::from_ref(first).cast_mut().cast();
                    // SAFETY: these are whole pages of one piece, and atomics may change when shared.
                    unsafe { madvise(start, count * size_of::<T>(), MADV_DONTNEED) };
                }
                Some(_) => part.filter_map(|index| self.get(index)).for_each(&by_hand),
                None => {}
            }
            indices.start += count;
        }
    }
}
