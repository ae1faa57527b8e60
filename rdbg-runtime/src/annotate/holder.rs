//! The types through which a recorded lock or channel can be reached, without running user code.

use std::fmt::Debug;
use std::rc::Rc;
use std::sync::{PoisonError, TryLockError};

use crate::recorder::value::{Renderer, Shows};
use crate::sync::mpsc::{Receiver, Sender, SyncSender};
use crate::sync::{Arc, LazyLock, Mutex, MutexGuard, OnceLock};
use crate::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard};

/// Leads to a lock or a channel whose contents are `Debug`.
pub trait Holder {
    /// Has the contents recorded from now on.
    fn show_contents(&self);
}

macro_rules! holders {
    ($([$($generics:tt)*] $holder:ty,)*) => {$(
        impl<$($generics)*> Holder for $holder {
            fn show_contents(&self) {
                self.show_with(Renderer::<T>::debug());
            }
        }
    )*};
}

holders! {
    [T: Debug + ?Sized] Mutex<T>,
    [T: Debug + ?Sized] MutexGuard<'_, T>,
    [T: Debug + ?Sized] RwLock<T>,
    [T: Debug + ?Sized] RwLockReadGuard<'_, T>,
    [T: Debug + ?Sized] RwLockWriteGuard<'_, T>,
    [T: Debug] OnceLock<T>,
    [T: Debug, F] LazyLock<T, F>,
    [T: Debug] Sender<T>,
    [T: Debug] SyncSender<T>,
    [T: Debug] Receiver<T>,
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<H: Holder + ?Sized> Holder for $pointer {
            fn show_contents(&self) {
                H::show_contents(self);
            }
        }
    )*};
}

pointers!(&H, &mut H, Box<H>, Rc<H>, Arc<H>);

/// Such as the two ends of a channel, or a mutex with its condition variable.
impl<H: Holder, Other> Holder for (H, Other) {
    fn show_contents(&self) {
        self.0.show_contents();
    }
}

impl<H: Holder> Holder for Option<H> {
    fn show_contents(&self) {
        self.iter().for_each(H::show_contents);
    }
}

impl<H: Holder> Holder for Result<H, PoisonError<H>> {
    fn show_contents(&self) {
        self.as_ref().unwrap_or_else(PoisonError::get_ref).show_contents();
    }
}

impl<H: Holder> Holder for Result<H, TryLockError<H>> {
    fn show_contents(&self) {
        match self {
            Ok(guard) => guard.show_contents(),
            Err(TryLockError::Poisoned(error)) => error.get_ref().show_contents(),
            Err(TryLockError::WouldBlock) => {}
        }
    }
}
