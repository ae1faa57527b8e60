//! `Debug` for any type that has it. Only the facade's build can parse this file.

use std::fmt::Debug;

use super::Renderer;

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

pub(super) trait Integer {
    fn integer(&self) -> Option<i64>;
}

impl<T: ?Sized> Integer for T {
    #[inline]
    default fn integer(&self) -> Option<i64> {
        None
    }
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Integer for $integer {
            #[inline]
            fn integer(&self) -> Option<i64> {
                i64::try_from(*self).ok()
            }
        }
    )*};
}

integers!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
