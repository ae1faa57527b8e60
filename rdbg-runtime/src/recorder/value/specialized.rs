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
