//! A `no_std` crate, in which `std` and `alloc` are free names.

#![no_std]

extern crate alloc as heap;

// As in crossbeam-utils 0.6 and 0.7, where the macro is `cfg_if!`.
macro_rules! crates {
    () => {
        extern crate core as alloc;
    };
}
crates!();

mod shim {
    pub mod std {
        pub use core::sync;
    }
}

use alloc::sync::atomic::AtomicU8;
use std::sync::atomic;

use shim::*;

pub fn shared(value: u8) -> heap::sync::Arc<AtomicU8> {
    heap::sync::Arc::new(atomic::AtomicU8::new(value))
}
