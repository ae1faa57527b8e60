//! `LazyLock`.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync as real;

use super::debug_unless_rendering;
use super::once::Initialiser;
use super::once_lock::debug_once;
use crate::primitives::once::OnceState;
use crate::recorder::At;
use crate::recorder::value::{Renderer, RendererSlot, Shows};

/// [`std::sync::LazyLock`], recorded.
pub struct LazyLock<T, F = fn() -> T> {
    initialiser: Initialiser,
    renderer: RendererSlot,
    real: real::LazyLock<T, F>,
}

#[expect(missing_docs, reason = "std's methods")]
impl<T, F: FnOnce() -> T> LazyLock<T, F> {
    #[track_caller]
    pub const fn new(f: F) -> LazyLock<T, F> {
        let initialiser = Initialiser::new(OnceState::New, At::caller());
        LazyLock { initialiser, renderer: RendererSlot::new(), real: real::LazyLock::new(f) }
    }

    #[track_caller]
    pub fn force(this: &LazyLock<T, F>) -> &T {
        let force = || real::LazyLock::force(&this.real);
        this.initialiser.force(At::caller(), force, |value| Some(this.renderer.show(*value)))
    }

    #[track_caller]
    pub fn force_mut(this: &mut LazyLock<T, F>) -> &mut T {
        LazyLock::force(this);
        this.initialiser.lend_exclusively(At::caller(), OnceState::Done);
        real::LazyLock::force_mut(&mut this.real)
    }
}

#[expect(missing_docs, reason = "std's methods")]
impl<T, F> LazyLock<T, F> {
    #[track_caller]
    pub fn get(this: &LazyLock<T, F>) -> Option<&T> {
        match this.initialiser.check(At::caller()) {
            Some(false) => None,
            Some(true) | None => real::LazyLock::get(&this.real),
        }
    }

    #[track_caller]
    pub fn get_mut(this: &mut LazyLock<T, F>) -> Option<&mut T> {
        let value = real::LazyLock::get_mut(&mut this.real)?;
        this.initialiser.lend_exclusively(At::caller(), OnceState::Done);
        Some(value)
    }
}

impl<T, F: FnOnce() -> T> Deref for LazyLock<T, F> {
    type Target = T;

    #[track_caller]
    fn deref(&self) -> &T {
        LazyLock::force(self)
    }
}

impl<T, F: FnOnce() -> T> DerefMut for LazyLock<T, F> {
    #[track_caller]
    fn deref_mut(&mut self) -> &mut T {
        LazyLock::force_mut(self)
    }
}

impl<T: Default> Default for LazyLock<T> {
    #[track_caller]
    fn default() -> LazyLock<T> {
        LazyLock::new(T::default)
    }
}

impl<T: fmt::Debug, F> fmt::Debug for LazyLock<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_unless_rendering("LazyLock", f, |f| debug_once("LazyLock", LazyLock::get(self), f))
    }
}

impl<T, F> Shows<T> for LazyLock<T, F> {
    fn show_with(&self, renderer: Renderer<T>) {
        self.renderer.fill(renderer);
    }
}
