//! `OnceLock`.

use std::fmt;
use std::sync as real;

use super::debug_unless_rendering;
use super::once::Initialiser;
use crate::primitives::once::OnceState;
use crate::recorder::At;
use crate::recorder::value::{Renderer, RendererSlot, Shows};

/// [`std::sync::OnceLock`], recorded.
pub struct OnceLock<T> {
    initialiser: Initialiser,
    renderer: RendererSlot,
    real: real::OnceLock<T>,
}

#[expect(missing_docs, reason = "std's methods")]
impl<T> OnceLock<T> {
    #[must_use]
    #[track_caller]
    pub const fn new() -> OnceLock<T> {
        let initialiser = Initialiser::new(OnceState::New, At::caller());
        OnceLock { initialiser, renderer: RendererSlot::new(), real: real::OnceLock::new() }
    }

    #[track_caller]
    pub fn get(&self) -> Option<&T> {
        match self.initialiser.check(At::caller()) {
            Some(false) => None,
            Some(true) | None => self.real.get(),
        }
    }

    #[track_caller]
    pub fn get_mut(&mut self) -> Option<&mut T> {
        let value = self.real.get_mut()?;
        self.initialiser.lend_exclusively(At::caller(), OnceState::Done);
        Some(value)
    }

    #[track_caller]
    pub fn wait(&self) -> &T {
        self.initialiser.wait(true, At::caller());
        self.real.wait()
    }

    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), T> {
        let mut value = Some(value);
        self.get_or_init(|| value.take().expect("an initialiser runs once"));
        value.map_or(Ok(()), Err)
    }

    #[track_caller]
    pub fn get_or_init<F: FnOnce() -> T>(&self, f: F) -> &T {
        let force = || self.real.get_or_init(f);
        self.initialiser.force(At::caller(), force, |value| Some(self.renderer.show(*value)))
    }

    pub fn into_inner(self) -> Option<T> {
        self.real.into_inner()
    }

    #[track_caller]
    pub fn take(&mut self) -> Option<T> {
        let value = self.real.take()?;
        self.initialiser.lend_exclusively(At::caller(), OnceState::New);
        Some(value)
    }
}

impl<T> Default for OnceLock<T> {
    #[track_caller]
    fn default() -> OnceLock<T> {
        OnceLock::new()
    }
}

impl<T> From<T> for OnceLock<T> {
    #[track_caller]
    fn from(value: T) -> Self {
        let initialiser = Initialiser::new(OnceState::Done, At::caller());
        OnceLock { initialiser, renderer: RendererSlot::new(), real: value.into() }
    }
}

impl<T: Clone> Clone for OnceLock<T> {
    #[track_caller]
    fn clone(&self) -> OnceLock<T> {
        match self.get() {
            Some(value) => OnceLock::from(value.clone()),
            None => OnceLock::new(),
        }
    }
}

impl<T: PartialEq> PartialEq for OnceLock<T> {
    #[track_caller]
    fn eq(&self, other: &OnceLock<T>) -> bool {
        self.get() == other.get()
    }
}

impl<T: Eq> Eq for OnceLock<T> {}

impl<T: fmt::Debug> fmt::Debug for OnceLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_unless_rendering("OnceLock", f, |f| debug_once("OnceLock", self.get(), f))
    }
}

/// `Debug` for a value that may not be there yet, as std has it.
pub(super) fn debug_once<T: fmt::Debug>(
    name: &str,
    value: Option<&T>,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    match value {
        Some(value) => f.debug_tuple(name).field(value).finish(),
        None => f.debug_tuple(name).field(&format_args!("<uninit>")).finish(),
    }
}

impl<T> Shows<T> for OnceLock<T> {
    fn show_with(&self, renderer: Renderer<T>) {
        self.renderer.fill(renderer);
    }
}
