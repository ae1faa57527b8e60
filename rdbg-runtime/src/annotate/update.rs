//! One compound assignment to a place that may be evaluated only once.
//!
//! For `place += rhs`, an update is aimed at `&raw mut place`, lends what the operator is applied
//! to, and commits, which looks at the result. A reference would not do: the place may be a packed
//! field, and `rhs` may read it. The macro also has the original statement checked, so the place can
//! be written through the pointer for as long as that statement's temporaries live, which includes
//! the commit.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr;

use super::choice::{Fallback, Preferred};
use super::{Show, Site, Static};
use crate::recorder::{is_on, locals};

/// A new [`Update`].
#[doc(hidden)]
#[macro_export]
macro_rules! __rdbg_update {
    () => {{
        let update = $crate::annotate::Update::new();
        let _ = update.is_primitive() as *const $crate::annotate::Preferred;
        update
    }};
}

/// A compound assignment that is under way.
pub struct Update<T: ?Sized, IsPrimitive> {
    place: Option<*mut T>,
    /// Stands in for a primitive that is misaligned, or that other threads can see.
    copy: MaybeUninit<u128>,
    is_copied: bool,
    choice: PhantomData<IsPrimitive>,
}

// SAFETY: it is either empty, or stands for the `&mut T` that the original statement holds at the
// same point. A future that holds that one is checked too, as the macro keeps the original.
unsafe impl<T: ?Sized, IsPrimitive> Send for Update<T, IsPrimitive> {}
// SAFETY: a shared reference to it gives access to nothing.
unsafe impl<T: ?Sized, IsPrimitive> Sync for Update<T, IsPrimitive> {}

impl<T: ?Sized, IsPrimitive> Update<T, IsPrimitive> {
    /// An update of no place yet.
    #[inline]
    #[expect(clippy::new_without_default, reason = "only `update!` makes one")]
    pub fn new() -> Self {
        Update { place: None, copy: MaybeUninit::uninit(), is_copied: false, choice: PhantomData }
    }

    /// Notes the place. This is apart from `lend`, to keep the place out of the `unsafe` block.
    #[inline]
    pub fn aim(&mut self, place: *mut T) {
        (self.place, self.is_copied) = (Some(place), false);
    }

    /// The choice whether `T` is a number or a `bool`.
    #[inline(always)]
    pub fn is_primitive(&self) -> *const IsPrimitive {
        ptr::null()
    }
}

impl<T: ?Sized, IsPrimitive> Update<T, IsPrimitive>
where
    Self: Operand<T>,
{
    /// What to apply the operator to.
    ///
    /// # Safety
    /// The caller must be allowed to read and write the place that it is aimed at, which must be
    /// aligned unless it holds a primitive.
    #[inline]
    pub unsafe fn lend(&mut self) -> &mut T {
        let place = self.place.expect("generated code aims first");
        if Self::is_misaligned(place) {
            // SAFETY: only a primitive is ever misaligned, and the place is valid.
            unsafe { self.copy_in(place) };
        }
        // SAFETY: the place is valid and aligned, or else the copy is.
        unsafe { &mut *self.operand(place) }
    }

    /// Records the assignment.
    ///
    /// # Safety
    /// As for `lend`, which must have been called.
    #[inline]
    pub unsafe fn commit(&mut self, site: &'static Site, show: Show<T>) {
        let Some(place) = self.place else { return };
        // SAFETY: as in `lend`.
        unsafe { self.copy_out(place) };
        if is_on() {
            // SAFETY: as in `lend`.
            locals::assign(site, show(unsafe { &*self.operand(place) }));
        }
    }

    /// Records the read of a static, and gives what to apply the operator to.
    ///
    /// # Safety
    /// `place` must be in `whole`, and the caller must be allowed to read and write it.
    #[inline]
    pub unsafe fn lend_static<S>(&mut self, place: *mut T, whole: Static<S>) -> &mut T {
        self.place = Some(place);
        // SAFETY: the caller's promise. Any other type than a primitive is aligned.
        unsafe {
            whole.reading(|| Self::PRIMITIVE_SIZE.map(|_| self.copy_in(place)));
            &mut *self.operand(place)
        }
    }

    /// Records the write of a static.
    ///
    /// # Safety
    /// As for `lend_static`.
    #[inline]
    pub unsafe fn commit_static<S>(&mut self, whole: Static<S>) {
        // SAFETY: the caller's promise.
        unsafe {
            match self.place {
                Some(place) if self.is_copied => whole.writing(|| self.copy_out(place)),
                _ => whole.written(),
            }
        }
    }

    #[inline]
    fn operand(&mut self, place: *mut T) -> *mut T {
        Self::pointer(self.copy.as_mut_ptr()).filter(|_| self.is_copied).unwrap_or(place)
    }

    /// # Safety
    /// `T` must be a primitive, and `place` valid for reads.
    #[inline]
    unsafe fn copy_in(&mut self, place: *mut T) {
        let size = Self::PRIMITIVE_SIZE.unwrap_or(0);
        // SAFETY: the caller's promise, and no primitive is larger than the copy.
        unsafe { self.copy.as_mut_ptr().cast::<u8>().copy_from(place.cast(), size) };
        self.is_copied = true;
    }

    /// # Safety
    /// `place` must be valid for writes.
    #[inline]
    unsafe fn copy_out(&self, place: *mut T) {
        if let Some(size) = Self::PRIMITIVE_SIZE.filter(|_| self.is_copied) {
            // SAFETY: the caller's promise, and the copy holds a `T`.
            unsafe { place.cast::<u8>().copy_from(self.copy.as_ptr().cast(), size) };
        }
    }
}

/// What differs for primitives. Rust borrows any other left operand, which is therefore aligned.
pub trait Operand<T: ?Sized> {
    const PRIMITIVE_SIZE: Option<usize> = None;

    fn is_misaligned(_place: *mut T) -> bool {
        false
    }

    fn pointer(_copy: *mut u128) -> Option<*mut T> {
        None
    }
}

impl<T: ?Sized> Operand<T> for Update<T, Fallback> {}

impl<T: Primitive> Operand<T> for Update<T, Preferred> {
    const PRIMITIVE_SIZE: Option<usize> = Some(size_of::<T>());

    fn is_misaligned(place: *mut T) -> bool {
        !place.is_aligned()
    }

    fn pointer(copy: *mut u128) -> Option<*mut T> {
        Some(copy.cast())
    }
}

pub trait Primitive {}

macro_rules! primitives {
    ($($ty:ty)*) => { $(impl Primitive for $ty {})* };
}

primitives!(bool f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
