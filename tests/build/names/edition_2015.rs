//! A `no_std` crate of edition 2015 that takes std after all, under two names.

#![no_std]

#[macro_use]
extern crate std;

macro_rules! crates {
    () => {
        extern crate std as alloc;
    };
}
crates!();

use core::sync::atomic::AtomicU8;
use std::prelude::v1::*;

pub static FIVE: AtomicU8 = AtomicU8::new(5);

pub fn locked(value: u8) -> alloc::sync::Arc<::std::sync::Mutex<u8>> {
    eprintln!("{}", String::from("locking"));
    std::sync::Arc::new(alloc::sync::Mutex::new(value))
}
