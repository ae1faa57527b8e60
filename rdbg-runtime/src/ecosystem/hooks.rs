//! What a raw lock cannot see for itself. rdbg compiles `lock_api` with calls to these.
//!
//! Each takes any raw lock, and does nothing unless that is one of the stand-in's.

use std::cell::Cell;
use std::fmt;

use super::lock::Beside;
use crate::recorder::value::{self, Renderer};
use crate::recorder::{self, At};

/// A raw lock that is recorded.
pub trait Recorded {
    /// What it knows of its value.
    fn beside(&self) -> &dyn Beside;
}

trait MaybeRecorded {
    fn recorded(&self) -> Option<&dyn Beside>;
}

#[cfg(not(rdbg_facade))]
impl<R> MaybeRecorded for R {
    fn recorded(&self) -> Option<&dyn Beside> {
        None
    }
}

#[cfg(rdbg_facade)]
mod specialized;
#[cfg(rdbg_facade)]
pub use specialized::lends;

thread_local! {
    static CALLER: Cell<Option<At>> = const { Cell::new(None) };
}

/// Where the program called the lock method that is under way.
#[track_caller]
#[inline]
pub(super) fn caller() -> At {
    CALLER.get().unwrap_or(At::caller())
}

/// Lasts as long as a call of a method that takes a lock.
pub struct Call(Option<At>);

impl Drop for Call {
    #[inline]
    fn drop(&mut self) {
        CALLER.set(self.0);
    }
}

/// `raw` is about to be taken, from the caller's place, which a closure on the way would lose.
///
/// # Safety
/// `value` must be what `raw` guards, in the same struct, and stay so until [`parts`].
#[track_caller]
#[inline]
#[expect(unsafe_code)]
pub unsafe fn takes<R, T: ?Sized>(raw: &R, value: *const T) -> Option<Call> {
    let lock = raw.recorded().filter(|_| recorder::is_on() && !value::is_rendering())?;
    // SAFETY: the caller's promise.
    unsafe { lock.guards(value, Renderer::best()) };
    Some(Call(CALLER.replace(Some(At::caller()))))
}

/// The owner takes `&mut` to the value of `raw`.
#[cfg(not(rdbg_facade))]
pub const fn lends<R>(_raw: &R) {}

/// `raw` and its value go separate ways.
#[inline]
pub fn parts<R>(raw: &R) {
    if let Some(lock) = raw.recorded() {
        lock.forget_value();
    }
}

/// Formats a lock that is part of a value being recorded: it has a history of its own.
#[inline]
pub fn hides(name: &str, f: &mut fmt::Formatter<'_>) -> Option<fmt::Result> {
    value::is_rendering().then(|| f.debug_struct(name).finish_non_exhaustive())
}
