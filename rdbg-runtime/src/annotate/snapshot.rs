//! A `static mut` as a comparison, a format or a pattern sees it.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

use super::Static;
use crate::recorder::is_on;

type Room = [u128; 4];

/// A copy that was taken in one step with its event, so that the program sees the recorded value.
/// A large value stays where it is: a copy might not fit on the stack.
pub struct Snapshot<T> {
    place: *mut T,
    copy: Option<MaybeUninit<Room>>,
}

// SAFETY: the macro lets only that of a number or a `bool` live across an `.await`.
unsafe impl<T: Send> Send for Snapshot<T> {}
// SAFETY: a shared reference to it gives a shared reference to a `T`.
unsafe impl<T: Sync> Sync for Snapshot<T> {}

impl<T> Snapshot<T> {
    /// Records a read of `place`.
    ///
    /// # Safety
    /// `place` must be in `whole`, and the result must be used only as `place` could be.
    #[inline]
    pub unsafe fn take<S>(place: *const T, whole: Static<S>) -> Self {
        let fits = size_of::<T>() <= size_of::<Room>() && align_of::<T>() <= align_of::<Room>();
        let copy = || {
            let mut room = MaybeUninit::<Room>::uninit();
            // SAFETY: the caller's promise, and it fits. The copy is never dropped or moved out of.
            unsafe { room.as_mut_ptr().cast::<u8>().copy_from(place.cast(), size_of::<T>()) };
            room
        };
        let is_copied = fits && (is_on() || !place.is_aligned());
        // SAFETY: the caller's promise.
        let copy = unsafe { whole.reading(|| is_copied.then(copy)) };
        Snapshot { place: place.cast_mut(), copy }
    }
}

impl<T> Deref for Snapshot<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the promise made to `take`.
        unsafe { &*self.copy.as_ref().map_or(self.place.cast_const(), |it| it.as_ptr().cast()) }
    }
}

/// For a pattern that goes on through a `&mut` in the value.
impl<T> DerefMut for Snapshot<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the promise made to `take`.
        unsafe { &mut *self.copy.as_mut().map_or(self.place, |it| it.as_mut_ptr().cast()) }
    }
}
