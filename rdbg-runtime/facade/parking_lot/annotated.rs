//! `parking_lot` 0.12, recorded. `use rdbg::parking_lot;` swaps it in.

#![allow(missing_docs, unsafe_code, reason = "parking_lot's own API")]

#[path = "v0_12.rs"]
mod version;

use std::fmt::Debug;
use std::panic::Location;

pub use ::parking_lot::lock_api;
use rdbg_runtime::annotate::holder::Holder;
use rdbg_runtime::ecosystem::hooks::Recorded;
use rdbg_runtime::recorder::value::Renderer;
pub use version::*;

type GuardMarker = <::parking_lot::RawMutex as lock_api::RawMutex>::GuardMarker;

macro_rules! holders {
    ($($lock:ident: $($guard:ident::$owner:ident),*;)*) => {$(
        impl<T: Debug + ?Sized> Holder for $lock<T> {
            fn show_contents(&self) {
                // SAFETY: this `lock_api` never takes a raw lock away from its value.
                unsafe { self.raw().guards().attach(self.data_ptr(), Renderer::debug()) }
            }
        }

        $(impl<T: Debug + ?Sized> Holder for $guard<'_, T> {
            fn show_contents(&self) {
                let lock = $guard::$owner(self);
                lock.show_contents();
                // SAFETY: it stays locked.
                unsafe { lock.raw() }.guards().record_value(Location::caller());
            }
        })*
    )*};
}

holders! {
    Mutex: MutexGuard::mutex;
    FairMutex: FairMutexGuard::mutex;
    RwLock: RwLockReadGuard::rwlock, RwLockWriteGuard::rwlock, RwLockUpgradableReadGuard::rwlock;
}
