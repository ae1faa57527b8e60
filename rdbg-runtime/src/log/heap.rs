//! The recorder's own memory, which comes straight from the kernel.
//!
//! The program's allocator is not to be used for it: a signal handler may have interrupted that,
//! and one that counts would count us. Pieces have a power of two as their size, and are reused.

#![allow(unsafe_code)]

use std::alloc::{Layout, handle_alloc_error};
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Mutex;
use std::thread::LocalKey;

use crate::os;
use crate::os::hold;

const SMALLEST_PIECE: usize = 64;
const SMALLEST_MAPPING: usize = 256 << 10;

/// A list of free pieces. Each starts with the rest of the list.
struct Free(Option<NonNull<Free>>);

// SAFETY: no thread refers to a free piece but through its list.
unsafe impl Send for Free {}

struct Heap {
    /// By the logarithm of their size.
    free: [Free; usize::BITS as usize],
    /// What is left of the latest mapping. Its pages cost nothing until they are used.
    fresh: &'static mut [u8],
}

/// It is taken only while the thread's recorder is busy, which keeps a signal handler out.
static HEAP: Mutex<Heap> = Mutex::new(Heap { free: [const { Free(None) }; _], fresh: &mut [] });

fn piece_size(layout: Layout) -> usize {
    assert!(layout.align() <= SMALLEST_PIECE);
    layout.size().max(SMALLEST_PIECE).next_power_of_two()
}

impl Free {
    /// # Safety
    /// `piece` must have this list's size, and be used no more.
    unsafe fn push(&mut self, piece: NonNull<u8>) {
        // SAFETY: the caller's promise; every piece has the room and the alignment.
        unsafe { piece.cast().write(Free(self.0.replace(piece.cast()))) };
    }
}

fn allocate(layout: Layout) -> NonNull<u8> {
    let size = piece_size(layout);
    let heap = &mut *hold(&HEAP);
    let list = &mut heap.free[size.ilog2() as usize];
    if let Some(piece) = list.0 {
        // SAFETY: `push` wrote the rest of the list there.
        *list = unsafe { piece.read() };
        return piece.cast();
    }
    if heap.fresh.len() < size {
        let mapping = os::map_memory(size.max(SMALLEST_MAPPING));
        heap.fresh = mapping.unwrap_or_else(|| handle_alloc_error(layout));
    }
    let piece;
    (piece, heap.fresh) = std::mem::take(&mut heap.fresh).split_at_mut(size);
    NonNull::from(piece).cast()
}

/// This thread's value of `key`. `LocalKey::with` would put the whole of its caller in a closure,
/// which the compiler then neither inlines nor specialises.
#[inline(always)]
pub(crate) fn of_this_thread<T>(
    key: &'static LocalKey<ManuallyDrop<RefCell<T>>>,
) -> &'static RefCell<T> {
    // SAFETY: the value has no destructor, so it lasts as long as the thread; and a reference to a
    // `RefCell` cannot leave that.
    unsafe { &*key.with(|value| &raw const **value) }
}

/// A `Box` in the recorder's own memory.
pub(crate) struct HeapBox<T: ?Sized>(NonNull<T>);

// SAFETY: it owns its value, as a `Box` does.
unsafe impl<T: ?Sized + Send> Send for HeapBox<T> {}

impl<T> HeapBox<T> {
    pub fn new(value: T) -> Self {
        let place = allocate(Layout::new::<T>()).cast();
        // SAFETY: the piece is ours, and fits a `T`.
        unsafe { place.write(value) };
        HeapBox(place)
    }

    #[cfg_attr(not(rdbg_races), allow(dead_code, reason = "only a new thread needs it"))]
    pub fn into_raw(self) -> *mut T {
        ManuallyDrop::new(self).0.as_ptr()
    }

    /// # Safety
    /// `value` must come from [`into_raw`](Self::into_raw), and be used no more.
    #[cfg_attr(not(rdbg_races), allow(dead_code, reason = "only a new thread needs it"))]
    pub unsafe fn from_raw(value: *mut T) -> Self {
        // SAFETY: the caller's promise.
        HeapBox(unsafe { NonNull::new_unchecked(value) })
    }
}

impl<T> HeapBox<[T]> {
    pub fn from_fn(length: usize, value: impl Fn() -> T) -> Self {
        let start = allocate(Layout::array::<T>(length).expect("a size that fits")).cast();
        // SAFETY: the piece is ours, and fits this many.
        (0..length).for_each(|index| unsafe { start.add(index).write(value()) });
        HeapBox(NonNull::slice_from_raw_parts(start, length))
    }
}

impl<T: Copy, const N: usize> HeapBox<[T; N]> {
    /// Fills it in place: a signal handler's stack may have no room for it.
    pub fn array(value: T) -> Self {
        HeapBox(ManuallyDrop::new(HeapBox::from_fn(N, || value)).0.cast())
    }
}

impl<T: ?Sized> Deref for HeapBox<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the value is initialised, and ours.
        unsafe { self.0.as_ref() }
    }
}

impl<T: ?Sized> DerefMut for HeapBox<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the value is initialised, and ours.
        unsafe { self.0.as_mut() }
    }
}

impl<T: ?Sized> Drop for HeapBox<T> {
    fn drop(&mut self) {
        let layout = Layout::for_value::<T>(self);
        // SAFETY: the value is ours, and its piece was allocated for this layout.
        unsafe {
            self.0.drop_in_place();
            free(self.0.cast(), layout);
        }
    }
}

/// It is never inlined into the program, where the check for data races would come back here with the
/// heap held.
///
/// # Safety
/// `piece` must have been allocated for `layout`, and be used no more.
#[inline(never)]
unsafe fn free(piece: NonNull<u8>, layout: Layout) {
    // SAFETY: the caller's promise.
    unsafe { hold(&HEAP).free[piece_size(layout).ilog2() as usize].push(piece) };
}
