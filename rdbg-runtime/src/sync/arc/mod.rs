//! [`std::sync::Arc`], recorded. Only a compiler's unstable features let it coerce as std's does.
//!
//! A handle is one of std's in its raw form, and turns back into std's for each operation.

#![expect(unsafe_code)]
#![expect(missing_docs, reason = "std's methods")]

mod traits;
mod wake;
mod weak;

use std::any::{Any, type_name};
use std::clone::CloneToUninit;
use std::marker::{PhantomData, Unsize};
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::{CoerceUnsized, Deref, DispatchFromDyn, LegacyReceiver};
use std::panic::Location;
use std::pin::{Pin, PinCoerceUnsized};
use std::ptr::{self, NonNull};
use std::sync as real;

pub use wake::Wake;
pub use weak::Weak;

use crate::format::{Kind, Value};
use crate::recorder::objects::handles::{Handles, Outcome};
use crate::recorder::{self, At, Operation, Wait};

/// [`std::sync::Arc`], recorded.
pub struct Arc<T: ?Sized> {
    /// From std's `into_raw`.
    pointer: NonNull<T>,
    owns: PhantomData<T>,
}

// SAFETY: it stands for one of std's, and these are std's bounds.
unsafe impl<T: ?Sized + Sync + Send> Send for Arc<T> {}
// SAFETY: likewise.
unsafe impl<T: ?Sized + Sync + Send> Sync for Arc<T> {}
// SAFETY: a coercion leaves the pointer, and so what `deref` gives, at the same value.
unsafe impl<T: ?Sized> PinCoerceUnsized for Arc<T> {}

impl<T: ?Sized + Unsize<U>, U: ?Sized> CoerceUnsized<Arc<U>> for Arc<T> {}
impl<T: ?Sized + Unsize<U>, U: ?Sized> DispatchFromDyn<Arc<U>> for Arc<T> {}
impl<T: ?Sized> LegacyReceiver for Arc<T> {}

/// Runs `act` on the counts of the allocation at `pointer`; see [`Handles::perform`].
#[inline]
#[track_caller]
fn perform<T: ?Sized, R>(
    pointer: NonNull<T>,
    intent: Kind,
    act: impl FnOnce(bool) -> (Outcome, R),
) -> R {
    if !recorder::is_on() {
        return act(false).1;
    }
    let at = if intent == Kind::DropWeak { At::Nowhere } else { At::caller() };
    // What looks at the counts has a result in every state, as a `try_` operation does.
    let is_mark =
        matches!(intent, Kind::CloneArc | Kind::CloneWeak | Kind::DropWeak | Kind::Construct);
    let wait = if is_mark { Wait::Forever } else { Wait::No };
    let (mut act, mut result) = (Some(act), None);
    Handles(pointer.addr().get()).perform(Operation::new(intent, at).with(wait), &mut |it| {
        let (outcome, returned) = act.take().expect("an operation runs once")(it);
        result = Some(returned);
        outcome
    });
    result.expect("an operation runs once")
}

#[inline]
fn did(kind: Kind) -> Outcome {
    Outcome { kind, value: Value::None, was_sole: false }
}

#[inline]
fn counted(kind: Kind, count: usize) -> (Outcome, usize) {
    (Outcome { value: Value::unsigned(count as u64), ..did(kind) }, count)
}

#[inline]
fn is_sole<T: ?Sized>(real: &real::Arc<T>) -> bool {
    real::Arc::strong_count(real) == 1 && real::Arc::weak_count(real) == 0
}

impl<T: ?Sized> Arc<T> {
    /// Takes on an allocation that std has just made.
    #[inline]
    #[track_caller]
    fn born(real: real::Arc<T>) -> Self {
        // Empty slices may share one static allocation, whose count means nothing.
        let is_followed = recorder::is_on() && is_sole(&real);
        let this = Arc::wrap(real);
        if is_followed {
            Arc::handles(&this).begin(type_name::<T>(), Location::caller(), false);
        }
        this
    }

