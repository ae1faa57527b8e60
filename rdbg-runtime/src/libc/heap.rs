//! Tells the memory model when a block is freed. `rdbg` has the linker send the program's calls here.

#![allow(unsafe_code)]

use std::ffi::c_void;

use crate::format::Kind;
use crate::memory::{self, CHECKS_RACES, races};
use crate::recorder::objects::plain;
use crate::recorder::thread;

unsafe extern "C" {
    fn __real_free(block: *mut c_void);
    fn __real_realloc(block: *mut c_void, size: usize) -> *mut c_void;
    fn malloc_usable_size(block: *mut c_void) -> usize;
}

/// # Safety
/// As for `free`.
#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_free(block: *mut c_void) {
    // SAFETY: the caller's block, passed on.
    unsafe {
        if memory::wants_frees() {
            give_up(block);
        }
        __real_free(block);
    }
}

/// # Safety
/// As for `realloc`.
#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_realloc(block: *mut c_void, size: usize) -> *mut c_void {
    // SAFETY: the caller's block, passed on.
    unsafe {
        if memory::wants_frees() {
            give_up(block);
        }
        __real_realloc(block, size)
    }
}

/// # Safety
/// `block` must be null, or a live block of the C library's.
#[cold]
unsafe fn give_up(block: *mut c_void) {
    if block.is_null() {
        return;
    }
    // SAFETY: the caller's promise.
    let (address, size) = (block.addr(), unsafe { malloc_usable_size(block) });
    if CHECKS_RACES && !thread::is_busy() && races::is_checked() {
        let access = races::PlainAccess { address, size, kind: Kind::Deallocate, code: 0 };
        if plain::is_watching() {
            // SAFETY: the block is about to be freed.
            unsafe { plain::record(&access) };
        }
        races::free(access);
    }
    memory::forget(address..address + size);
}
