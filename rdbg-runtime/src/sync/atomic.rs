//! [`std::sync::atomic`], recorded. The types have exactly std's layout.

use std::fmt;
use std::panic::Location;
use std::ptr;
use std::sync::atomic as real;

pub use ::std::sync::atomic::*;

use super::debug_unless_rendering;
use crate::format::{Class, Kind, Value};
use crate::recorder::objects::allocator;
use crate::recorder::objects::cell::{Cell, Outcome};
use crate::recorder::{self, At, Operation, Wait, thread};
use crate::scheduler::Choice;

/// One of std's atomics.
trait Peek {
    type Held;

    fn get(&self) -> Self::Held;
    fn set(&self, value: Self::Held);
    fn peek(&self) -> Value<'static>;
}

/// See std's `spin_loop_hint`.
#[inline]
#[deprecated(note = "use hint::spin_loop instead")]
pub fn spin_loop_hint() {
    super::spin::spin_loop();
}

#[inline(always)]
fn is_weak<const N: usize>(orderings: [Ordering; N]) -> bool {
    orderings != [Ordering::SeqCst; N]
}

/// Runs `act` on `atomic`. It is of this `kind` if all goes well, and `kind_of` tells from the result
/// what it turned out to be. It `is_weak` unless its orderings are `SeqCst`.
#[inline(always)]
#[track_caller]
fn perform<A: Peek, R>(
    atomic: &A,
    (kind, is_weak): (Kind, bool),
    act: impl Fn(&A) -> R,
    kind_of: impl Fn(&R) -> Kind,
) -> R {
    if !recorder::is_on() {
        return act(atomic);
    }
    record_quickly(atomic, (kind, is_weak), Location::caller(), act, kind_of)
}

/// Tries the short path. An object of the allocator needs no check here: the log never has it at hand.
#[inline(never)]
fn record_quickly<A: Peek, R>(
    atomic: &A,
    (kind, is_weak): (Kind, bool),
    caller: &'static Location<'static>,
    act: impl Fn(&A) -> R,
    kind_of: impl Fn(&R) -> Kind,
) -> R {
    let at = At::Caller(caller);
    let result = thread::with_free(
        #[inline(always)]
        |recorder| {
            cell_of(atomic).perform_quickly(
                recorder,
                at,
                #[inline(always)]
                || {
                    let (before, result) = (atomic.peek(), act(atomic));
                    Outcome { kind: kind_of(&result), before, after: atomic.peek(), result }
                },
            )
        },
    );
    result.unwrap_or_else(|| {
        record(atomic, Operation { is_weak, ..Operation::new(kind, at) }, act, kind_of)
    })
}

#[inline(never)]
fn record<A: Peek, R>(
    atomic: &A,
    operation: Operation,
    act: impl FnOnce(&A) -> R,
    kind_of: impl FnOnce(&R) -> Kind,
) -> R {
    if allocator::owns(atomic) {
        return act(atomic);
    }
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return act(atomic) };
        cell_of(atomic).perform(recorder, operation, |recorder| {
            let (held, before) = (atomic.get(), atomic.peek());
            let result = act(atomic);
            let mut kind = kind_of(&result);
            if recorder.choice == Choice::Omit {
                atomic.set(held);
                kind = Kind::Omitted;
            }
            Outcome { kind, before, after: atomic.peek(), result }
        })
    })
}

/// A weak compare-exchange in a recorded run. It is `strong` unless the scheduler has it fail.
#[track_caller]
fn exchange_weakly<A: Peek>(
    atomic: &A,
    is_weak: bool,
    strong: impl Fn(&A) -> Result<A::Held, A::Held>,
) -> Result<A::Held, A::Held> {
    let kind_of =
        |result: &Result<_, _>| if result.is_ok() { Kind::Update } else { Kind::Mismatch };
    if allocator::owns(atomic)
        || !thread::with(|recorder| recorder.is_some_and(|it| it.may_fail_spuriously))
    {
        return perform(atomic, (Kind::Update, is_weak), strong, kind_of);
    }
    let operation = Operation { is_weak, ..Operation::new(Kind::Update, At::caller()) };
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return strong(atomic) };
        cell_of(atomic).perform(recorder, operation.with(Wait::No), |recorder| {
            let (held, before) = (atomic.get(), atomic.peek());
            let (mut result, mut kind) = (strong(atomic), Kind::SpuriousFailure);
            if result.is_ok() && recorder.choice.among(2) == 1 {
                atomic.set(held);
                (result, recorder.may_fail_spuriously) = (Err(atomic.get()), false);
            } else {
                kind = kind_of(&result);
            }
            Outcome { kind, before, after: atomic.peek(), result }
        })
    })
}