    #[inline]
    fn wrap(real: real::Arc<T>) -> Self {
        // SAFETY: the pointer comes straight from `into_raw`.
        unsafe { Arc::from_raw(real::Arc::into_raw(real)) }
    }

    #[inline]
    fn into_real(this: Self) -> real::Arc<T> {
        ManuallyDrop::into_inner(Arc::real(&ManuallyDrop::new(this)))
    }

    /// std's form of this same handle, for use while `this` is borrowed.
    #[inline]
    fn real(this: &Self) -> ManuallyDrop<real::Arc<T>> {
        // SAFETY: the pointer is from `into_raw`, and its share of the count stays with `this`.
        ManuallyDrop::new(unsafe { real::Arc::from_raw(this.pointer.as_ptr()) })
    }

    #[inline]
    fn handles(this: &Self) -> Handles {
        Handles(this.pointer.addr().get())
    }

    /// # Safety
    /// As for std's `from_raw`.
    #[inline]
    pub unsafe fn from_raw(ptr: *const T) -> Self {
        // SAFETY: the caller's pointer is from `into_raw`, which gives no null.
        Arc { pointer: unsafe { NonNull::new_unchecked(ptr.cast_mut()) }, owns: PhantomData }
    }

    #[inline]
    #[must_use = "losing the pointer will leak memory"]
    pub fn into_raw(this: Self) -> *const T {
        Arc::as_ptr(&ManuallyDrop::new(this))
    }

    #[inline]
    #[must_use]
    pub fn as_ptr(this: &Self) -> *const T {
        this.pointer.as_ptr()
    }

    /// # Safety
    /// As for std's `increment_strong_count`.
    #[inline]
    #[track_caller]
    pub unsafe fn increment_strong_count(ptr: *const T) {
        // SAFETY: the caller vouches for the handle, which is only borrowed.
        let this = ManuallyDrop::new(unsafe { Arc::from_raw(ptr) });
        std::mem::forget(Arc::clone(&this));
    }

    /// # Safety
    /// As for std's `decrement_strong_count`.
    #[inline]
    pub unsafe fn decrement_strong_count(ptr: *const T) {
        // SAFETY: the caller gives up a handle.
        drop(unsafe { Arc::from_raw(ptr) });
    }

    #[inline]
    pub fn ptr_eq(this: &Self, other: &Self) -> bool {
        ptr::addr_eq(Arc::as_ptr(this), Arc::as_ptr(other))
    }

    #[inline]
    #[must_use = "this returns a new `Weak` pointer, without modifying the original `Arc`"]
    #[track_caller]
    pub fn downgrade(this: &Self) -> Weak<T> {
        perform(this.pointer, Kind::CloneWeak, |_| {
            (did(Kind::CloneWeak), Weak::wrap(real::Arc::downgrade(&Arc::real(this))))
        })
    }

    #[inline]
    #[must_use]
    #[track_caller]
    pub fn strong_count(this: &Self) -> usize {
        perform(this.pointer, Kind::CountStrong, |_| {
            counted(Kind::CountStrong, real::Arc::strong_count(&Arc::real(this)))
        })
    }

    #[inline]
    #[must_use]
    #[track_caller]
    pub fn weak_count(this: &Self) -> usize {
        perform(this.pointer, Kind::CountWeak, |_| {
            counted(Kind::CountWeak, real::Arc::weak_count(&Arc::real(this)))
        })
    }

    #[inline]
    #[track_caller]
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        let is_unique = perform(this.pointer, Kind::Unique, |_| {
            let was_sole = real::Arc::get_mut(&mut Arc::real(this)).is_some();
            let kind = if was_sole { Kind::Unique } else { Kind::Shared };
            (Outcome { was_sole, ..did(kind) }, was_sole)
        });
        if !is_unique {
            return None;
        }
        // SAFETY: std has found this to be the only handle, and it stays borrowed.
        Some(unsafe { this.pointer.as_mut() })
    }
}

