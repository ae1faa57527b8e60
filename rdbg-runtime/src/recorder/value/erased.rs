//! Renderers with their type erased.

#![allow(unsafe_code)]

use std::fmt::{self, Debug, Formatter};
use std::marker::PhantomData;
use std::mem::{MaybeUninit, transmute, transmute_copy};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use super::{Content, Render, Renderer, Value};

/// Room for a reference to anything.
type Reference = MaybeUninit<[*const (); 2]>;

/// A reference together with the function that renders what it refers to.
#[derive(Clone, Copy)]
pub(super) struct Bound<'a> {
    value: Reference,
    render: *const (),
    call: unsafe fn(&Reference, *const (), &mut Formatter<'_>) -> fmt::Result,
    borrow: PhantomData<&'a ()>,
}

impl<'a> Bound<'a> {
    #[inline]
    pub fn new<T: ?Sized>(value: &'a T, render: Render<T>) -> Self {
        /// # Safety
        /// `value` must hold a live `&T`, and `render` must be a `Render<T>`.
        unsafe fn call<T: ?Sized>(
            value: &Reference,
            render: *const (),
            f: &mut Formatter<'_>,
        ) -> fmt::Result {
            // SAFETY: the caller's promise.
            unsafe { transmute::<*const (), Render<T>>(render)(transmute_copy(value), f) }
        }
        const { assert!(size_of::<&T>() <= size_of::<Reference>()) };
        let mut reference = Reference::uninit();
        // SAFETY: there is room, as asserted, and pointers share one alignment.
        unsafe { reference.as_mut_ptr().cast::<&T>().write(value) };
        Bound {
            value: reference,
            render: render as *const (),
            call: call::<T>,
            borrow: PhantomData,
        }
    }
}

impl Debug for Bound<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        // SAFETY: `new` made the three for one type, and the borrow keeps the reference live.
        unsafe { (self.call)(&self.value, self.render, f) }
    }
}

/// Where a lock or a channel keeps the renderer that the macro found for it.
///
/// It does not mention `T`, or `Mutex<T>` could not coerce to `Mutex<dyn Trait>`. Its owner must
/// be invariant in `T`, and use the slot for that `T` alone, or for what `T` was coerced to.
pub(crate) struct RendererSlot(AtomicPtr<()>);

impl RendererSlot {
    pub const fn new() -> Self {
        RendererSlot(AtomicPtr::new(ptr::null_mut()))
    }

    /// Keeps the renderer of a sized type. No other can be used after a coercion.
    pub fn fill<T: ?Sized>(&self, renderer: Renderer<T>) {
        if let Some(render) = renderer.0
            && size_of::<&T>() == size_of::<&()>()
        {
            self.0.store(render as *mut (), Relaxed);
        }
    }

    pub fn is_filled(&self) -> bool {
        !self.0.load(Relaxed).is_null()
    }

    #[inline]
    pub fn show<'a, T: ?Sized>(&self, value: &'a T) -> Value<'a> {
        /// # Safety
        /// `value` must hold a thin reference to the type that `render` was made for.
        unsafe fn call(value: &Reference, render: *const (), f: &mut Formatter<'_>) -> fmt::Result {
            type Thin = fn(*const (), &mut Formatter<'_>) -> fmt::Result;
            // SAFETY: the caller's promise; a thin reference is passed as a thin pointer is.
            unsafe { transmute::<*const (), Thin>(render)(transmute_copy(value), f) }
        }
        let render = self.0.load(Relaxed).cast_const();
        if render.is_null() {
            return Value::new(value, Renderer::best());
        }
        // A coercion keeps the address, where a value of the sized type still lies.
        let value = MaybeUninit::new([ptr::from_ref(value).cast(), ptr::null()]);
        Value(Content::Shown(Bound { value, render, call, borrow: PhantomData }))
    }
}
