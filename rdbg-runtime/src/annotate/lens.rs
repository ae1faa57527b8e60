//! Finds out how to show a value, without asking anything of its type.
//!
//! The [choice](super::choice) of `Debug` is made without regard to lifetimes. But
//! `impl Debug for dyn Trait` is for `dyn Trait + 'static` alone, and using it on a borrowed object
//! would not pass the borrow checker. So the choice is made for a twin of the type. The two are
//! equated in unreachable code, which inference sees and the borrow checker does not: they are the
//! same type except for their lifetimes. Specialization, which the facade uses, does the same.

#![allow(unsafe_code)]

use std::fmt::Debug;
use std::marker::PhantomData;
use std::mem::transmute_copy;
use std::ptr;

use super::choice::{Fallback, Preferred};
use super::holder::Holder;
use crate::recorder::value::{Renderer, Value};

/// A [`Look`] at a place. It takes `unsafe`: the place must have one type each time it is written.
#[doc(hidden)]
#[macro_export]
macro_rules! __rdbg_look {
    ($place:expr) => {{
        let lens = $crate::annotate::Lens::new();
        if false {
            lens.stop();
            lens.aim(&$place);
        }
        let _ = lens.renders() as *const $crate::annotate::Preferred;
        let _ = lens.holds() as *const $crate::annotate::Preferred;
        lens.at(&$place)
    }};
}

/// What inference has found out about the type `Twin`.
pub struct Lens<Twin: ?Sized, Renders, Holds, Stop>(
    Inferred<Twin>,
    Inferred<(Renders, Holds, Stop)>,
);

type Inferred<T> = PhantomData<fn(&T) -> &T>;

impl<Twin: ?Sized, Renders, Holds, Stop> Clone for Lens<Twin, Renders, Holds, Stop> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Twin: ?Sized, Renders, Holds, Stop> Copy for Lens<Twin, Renders, Holds, Stop> {}

impl<Twin: ?Sized, Renders, Holds, Stop> Lens<Twin, Renders, Holds, Stop> {
    /// A lens about which nothing is known yet.
    #[inline(always)]
    #[expect(clippy::new_without_default, reason = "only `look!` makes one")]
    pub fn new() -> Self {
        Lens(PhantomData, PhantomData)
    }

    /// Makes what follows unreachable. That draws no warning, because only [`Lens::aim`] reveals
    /// that this returns `!`.
    pub fn stop(self) -> Stop {
        super::never()
    }

    /// The choice whether to use `Debug`.
    #[inline(always)]
    pub fn renders(self) -> *const Renders {
        ptr::null()
    }

    /// The choice whether this is a lock or a channel.
    #[inline(always)]
    pub fn holds(self) -> *const Holds {
        ptr::null()
    }

    /// A look at `value`.
    ///
    /// # Safety
    /// `T` must be the type that the lens was aimed at, but for lifetimes. If that type is `Debug`
    /// for some lifetimes only, its `fmt` must not rely on them.
    #[inline]
    pub unsafe fn at<T: ?Sized>(self, value: &T) -> Sight<'_, T, Self> {
        Sight(value, PhantomData)
    }
}

/// A way to a [`Value`]. Unlike the value itself, it takes no room in an unoptimised stack frame.
pub trait Look<'a> {
    /// The value. If it is a lock or a channel, that now knows how to show what it holds.
    fn value(self) -> Value<'a>;
}

/// A reference, and the lens to look at it through.
pub struct Sight<'a, T: ?Sized, L>(&'a T, PhantomData<L>);

impl<'a, T: ?Sized, Twin: ?Sized, Renders, Holds, Stop> Look<'a>
    for Sight<'a, T, Lens<Twin, Renders, Holds, Stop>>
where
    Lens<Twin, Renders, Holds, Stop>: Render<Twin> + Fill<Twin>,
{
    #[inline]
    fn value(self) -> Value<'a> {
        let renderer = <Lens<Twin, Renders, Holds, Stop>>::renderer();
        let fill: fn(&Twin) = <Lens<Twin, Renders, Holds, Stop>>::fill;
        // SAFETY: only `at` makes a `Sight`. Its caller promised that `T` and `Twin` differ at most
        // in lifetimes, so the same machine code serves both.
        let (renderer, fill): (Renderer<T>, fn(&T)) =
            unsafe { (transmute_copy(&renderer), transmute_copy(&fill)) };
        fill(self.0);
        Value::new(self.0, renderer)
    }
}

impl<Twin: ?Sized, Renders, Holds> Lens<Twin, Renders, Holds, Never> {
    /// Infers `Twin`.
    pub fn aim(self, _: &Twin) {}
}

/// `!`, which stable Rust can name only as a return type.
type Never = <fn() -> ! as Returns>::Output;

pub trait Returns {
    type Output;
}

impl<T> Returns for fn() -> T {
    type Output = T;
}

pub trait Render<T: ?Sized> {
    fn renderer() -> Renderer<T>;
}

impl<T: Debug + ?Sized, Holds, Stop> Render<T> for Lens<T, Preferred, Holds, Stop> {
    fn renderer() -> Renderer<T> {
        Renderer::debug()
    }
}

impl<T: ?Sized, Holds, Stop> Render<T> for Lens<T, Fallback, Holds, Stop> {
    fn renderer() -> Renderer<T> {
        Renderer::best()
    }
}

pub trait Fill<T: ?Sized> {
    fn fill(value: &T);
}

impl<T: Holder + ?Sized, Renders, Stop> Fill<T> for Lens<T, Renders, Preferred, Stop> {
    fn fill(value: &T) {
        value.show_contents();
    }
}

impl<T: ?Sized, Renders, Stop> Fill<T> for Lens<T, Renders, Fallback, Stop> {
    fn fill(_: &T) {}
}
