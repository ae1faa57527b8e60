//! `Debug` for any type that has it. Only the facade's build can parse this file.

use std::fmt::Debug;

use super::Renderer;
use crate::format::Value;

pub(super) trait Best {
    fn renderer() -> Renderer<Self>;
}

impl<T: ?Sized> Best for T {
    default fn renderer() -> Renderer<T> {
        Renderer(None)
    }
}

impl<T: ?Sized + Debug> Best for T {
    fn renderer() -> Renderer<T> {
        Renderer::debug()
    }
}

/// The value itself if it is an integer, which then needs no formatting.
pub(super) trait Scalar {
    fn scalar(&self) -> Option<Value<'static>>;
}

impl<T: ?Sized> Scalar for T {
    #[inline]
    default fn scalar(&self) -> Option<Value<'static>> {
        None
    }
}

macro_rules! scalars {
    ($($integer:ty),*) => {$(
        impl Scalar for $integer {
            #[inline]
            fn scalar(&self) -> Option<Value<'static>> {
                i64::try_from(*self).ok().map(Value::Int)
            }
        }
    )*};
}

scalars!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
