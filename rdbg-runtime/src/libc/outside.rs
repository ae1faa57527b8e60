//! Stands in for the C library's calls that reach outside the process, to note that a run has made
//! them. Each call then goes on unchanged.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ptr;
use std::sync::atomic::AtomicPtr;

use crate::log::assumptions::Contact;
use crate::log::settings;
use crate::os::real::next;
use crate::recorder::outside;

/// Defines each function to evaluate its expression, and then to call the library's. An argument
/// that is only passed on is declared as a word, and so is a variadic one: on both processors, each
/// takes one register.
macro_rules! observe {
    ($(fn $name:ident($($argument:ident: $type:ty),*) => $note:expr;)*) => {$(
        /// # Safety
        /// As for the C library's function.
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> isize {
            type Function = unsafe extern "C" fn($($type),*) -> isize;
            static REAL: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());
            let real = next(concat!(stringify!($name), "\0"), &REAL);
            if settings::is_scheduled() {
                $note;
            }
            // SAFETY: the symbol has this type, and the arguments are the caller's.
            unsafe { std::mem::transmute::<*mut c_void, Function>(real)($($argument),*) }
        }
    )*};
}

observe! {
    fn setenv(name: usize, value: usize, replaces: usize) => changes_environment();
    fn unsetenv(name: usize) => changes_environment();
}

fn changes_environment() {
    outside::reaches("changes its environment", Contact::Brief);
}