#[inline(always)]
fn cell_of<A>(atomic: &A) -> Cell {
    Cell { class: Class::Atomic, address: ptr::from_ref(atomic).addr() }
}

/// Read-modify-write methods with one operand.
macro_rules! updates {
    ($value:ty; $($method:ident($operand:ty)),*) => {$(
        #[doc = concat!("See std's `", stringify!($method), "`.")]
        #[inline]
        #[track_caller]
        pub fn $method(&self, val: $operand, order: Ordering) -> $value {
            if !recorder::is_on() {
                return self.0.$method(val, order);
            }
            // Every ordering is valid here, and a recorded run has the strongest anyway.
            let intent = (Kind::Update, is_weak([order]));
            perform(&self.0, intent, move |it| it.$method(val, Ordering::SeqCst), |_| Kind::Update)
        }
    )*};
}

/// What every atomic has.
macro_rules! atomic {
    ($name:ident $(<$t:ident>)?, $value:ty, $recorded:expr) => {
        #[doc = concat!("[`std::sync::atomic::", stringify!($name), "`], recorded.")]
        #[repr(transparent)]
        pub struct $name$(<$t>)?(real::$name$(<$t>)?);

        impl$(<$t>)? Peek for real::$name$(<$t>)? {
            type Held = $value;

            #[inline]
            fn get(&self) -> $value {
                self.load(Ordering::Relaxed)
            }

            fn set(&self, value: $value) {
                self.store(value, Ordering::Relaxed);
            }

            #[inline]
            fn peek(&self) -> Value<'static> {
                $recorded(self.get())
            }
        }

        #[expect(missing_docs, reason = "std's methods")]
        impl$(<$t>)? $name$(<$t>)? {
            #[inline]
            pub const fn new(v: $value) -> Self {
                Self(real::$name::new(v))
            }

            /// # Safety
            /// As for std's `from_ptr`.
            #[inline]
            #[expect(unsafe_code)]
            pub const unsafe fn from_ptr<'a>(ptr: *mut $value) -> &'a Self {
                // SAFETY: the caller's promise, and `Self` is a transparent wrapper.
                unsafe { &*ptr.cast() }
            }

            #[inline]
            pub const fn as_ptr(&self) -> *mut $value {
                self.0.as_ptr()
            }

            #[inline]
            pub fn get_mut(&mut self) -> &mut $value {
                self.0.get_mut()
            }

            #[inline]
            pub const fn into_inner(self) -> $value {
                self.0.into_inner()
            }

            #[inline]
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                let intent = (Kind::Read, is_weak([order]));
                perform(&self.0, intent, move |atomic| atomic.load(order), |_| Kind::Read)
            }

            #[inline]
            #[track_caller]
            pub fn store(&self, val: $value, order: Ordering) {
                let intent = (Kind::Write, is_weak([order]));
                perform(&self.0, intent, move |atomic| atomic.store(val, order), |_| Kind::Write);
            }

            updates!($value; swap($value));

            #[inline]
            #[track_caller]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                perform(
                    &self.0,
                    (Kind::Update, is_weak([success, failure])),
                    move |atomic| atomic.compare_exchange(current, new, success, failure),
                    |result| if result.is_ok() { Kind::Update } else { Kind::Mismatch },
                )
            }

            #[inline]
            #[track_caller]
            pub fn compare_exchange_weak(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                if recorder::is_on() {
                    exchange_weakly(&self.0, is_weak([success, failure]), |it| {
                        it.compare_exchange(current, new, success, failure)
                    })
                } else {
                    self.0.compare_exchange_weak(current, new, success, failure)
                }
            }

            #[inline]
            #[track_caller]
            #[deprecated(note = "Use `compare_exchange` or `compare_exchange_weak` instead")]
            pub fn compare_and_swap(&self, current: $value, new: $value, order: Ordering) -> $value {
                let failure = match order {
                    Ordering::Release => Ordering::Relaxed,
                    Ordering::AcqRel => Ordering::Acquire,
                    order => order,
                };
                self.compare_exchange(current, new, order, failure).unwrap_or_else(|found| found)
            }

            #[inline]
            #[track_caller]
            pub fn fetch_update<F: FnMut($value) -> Option<$value>>(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                f: F,
            ) -> Result<$value, $value> {
                self.try_update(set_order, fetch_order, f)
            }

            #[inline]
            #[track_caller]
            pub fn try_update(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                mut f: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut seen = self.load(fetch_order);
                while let Some(next) = f(seen) {
                    match self.compare_exchange_weak(seen, next, set_order, fetch_order) {
                        Ok(replaced) => return Ok(replaced),
                        Err(found) => seen = found,
                    }
                }
                Err(seen)
            }

            #[inline]
            #[track_caller]
            pub fn update(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                mut f: impl FnMut($value) -> $value,
            ) -> $value {
                self.try_update(set_order, fetch_order, |seen| Some(f(seen))).unwrap_or_else(|it| it)
            }
        }

        impl$(<$t>)? Default for $name$(<$t>)? {
            #[inline]
            fn default() -> Self {
                Self(Default::default())
            }
        }

        impl$(<$t>)? From<$value> for $name$(<$t>)? {
            #[inline]
            fn from(v: $value) -> Self {
                Self::new(v)
            }
        }

        impl$(<$t>)? fmt::Debug for $name$(<$t>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                debug_unless_rendering(stringify!($name), f, |f| {
                    fmt::Debug::fmt(&self.load(Ordering::Relaxed), f)
                })
            }
        }
    };
}

