//! The lock of a gate, which is held for a few instructions at a time.
//!
//! It is released by a plain store, where a mutex takes a second locked instruction to find out
//! whether anyone sleeps on it. Nobody does: a thread that finds it held tries again. If that takes
//! long, only one of them goes on trying, and the others queue behind it.

#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::RefUnwindSafe;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

/// Up to which try a thread spins, and up to which it yields. After that it sleeps.
const SPINS: u32 = 7;
const YIELDS: u32 = 100;

pub(in crate::recorder) struct Latch<T> {
    is_held: AtomicBool,
    queue: Mutex<()>,
    value: UnsafeCell<T>,
}

// SAFETY: as with a mutex, only the one thread that holds it reaches the value.
unsafe impl<T: Send> Sync for Latch<T> {}

// None of the program's code runs while it is held, so no panic leaves the value half changed.
impl<T> RefUnwindSafe for Latch<T> {}

pub(in crate::recorder) struct Held<'a, T>(&'a Latch<T>, PhantomData<&'a mut T>);

impl<T> Latch<T> {
    pub const fn new(value: T) -> Self {
        Latch {
            is_held: AtomicBool::new(false),
            queue: Mutex::new(()),
            value: UnsafeCell::new(value),
        }
    }

    #[inline(always)]
    pub fn hold(&self) -> Held<'_, T> {
        if self.is_held.swap(true, Acquire) {
            contend(&self.is_held, &self.queue);
        }
        Held(self, PhantomData)
    }
}

#[cold]
fn contend(is_held: &AtomicBool, queue: &Mutex<()>) {
    let (mut tries, mut _place) = (0, None);
    while is_held.load(Relaxed) || is_held.swap(true, Acquire) {
        if tries == SPINS {
            _place = Some(crate::os::hold(queue));
        }
        back_off(&mut tries);
    }
}

/// The holder is nearly always about to let go, unless it has lost its processor.
#[cold]
pub(in crate::recorder) fn back_off(tries: &mut u32) {
    *tries = tries.saturating_add(1);
    match *tries {
        ..=SPINS => (0..1 << *tries).for_each(|_| std::hint::spin_loop()),
        _ if *tries < YIELDS => std::thread::yield_now(),
        _ => crate::os::sleep(Duration::from_micros(50)),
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
