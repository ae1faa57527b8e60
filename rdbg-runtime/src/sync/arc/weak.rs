//! [`std::sync::Weak`], recorded.

use std::fmt;
use std::marker::Unsize;
use std::mem::ManuallyDrop;
use std::num::NonZero;
use std::ops::{CoerceUnsized, DispatchFromDyn};
use std::ptr::{self, NonNull};
use std::sync as real;

use super::{Arc, counted, did, perform};
use crate::format::Kind;

/// The address of a handle that has no allocation. No value behind two counts can have it.
const DANGLING: NonZero<usize> = NonZero::<usize>::MAX;

/// [`std::sync::Weak`], recorded.
pub struct Weak<T: ?Sized> {
    /// From std's `into_raw`, or else [`DANGLING`].
    pointer: NonNull<T>,
}

// SAFETY: it stands for one of std's, and these are std's bounds.
unsafe impl<T: ?Sized + Sync + Send> Send for Weak<T> {}
// SAFETY: likewise.
unsafe impl<T: ?Sized + Sync + Send> Sync for Weak<T> {}

impl<T: ?Sized + Unsize<U>, U: ?Sized> CoerceUnsized<Weak<U>> for Weak<T> {}
impl<T: ?Sized + Unsize<U>, U: ?Sized> DispatchFromDyn<Weak<U>> for Weak<T> {}

impl<T> Weak<T> {
    #[inline]
    #[must_use]
    pub const fn new() -> Self {
        Weak { pointer: NonNull::without_provenance(DANGLING) }
    }
}

impl<T: ?Sized> Weak<T> {
    #[inline]
    pub(super) fn wrap(real: real::Weak<T>) -> Self {
        // SAFETY: the pointer comes straight from `into_raw`.
        unsafe { Weak::from_raw(real.into_raw()) }
    }

    /// std's form of this same handle, for use while `this` is borrowed.
    #[inline]
    fn real(this: &Self) -> Option<ManuallyDrop<real::Weak<T>>> {
        // SAFETY: the pointer is from `into_raw`, and its share of the count stays with `this`.
        let real = || ManuallyDrop::new(unsafe { real::Weak::from_raw(this.as_ptr()) });
        (this.pointer.addr() != DANGLING).then(real)
    }

    /// # Safety
    /// As for std's `from_raw`.
    #[inline]
    pub unsafe fn from_raw(ptr: *const T) -> Self {
        // SAFETY: the caller's pointer is from `into_raw`, which gives no null.
        Weak { pointer: unsafe { NonNull::new_unchecked(ptr.cast_mut()) } }
    }

    #[inline]
    #[must_use = "losing the pointer will leak memory"]
    pub fn into_raw(self) -> *const T {
        ManuallyDrop::new(self).as_ptr()
    }

    #[inline]
    #[must_use]
    pub fn as_ptr(&self) -> *const T {
        self.pointer.as_ptr()
    }

    #[inline]
    #[must_use]
    pub fn ptr_eq(&self, other: &Self) -> bool {
        ptr::addr_eq(self.as_ptr(), other.as_ptr())
    }

    #[inline]
    #[must_use = "this returns a new `Arc`, without modifying the original weak pointer"]
    #[track_caller]
    pub fn upgrade(&self) -> Option<Arc<T>> {
        let real = Weak::real(self)?;
        perform(self.pointer, Kind::Upgrade, |is_vacant| {
            let strong = if is_vacant { None } else { real.upgrade().map(Arc::wrap) };
            (did(if strong.is_some() { Kind::Upgrade } else { Kind::Gone }), strong)
        })
    }

    #[inline]
    #[must_use]
    #[track_caller]
    pub fn strong_count(&self) -> usize {
        Weak::count(self, Kind::CountStrong, real::Weak::strong_count)
    }

    #[inline]
    #[must_use]
    #[track_caller]
    pub fn weak_count(&self) -> usize {
        Weak::count(self, Kind::CountWeak, real::Weak::weak_count)
    }

    #[inline]
    #[track_caller]
    fn count(this: &Self, kind: Kind, count: fn(&real::Weak<T>) -> usize) -> usize {
        let Some(real) = Weak::real(this) else { return 0 };
        perform(this.pointer, kind, |is_vacant| {
            counted(kind, if is_vacant { 0 } else { count(&real) })
        })
    }
}

impl<T: ?Sized> Clone for Weak<T> {
    #[inline]
    #[track_caller]
    fn clone(&self) -> Self {
        let Some(real) = Weak::real(self) else { return Weak { pointer: self.pointer } };
        perform(self.pointer, Kind::CloneWeak, |_| {
            (did(Kind::CloneWeak), Weak::wrap(real::Weak::clone(&real)))
        })
    }
}

// SAFETY: it never touches the value.
unsafe impl<#[may_dangle] T: ?Sized> Drop for Weak<T> {
    #[inline]
    fn drop(&mut self) {
        let Some(real) = Weak::real(self) else { return };
        perform(self.pointer, Kind::DropWeak, |_| {
            (did(Kind::DropWeak), drop(ManuallyDrop::into_inner(real)))
        });
    }
}

impl<T> Default for Weak<T> {
    fn default() -> Self {
        Weak::new()
    }
}

impl<T: ?Sized> fmt::Debug for Weak<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(Weak)")
    }
}