impl<T: ?Sized + CloneToUninit> Arc<T> {
    #[inline]
    #[track_caller]
    pub fn make_mut(this: &mut Self) -> &mut T {
        if recorder::is_on() {
            Arc::detach(this);
        }
        // SAFETY: `real` stands in for `this` from here on, and std changes it only by putting
        // another whole handle there, which the guard hands back even if a destructor panics.
        unsafe {
            let mut lent = Lent { real: Arc::real(this), owner: this };
            &mut *ptr::from_mut(real::Arc::make_mut(&mut lent.real))
        }
    }

    /// Makes `this` the only handle of its value, in recorded steps.
    #[track_caller]
    fn detach(this: &mut Self) {
        let kind = perform(this.pointer, Kind::Unique, |_| {
            let mut lent = Lent { real: Arc::real(this), owner: this };
            let kind = match real::Arc::strong_count(&lent.real) {
                1 if is_sole(&lent.real) => Kind::Unique,
                1 => {
                    // With no other strong handle, this moves the value and does not clone it.
                    real::Arc::make_mut(&mut lent.real);
                    Kind::Unwrap
                }
                _ => Kind::Shared,
            };
            (Outcome { was_sole: kind == Kind::Unique, ..did(kind) }, kind)
        });
        match kind {
            Kind::Shared => *this = Arc::born(real::Arc::clone_from_ref(&**this)),
            Kind::Unwrap => Arc::handles(this).begin(type_name::<T>(), Location::caller(), false),
            _ => {}
        }
    }
}

/// A handle in std's form, which std may replace with another.
struct Lent<'a, T: ?Sized> {
    real: ManuallyDrop<real::Arc<T>>,
    owner: &'a mut Arc<T>,
}

impl<T: ?Sized> Drop for Lent<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `as_ptr` gives what `into_raw` would, which is never null.
        self.owner.pointer =
            unsafe { NonNull::new_unchecked(real::Arc::as_ptr(&self.real).cast_mut()) };
    }
}

impl<T> Arc<T> {
    #[inline]
    #[track_caller]
    pub fn new(data: T) -> Self {
        Arc::born(real::Arc::new(data))
    }

    #[inline]
    #[track_caller]
    pub fn new_cyclic<F: FnOnce(&Weak<T>) -> T>(data_fn: F) -> Self {
        let at = Location::caller();
        let this = Arc::wrap(real::Arc::new_cyclic(|real: &real::Weak<T>| {
            if recorder::is_on() {
                Handles(real.as_ptr().addr()).begin(type_name::<T>(), at, true);
            }
            // SAFETY: `as_ptr` gives what `into_raw` would, and the handle is only borrowed.
            data_fn(&ManuallyDrop::new(unsafe { Weak::from_raw(real.as_ptr()) }))
        }));
        perform(this.pointer, Kind::Construct, |_| (did(Kind::Construct), ()));
        this
    }

    #[inline]
    #[must_use]
    #[track_caller]
    pub fn new_uninit() -> Arc<MaybeUninit<T>> {
        Arc::born(real::Arc::new_uninit())
    }

    #[inline]
    #[must_use]
    #[track_caller]
    pub fn new_zeroed() -> Arc<MaybeUninit<T>> {
        Arc::born(real::Arc::new_zeroed())
    }

    #[inline]
    #[must_use]
    #[track_caller]
    pub fn pin(data: T) -> Pin<Self> {
        // SAFETY: as in std, only an unpinned handle can move the value.
        unsafe { Pin::new_unchecked(Arc::new(data)) }
    }

    #[inline]
    #[track_caller]
    pub fn try_unwrap(this: Self) -> Result<T, Self> {
        perform(this.pointer, Kind::Unwrap, |_| {
            let real = Arc::into_real(this);
            let was_sole = is_sole(&real);
            let result = real::Arc::try_unwrap(real).map_err(Arc::wrap);
            let kind = if result.is_ok() { Kind::Unwrap } else { Kind::Shared };
            (Outcome { was_sole, ..did(kind) }, result)
        })
    }

