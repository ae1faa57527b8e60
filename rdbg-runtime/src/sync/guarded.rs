//! What `Mutex` and `RwLock` share: poisoning, and recording the value behind the lock.

use std::fmt;
use std::ops::Deref;
use std::sync::{LockResult, PoisonError, TryLockError, TryLockResult};

use super::is_gated_at;
use crate::format::Kind;
use crate::primitives::lock::{Lock, LockState};
use crate::recorder::At;
use crate::recorder::value::{Renderer, RendererSlot};

/// A recorded lock, and the way to show its value.
pub(super) struct Guarded<S> {
    pub lock: Lock<S>,
    renderer: RendererSlot,
}

impl<S: LockState> Guarded<S> {
    pub const fn new(birth: At) -> Self {
        Guarded { lock: Lock::new(birth), renderer: RendererSlot::new() }
    }

    /// Records the value that the lock just taken `at` guards, if no release has recorded it.
    #[inline]
    pub fn record_found<T: ?Sized>(&self, value: &T, at: At) {
        self.lock.learn_value(|| self.renderer.show(value).record_as_found(at));
    }

    /// Starts to use `renderer`. `held` is the value and the site of a guard that was just taken.
    pub fn show_with<T: ?Sized>(&self, renderer: Renderer<T>, held: Option<(&T, At)>) {
        if is_gated_at(self) && !self.renderer.is_filled() {
            self.renderer.fill(renderer);
            self.lock.forget_value();
            if let Some((value, at)) = held {
                self.record_found(value, at);
            }
        }
    }

    /// Records the release of std's exclusive `guard`, which `leave` performs.
    #[inline]
    pub fn release<G: Deref, R>(
        &self,
        kind: Kind,
        guard: G,
        at: At,
        leave: impl FnOnce(G) -> R,
    ) -> R {
        self.lock.release(kind, at, self.renderer.render(&*guard, at), || leave(guard))
    }

    /// Runs `action`, which takes no lock, as an event of this `kind`.
    pub fn step<R>(&self, kind: Kind, at: At, action: impl FnOnce() -> R) -> R {
        if is_gated_at(self) { self.lock.record(kind, at, action) } else { action() }
    }
}

/// How an exclusive guard was taken, if through the gate.
#[derive(Clone, Copy)]
pub(super) struct Hold {
    pub at: At,
    was_panicking: bool,
}

impl Hold {
    #[inline]
    pub fn new(at: At) -> Hold {
        Hold { at, was_panicking: std::thread::panicking() }
    }

    /// The kind of event that releasing the guard would be now.
    #[inline]
    pub fn release(self) -> Kind {
        if std::thread::panicking() && !self.was_panicking { Kind::Poison } else { Kind::Unlock }
    }
}

#[inline]
pub(super) fn map_result<T, U>(result: LockResult<T>, f: impl FnOnce(T) -> U) -> LockResult<U> {
    match result {
        Ok(guard) => Ok(f(guard)),
        Err(poisoned) => Err(PoisonError::new(f(poisoned.into_inner()))),
    }
}

#[inline]
pub(super) fn map_attempt<T, U>(
    result: TryLockResult<T>,
    f: impl FnOnce(T) -> U,
) -> TryLockResult<U> {
    match result {
        Ok(guard) => Ok(f(guard)),
        Err(TryLockError::Poisoned(poisoned)) => {
            Err(PoisonError::new(f(poisoned.into_inner())).into())
        }
        Err(TryLockError::WouldBlock) => Err(TryLockError::WouldBlock),
    }
}

/// `Debug` for a lock, as std has it.
pub(super) fn debug_lock<T: ?Sized + fmt::Debug>(
    name: &str,
    f: &mut fmt::Formatter<'_>,
    attempt: TryLockResult<impl Deref<Target = T>>,
    is_poisoned: bool,
) -> fmt::Result {
    let mut fields = f.debug_struct(name);
    match attempt {
        Ok(guard) => fields.field("data", &&*guard),
        Err(TryLockError::Poisoned(poisoned)) => fields.field("data", &&**poisoned.get_ref()),
        Err(TryLockError::WouldBlock) if name == "Mutex" => fields.field("data", &"<locked>"),
        Err(TryLockError::WouldBlock) => fields.field("data", &format_args!("<locked>")),
    };
    fields.field("poisoned", &is_poisoned).finish_non_exhaustive()
}

/// `Debug` and `Display` for guards, which show their value.
macro_rules! format_as_target {
    ($($guard:ident),*) => {$(
        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<T: ?Sized + std::fmt::Display> std::fmt::Display for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }
    )*};
}
pub(super) use format_as_target;

/// The methods and traits that both locks have, word for word.
macro_rules! lock_basics {
    ($lock:ident, $attempt:ident) => {
        #[expect(missing_docs, reason = "std's methods")]
        impl<T> $lock<T> {
            #[inline]
            #[track_caller]
            pub const fn new(t: T) -> $lock<T> {
                $lock { guarded: Guarded::new(At::caller()), real: std::sync::$lock::new(t) }
            }

            pub fn into_inner(self) -> LockResult<T> {
                self.real.into_inner()
            }
        }

        #[expect(missing_docs, reason = "std's methods")]
        impl<T: ?Sized> $lock<T> {
            #[track_caller]
            pub fn is_poisoned(&self) -> bool {
                self.guarded.step(Kind::CheckPoison, At::caller(), || self.real.is_poisoned())
            }

            #[track_caller]
            pub fn clear_poison(&self) {
                self.guarded.step(Kind::ClearPoison, At::caller(), || self.real.clear_poison());
            }

            #[track_caller]
            pub fn get_mut(&mut self) -> LockResult<&mut T> {
                // Until some thread has taken the lock, this is still part of making it.
                if self.guarded.lock.forget_value() {
                    self.guarded.step(Kind::Exclusive, At::caller(), || ());
                }
                self.real.get_mut()
            }
        }

        impl<T: Default> Default for $lock<T> {
            #[track_caller]
            fn default() -> Self {
                $lock::new(T::default())
            }
        }

        impl<T> From<T> for $lock<T> {
            #[track_caller]
            fn from(t: T) -> Self {
                $lock::new(t)
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $lock<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                super::debug_unless_rendering(stringify!($lock), f, |f| {
                    let (attempt, is_poisoned) = (self.$attempt(), self.real.is_poisoned());
                    super::guarded::debug_lock(stringify!($lock), f, attempt, is_poisoned)
                })
            }
        }

        impl<T: ?Sized> Shows<T> for $lock<T> {
            fn show_with(&self, renderer: Renderer<T>) {
                self.guarded.show_with(renderer, None);
            }
        }
    };
}
pub(super) use lock_basics;