macro_rules! integers {
    ($variant:path, $wide:ty: $($name:ident $value:ty),*) => {$(
        atomic!($name, $value, |value| $variant(value as $wide));

        impl $name {
            updates!($value; fetch_add($value), fetch_sub($value), fetch_max($value));
            updates!($value; fetch_min($value), fetch_and($value), fetch_nand($value));
            updates!($value; fetch_or($value), fetch_xor($value));
        }
    )*};
}

integers!(Value::Int, i64: AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize);
integers!(Value::unsigned, u64: AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);
atomic!(AtomicBool, bool, Value::Bool);
atomic!(AtomicPtr<T>, *mut T, |pointer: *mut T| Value::Pointer(pointer.addr() as u64));

impl AtomicBool {
    updates!(bool; fetch_and(bool), fetch_nand(bool), fetch_or(bool), fetch_xor(bool));

    /// See std's `fetch_not`.
    #[inline]
    #[track_caller]
    pub fn fetch_not(&self, order: Ordering) -> bool {
        self.fetch_xor(true, order)
    }
}

impl<T> AtomicPtr<T> {
    updates!(*mut T; fetch_ptr_add(usize), fetch_ptr_sub(usize), fetch_byte_add(usize));
    updates!(*mut T; fetch_byte_sub(usize), fetch_and(usize), fetch_or(usize), fetch_xor(usize));
}

impl<T> fmt::Pointer for AtomicPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.load(Ordering::Relaxed), f)
    }
}

macro_rules! initial_values {
    ($($constant:ident: $name:ident = $value:expr;)*) => {$(
        #[doc = concat!("See std's `", stringify!($constant), "`.")]
        #[deprecated(note = "the `new` function is now preferred")]
        #[expect(clippy::declare_interior_mutable_const)]
        pub const $constant: $name = $name::new($value);
    )*};
}

initial_values! {
    ATOMIC_BOOL_INIT: AtomicBool = false;
    ATOMIC_ISIZE_INIT: AtomicIsize = 0;
    ATOMIC_USIZE_INIT: AtomicUsize = 0;
}