    #[inline]
    #[track_caller]
    pub fn into_inner(this: Self) -> Option<T> {
        perform(this.pointer, Kind::Unwrap, |_| {
            let real = Arc::into_real(this);
            let was_sole = is_sole(&real);
            let result = real::Arc::into_inner(real);
            let kind = if result.is_some() { Kind::Unwrap } else { Kind::Forgo };
            (Outcome { was_sole, ..did(kind) }, result)
        })
    }
}

impl<T: Clone> Arc<T> {
    #[inline]
    #[track_caller]
    pub fn unwrap_or_clone(this: Self) -> T {
        Arc::try_unwrap(this).unwrap_or_else(|shared| T::clone(&shared))
    }
}

impl<T> Arc<[T]> {
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn new_uninit_slice(len: usize) -> Arc<[MaybeUninit<T>]> {
        Arc::born(real::Arc::new_uninit_slice(len))
    }

    #[inline]
    #[must_use]
    #[track_caller]
    pub fn new_zeroed_slice(len: usize) -> Arc<[MaybeUninit<T>]> {
        Arc::born(real::Arc::new_zeroed_slice(len))
    }
}

impl<T> Arc<MaybeUninit<T>> {
    /// # Safety
    /// As for std's `assume_init`.
    #[inline]
    #[must_use = "`self` will be dropped if the result is not used"]
    pub unsafe fn assume_init(self) -> Arc<T> {
        // SAFETY: the caller vouches for the value.
        Arc::wrap(unsafe { Arc::into_real(self).assume_init() })
    }
}

impl<T> Arc<[MaybeUninit<T>]> {
    /// # Safety
    /// As for std's `assume_init`.
    #[inline]
    #[must_use = "`self` will be dropped if the result is not used"]
    pub unsafe fn assume_init(self) -> Arc<[T]> {
        // SAFETY: the caller vouches for the values.
        Arc::wrap(unsafe { Arc::into_real(self).assume_init() })
    }
}

impl Arc<dyn Any + Send + Sync> {
    #[inline]
    pub fn downcast<T: Any + Send + Sync>(self) -> Result<Arc<T>, Self> {
        Arc::into_real(self).downcast().map(Arc::wrap).map_err(Arc::wrap)
    }
}

impl<T: ?Sized> Deref for Arc<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: a strong handle keeps the value alive.
        unsafe { self.pointer.as_ref() }
    }
}

impl<T: ?Sized> Clone for Arc<T> {
    #[inline]
    #[track_caller]
    fn clone(&self) -> Self {
        perform(self.pointer, Kind::CloneArc, |_| {
            (did(Kind::CloneArc), Arc::wrap(real::Arc::clone(&Arc::real(self))))
        })
    }
}

// SAFETY: it does nothing with the value but let std drop it, which `owns` declares.
unsafe impl<#[may_dangle] T: ?Sized> Drop for Arc<T> {
    #[inline]
    fn drop(&mut self) {
        let real = ManuallyDrop::into_inner(Arc::real(self));
        if recorder::is_on() {
            release(Arc::handles(self), real);
        }
    }
}

#[inline(never)]
fn release<T: ?Sized>(handles: Handles, real: real::Arc<T>) {
    let mut real = Some(real);
    let destruction = handles.perform(Operation::new(Kind::DropInTurn, At::Nowhere), &mut |_| {
        // The last handle runs the program's destructor, so it is dropped after the step.
        drop(real.take_if(|real| real::Arc::strong_count(real) > 1));
        let (value, was_sole) = (Value::Bool(real.is_some()), real.as_ref().is_some_and(is_sole));
        Outcome { kind: Kind::DropInTurn, value, was_sole }
    });
    drop(real);
    drop(destruction);
}
