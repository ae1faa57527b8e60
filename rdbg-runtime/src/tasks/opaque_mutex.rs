//! A recorded mutex for those parts of tokio that have no events of their own, such as `JoinSet` and
//! `duplex`. It does not record its value, which has the addresses of wakers in it.

use std::ops::{Deref, DerefMut};
use std::sync::PoisonError;

use crate::sync;

/// Has the methods of tokio's inner mutex.
pub struct Mutex<T>(sync::Mutex<Opaque<T>>);

struct Opaque<T>(T);

pub struct Guard<'a, T>(sync::MutexGuard<'a, Opaque<T>>);

impl<T> Mutex<T> {
    /// A mutex that is free.
    #[track_caller]
    pub fn new(value: T) -> Self {
        Mutex(sync::Mutex::new(Opaque(value)))
    }

    /// Locks it, whether or not a panic has poisoned it.
    #[track_caller]
    pub fn lock(&self) -> Guard<'_, T> {
        Guard(self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.0
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0.0
    }
}
