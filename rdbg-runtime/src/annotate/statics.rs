//! Accesses to a `static mut`.
//!
//! The macro calls these only inside the user's own `unsafe`, in place of an access that the user
//! vouched for. That is the safety condition of every function here.

#![allow(unsafe_code, clippy::missing_safety_doc)]

use std::marker::PhantomData;
use std::mem::needs_drop;

use super::{Given, Show, Site};
use crate::recorder::is_on;
use crate::recorder::locals::Rendered;
use crate::recorder::objects::statics::{read_static, write_static};
use crate::recorder::value::Value;

/// A `static mut`, as one place in the source names it.
pub struct Static<S> {
    site: &'static Site,
    address: *mut S,
    is_whole: bool,
    show: Show<S>,
}

impl<S> Static<S> {
    /// `is_whole` says whether the access is to all of it, rather than to a field or an element.
    #[inline]
    pub fn new(site: &'static Site, address: *mut S, is_whole: bool, show: Show<S>) -> Self {
        Static { site, address, is_whole, show }
    }

    /// Records a shared borrow, as a read.
    #[inline]
    pub unsafe fn borrowed(self) {
        // SAFETY: see the module.
        unsafe { self.reading(|| ()) };
    }

    /// Records a mutable borrow, as a write of a value that is not known.
    #[inline]
    pub unsafe fn lent(self) {
        // SAFETY: see the module.
        write_static(self.site, self.address.addr(), || unsafe { self.peek() }, || (), || None);
    }

    /// Records a write that is over.
    #[inline]
    pub unsafe fn written(self) {
        // SAFETY: see the module.
        write_static(self.site, self.address.addr(), || None, || (), || unsafe { self.peek() });
    }

    /// Records the read that begins a method call, and gives the value for [`after_call`].
    #[inline]
    pub unsafe fn watch(self) -> Option<Rendered> {
        // SAFETY: see the module.
        unsafe {
            self.reading(|| ());
            self.rendered()
        }
    }

    #[inline]
    pub(super) unsafe fn reading<R>(&self, load: impl FnOnce() -> R) -> R {
        // SAFETY: see the module.
        read_static(self.site, self.address.addr(), load, || unsafe { self.peek() })
    }

    #[inline]
    pub(super) unsafe fn writing<R>(&self, store: impl FnOnce() -> R) -> R {
        // SAFETY: see the module.
        let peek = || unsafe { self.peek() };
        write_static(self.site, self.address.addr(), peek, store, peek)
    }

    #[inline]
    unsafe fn rendered(&self) -> Option<Rendered> {
        // SAFETY: see the module.
        is_on().then(|| unsafe { self.peek() })?.map(|value| Rendered::of(value, self.site))
    }

    /// The value of the whole static. While this thread uses one part, another may rightly be
    /// freeing what a different part owns, so then it is looked at only if it owns nothing.
    unsafe fn peek(&self) -> Option<Value<'_>> {
        // SAFETY: see the module.
        (self.is_whole || !needs_drop::<S>()).then(|| (self.show)(unsafe { &*self.address }))
    }
}

/// Takes the value in `place`.
#[inline]
pub unsafe fn read<T: Duplicate<How>, How, S>(place: *const T, whole: Static<S>) -> Given<T> {
    // SAFETY: see the module; the bound says that Rust leaves the original usable too.
    Given(unsafe { whole.reading(|| place.read_unaligned()) })
}

/// Records a write, unless the method that gave `result` is seen to have changed nothing.
#[inline]
pub unsafe fn after_call<T, S>(before: Option<Rendered>, result: T, whole: Static<S>) -> Given<T> {
    // SAFETY: see the module.
    unsafe {
        if before.is_none_or(|it| !it.is_complete() || Some(it) != whole.rendered()) {
            whole.written();
        }
    }
    Given(result)
}

/// What can be taken out of a static: by copying, or by reborrowing.
pub trait Duplicate<How> {}

pub struct Copying;
pub struct Reborrowing;

impl<T: Copy> Duplicate<Copying> for T {}
impl<T: ?Sized> Duplicate<Reborrowing> for &mut T {}

/// The type of a place, known before the place is evaluated.
pub struct TypeOf<T>(PhantomData<fn(T) -> T>);

impl<T> TypeOf<T> {
    /// A type that has yet to be inferred.
    #[inline]
    #[expect(clippy::new_without_default, reason = "only generated code makes one")]
    pub fn new() -> Self {
        TypeOf(PhantomData)
    }

    /// Infers it.
    pub fn is_behind(self, _: *mut T) {}

    /// Stores `value` in `place`.
    #[inline]
    pub unsafe fn write<S>(self, value: T, place: *mut T, whole: Static<S>) {
        // SAFETY: see the module. The old value need not be valid unless it is to be dropped.
        let old = unsafe {
            whole.writing(|| {
                let old = needs_drop::<T>().then(|| place.read_unaligned());
                place.write_unaligned(value);
                old
            })
        };
        // Its `Drop` is the program's code, which must not run inside the recorder.
        drop(old);
    }
}
