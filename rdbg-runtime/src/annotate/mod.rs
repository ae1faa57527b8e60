//! What the code that `#[rdbg::trace]` generates calls.
//!
//! What is sound only in the way that the macro uses it is an `unsafe fn`, and the macro writes the
//! `unsafe` block. `#![forbid(unsafe_code)]` allows that, as it does for any other crate's macro.
//! No expression of the user's is ever inside such a block.

mod async_frame;
mod choice;
mod frame;
pub(crate) mod holder;
mod lens;
mod snapshot;
mod statics;
mod store;
mod update;

pub use async_frame::AsyncFrame;
pub use choice::Preferred;
pub use frame::Frame;
pub use lens::{Lens, Look};
pub use snapshot::Snapshot;
pub use statics::{Static, TypeOf, after_call, read};
pub use store::Store;
pub use update::Update;

pub use crate::log::Site;
pub use crate::recorder::locals::{assign_unseen, bind_unseen};
use crate::recorder::value::Value;
use crate::recorder::{is_on, locals};
pub use crate::{__rdbg_look as look, __rdbg_update as update};

/// How generated code passes on its choice of a renderer: `|it| unsafe { look!(*it) }.value()`.
pub type Show<T> = for<'a> fn(&'a T) -> Value<'a>;

/// Records a new variable.
#[inline]
pub fn bind<'a>(site: &'static Site, look: impl Look<'a>) {
    if is_on() {
        locals::bind(site, look.value());
    }
}

/// Records a new variable whose initialiser may have been a recorded read, at line and column
/// `read_at`. If so, the two are one event.
#[inline]
pub fn bind_read<'a>(site: &'static Site, read_at: (u32, u32), look: impl Look<'a>) {
    if is_on() {
        locals::bind_read(site, read_at, look.value());
    }
}

/// Records an assignment to a variable.
#[inline]
pub fn assign<'a>(site: &'static Site, look: impl Look<'a>) {
    if is_on() {
        locals::assign(site, look.value());
    }
}

/// Gives `value` back once `look` has seen it.
#[inline]
pub fn inspect<T>(value: T, look: fn(&T)) -> T {
    look(&value);
    value
}

/// Gives `value` back. If it is a lock or a channel, it now knows how to show what it holds.
#[inline]
pub fn shown<T>(value: T, show: Show<T>) -> T {
    if is_on() {
        show(&value);
    }
    value
}

/// Puts two steps in one expression, so that the first one's temporaries outlive both.
#[inline(always)]
pub fn then((): (), (): ()) {}

/// The value of an expression that comes after a step.
#[inline(always)]
pub fn after<T>((): (), value: T) -> Given<T> {
    Given(value)
}

/// A result that must be coerced after it is returned. The compiler would push the expected type
/// into the arguments of a function that returned a bare `T`.
pub struct Given<T>(T);

impl<T> Given<T> {
    /// The result.
    #[inline(always)]
    pub fn get(self) -> T {
        self.0
    }
}

/// Panics as `assert!` would have, before its condition was rewritten.
#[track_caller]
pub fn fail(message: &'static str) -> bool {
    std::panic::panic_any(message)
}

/// Ends an `if false` block, so that what it moves is still there afterwards.
pub fn never() -> ! {
    unreachable!("generated code calls this only under `if false`")
}

/// A value of any type, for an `if false` block.
pub fn conjure<T>() -> T {
    never()
}
