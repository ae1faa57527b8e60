//! [`std::sync::atomic`], recorded. The types have exactly std's layout.

use std::fmt;
use std::ptr;
use std::sync::atomic as real;

pub use ::std::sync::atomic::*;

use super::debug_unless_rendering;
use crate::format::{Kind, Value};
use crate::recorder::objects::atomic::{Atomic as Recorded, Method, perform};
use crate::recorder::{self, fences};

/// See std's `spin_loop_hint`.
#[inline]
#[deprecated(note = "use hint::spin_loop instead")]
pub fn spin_loop_hint() {
    super::spin::spin_loop();
}

/// See std's `fence`.
#[inline]
#[track_caller]
pub fn fence(order: Ordering) {
    real::fence(order);
    fences::fence(order);
}

/// See std's `compiler_fence`.
#[inline]
#[track_caller]
pub fn compiler_fence(order: Ordering) {
    real::compiler_fence(order);
    fences::compiler_fence(order);
}

/// A call of `load`, with its ordering.
#[derive(Clone, Copy)]
struct Load<F>(Ordering, F);

/// A call of `store`, or of a method that reads and writes whatever it finds.
#[derive(Clone, Copy)]
struct Overwrite<F, const READS: bool>(Ordering, F);

/// A compare-exchange that expects `current`. It is strong unless the scheduler has it fail.
#[derive(Clone, Copy)]
struct Exchange<T, F, const IS_WEAK: bool> {
    current: T,
    orderings: [Ordering; 2],
    strong: F,
}

impl<A: Recorded, F: Fn(&A, Ordering) -> A::Held + Copy> Method<A> for Load<F> {
    type Output = A::Held;
    const KIND: Kind = Kind::Read;

    #[inline(always)]
    fn orderings(self) -> [Ordering; 2] {
        [self.0; 2]
    }

    #[inline(always)]
    fn call(self, atomic: &A) -> A::Held {
        self.1(atomic, self.0)
    }

    fn when_stale(self, value: A::Held) -> Option<(Kind, A::Held)> {
        Some((Kind::StaleRead, value))
    }
}

impl<A, R, F, const READS: bool> Method<A> for Overwrite<F, READS>
where
    A: Recorded,
    F: Fn(&A, Ordering) -> R + Copy,
{
    type Output = R;
    const KIND: Kind = if READS { Kind::Update } else { Kind::Write };

    #[inline(always)]
    fn orderings(self) -> [Ordering; 2] {
        [self.0; 2]
    }

    #[inline(always)]
    fn call(self, atomic: &A) -> R {
        self.1(atomic, self.0)
    }
}

impl<A, F, const IS_WEAK: bool> Method<A> for Exchange<A::Held, F, IS_WEAK>
where
    A: Recorded,
    F: Fn(&A, A::Held, [Ordering; 2]) -> Result<A::Held, A::Held> + Copy,
{
    type Output = Result<A::Held, A::Held>;
    const KIND: Kind = Kind::Update;

    #[inline(always)]
    fn orderings(self) -> [Ordering; 2] {
        self.orderings
    }

    #[inline(always)]
    fn call(self, atomic: &A) -> Self::Output {
        (self.strong)(atomic, self.current, self.orderings)
    }

    #[inline(always)]
    fn kind(output: &Self::Output) -> Kind {
        if output.is_ok() { Kind::Update } else { Kind::Mismatch }
    }

    fn when_stale(self, value: A::Held) -> Option<(Kind, Self::Output)> {
        (A::to_bits(value) != A::to_bits(self.current)).then_some((Kind::StaleMismatch, Err(value)))
    }

    fn when_spurious(self, value: A::Held) -> Option<Self::Output> {
        IS_WEAK.then_some(Err(value))
    }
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
            self.overwrite::<_, true>(order, move |it, order| it.$method(val, recorded(order)))
        }
    )*};
}

/// The ordering that an update really has in a recorded run. One that is known spares a branch. But
/// the check for data races sees the real one, where the recorder leaves an operation alone.
#[inline(always)]
fn recorded(order: Ordering) -> Ordering {
    if crate::memory::CHECKS_RACES { order } else { Ordering::SeqCst }
}

/// What every atomic has.
macro_rules! atomic {
    ($name:ident $(<$t:ident>)?, $value:ty, $show:expr, $to_bits:expr, $from_bits:expr) => {
        #[doc = concat!("[`std::sync::atomic::", stringify!($name), "`], recorded.")]
        #[repr(transparent)]
        pub struct $name$(<$t>)?(real::$name$(<$t>)?);

        impl$(<$t>)? Recorded for real::$name$(<$t>)? {
            type Held = $value;

            #[inline]
            fn get(&self) -> $value {
                self.load(Ordering::Relaxed)
            }

            fn set(&self, value: $value) {
                self.store(value, Ordering::Relaxed);
            }

            #[inline]
            fn show(value: $value) -> Value<'static> {
                $show(value)
            }

            fn to_bits(value: $value) -> u64 {
                $to_bits(value)
            }

            fn from_bits(bits: u64) -> $value {
                $from_bits(bits)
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
                perform(&self.0, Load(order, real::$name::load))
            }

            #[inline]
            #[track_caller]
            pub fn store(&self, val: $value, order: Ordering) {
                self.overwrite::<_, false>(order, move |it, order| it.store(val, order));
            }

            #[inline(always)]
            #[track_caller]
            fn overwrite<R, const READS: bool>(
                &self,
                order: Ordering,
                method: impl Fn(&real::$name$(<$t>)?, Ordering) -> R + Copy,
            ) -> R {
                perform(&self.0, Overwrite::<_, READS>(order, method))
            }

            #[inline(always)]
            #[track_caller]
            fn exchange<const IS_WEAK: bool>(
                &self,
                current: $value,
                new: $value,
                orderings: [Ordering; 2],
            ) -> Result<$value, $value> {
                let strong = move |it: &real::$name$(<$t>)?, current, [success, failure]: [Ordering; 2]| {
                    it.compare_exchange(current, new, success, failure)
                };
                perform(&self.0, Exchange::<_, _, IS_WEAK> { current, orderings, strong })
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
                self.exchange::<false>(current, new, [success, failure])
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
                    self.exchange::<true>(current, new, [success, failure])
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
        atomic!($name, $value, |it| $variant(it as $wide), |it| it as u64, |bits| bits as $value);

        impl $name {
            updates!($value; fetch_add($value), fetch_sub($value), fetch_max($value));
            updates!($value; fetch_min($value), fetch_and($value), fetch_nand($value));
            updates!($value; fetch_or($value), fetch_xor($value));
        }
    )*};
}

integers!(Value::Int, i64: AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize);
integers!(Value::unsigned, u64: AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);
atomic!(AtomicBool, bool, Value::Bool, u64::from, |bits| bits != 0);
atomic!(
    AtomicPtr<T>,
    *mut T,
    |pointer: *mut T| Value::Pointer(pointer.addr() as u64),
    |pointer: *mut T| pointer.expose_provenance() as u64,
    |bits| ptr::with_exposed_provenance_mut(bits as usize)
);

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
