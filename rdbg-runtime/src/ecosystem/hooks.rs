//! What a raw lock cannot see for itself. rdbg compiles `lock_api` with calls to these.
//!
//! Each takes any raw lock, and does nothing unless that is one of the stand-in's.

use std::cell::Cell;
use std::fmt;

use super::lock::Guards;
use crate::recorder::value::{self, Renderer};
use crate::recorder::{self, At};

/// A raw lock that is recorded.
pub trait Recorded {
    /// The lock, whichever its sort.
    fn guards(&self) -> &dyn Guards;
}

trait MaybeRecorded {
    fn recorded(&self) -> Option<&dyn Guards>;
}

#[cfg(not(rdbg_facade))]
impl<R> MaybeRecorded for R {
    fn recorded(&self) -> Option<&dyn Guards> {
        None
    }
}

#[cfg(rdbg_facade)]
mod specialized;
#[cfg(rdbg_facade)]
pub use specialized::before_get_mut;

thread_local! {
    static CALLER: Cell<Option<At>> = const { Cell::new(None) };
}

/// Where the program called the lock method that is under way.
#[track_caller]
#[inline]
pub(super) fn caller() -> At {
    CALLER.get().unwrap_or(At::caller())
}

/// Keeps the caller's place for as long as a method that takes a lock is running.
pub struct Call(Option<At>);

impl Drop for Call {
    #[inline]
    fn drop(&mut self) {
        CALLER.set(self.0);
    }
}

/// Leads `raw` to its value, and keeps the caller's place, which a closure on the way would lose.
///
/// # Safety
/// `value` must be what `raw` guards, in the same struct, and stay so until [`before_into_inner`].
#[track_caller]
#[inline]
#[expect(unsafe_code)]
pub unsafe fn before_lock<R, T: ?Sized>(raw: &R, value: *const T) -> Option<Call> {
    let lock = raw.recorded().filter(|_| recorder::is_on() && !value::is_rendering())?;
    // SAFETY: the caller's promise.
    unsafe { lock.attach(value, Renderer::best()) };
    Some(Call(CALLER.replace(Some(At::caller()))))
}

/// Records that the owner takes `&mut` to the value of `raw`.
#[cfg(not(rdbg_facade))]
pub const fn before_get_mut<R>(_raw: &R) {}

/// Makes `raw` forget its value, which is about to be moved away from it.
#[inline]
pub fn before_into_inner<R>(raw: &R) {
    if let Some(lock) = raw.recorded() {
        lock.set_contents(None);
    }
}

/// Formats a lock that is part of a value being recorded: it has a history of its own.
#[inline]
pub fn debug_if_rendering(name: &str, f: &mut fmt::Formatter<'_>) -> Option<fmt::Result> {
    value::is_rendering().then(|| f.debug_struct(name).finish_non_exhaustive())
}
