//! The lock of a gate, which is held for a few instructions at a time.
//!
//! It is released by a plain store, where a mutex takes a second locked instruction to find out
//! whether anyone sleeps on it. Nobody does: a thread that finds it held tries again.

#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

pub(super) struct Latch<T> {
    is_held: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: as with a mutex, only the one thread that holds it reaches the value.
unsafe impl<T: Send> Sync for Latch<T> {}

// None of the program's code runs while it is held, so no panic leaves the value half changed.
impl<T> RefUnwindSafe for Latch<T> {}

pub(super) struct Held<'a, T>(&'a Latch<T>, PhantomData<&'a mut T>);

impl<T> Latch<T> {
    pub const fn new(value: T) -> Self {
        Latch { is_held: AtomicBool::new(false), value: UnsafeCell::new(value) }
    }

    #[inline(always)]
    pub fn hold(&self) -> Held<'_, T> {
        if self.is_held.swap(true, Acquire) {
            contend(&self.is_held);
        }
        Held(self, PhantomData)
    }
}

#[cold]
fn contend(is_held: &AtomicBool) {
    let mut tries = 0;
    while is_held.load(Relaxed) || is_held.swap(true, Acquire) {
        back_off(&mut tries);
    }
}

/// The holder is nearly always about to let go, unless it has lost its processor.
#[cold]
pub(super) fn back_off(tries: &mut u32) {
    *tries = tries.saturating_add(1);
    match *tries {
        ..8 => (0..1 << *tries).for_each(|_| std::hint::spin_loop()),
        8..100 => std::thread::yield_now(),
        _ => std::thread::sleep(Duration::from_micros(50)),
    }
}

impl<T> Deref for Held<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the latch is held.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Held<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the latch is held, and this guard is borrowed exclusively.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for Held<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.is_held.store(false, Release);
    }
}
