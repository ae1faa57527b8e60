//! The functions that LLVM's ThreadSanitizer pass has a program call, with no sanitizer behind them.
//!
//! The recorder's generic code is compiled with the program, and so calls them too. What it does
//! while it is busy is left out.

#![allow(unsafe_code)]
#![cfg_attr(not(rdbg_races), allow(dead_code, reason = "only a checked build exports them"))]

mod atomics;
mod pthread;

use std::arch::naked_asm;
use std::ffi::{c_int, c_void};
use std::ptr;

use crate::format::Kind;
use crate::memory::races::{self, PlainAccess};
use crate::recorder::objects::plain;
use crate::recorder::{thread, value};

/// Defines a function that goes on to `target`, with its own return address as one more argument. That
/// is the second if it has one of its own, and the fourth if it has three.
macro_rules! with_return_address {
    ($name:ident($first:ident $(, $other:ident)*) => $target:expr, $x86:literal, $arm:literal) => {
        #[unsafe(naked)]
        #[cfg_attr(rdbg_races, unsafe(no_mangle))]
        unsafe extern "C" fn $name($first: usize $(, $other: usize)*) {
            #[cfg(target_arch = "x86_64")]
            naked_asm!(concat!("mov ", $x86, ", [rsp]"), "jmp {}", sym $target);
            #[cfg(target_arch = "aarch64")]
            naked_asm!(concat!("mov ", $arm, ", x30"), "b {}", sym $target);
        }
    };
}

macro_rules! accesses {
    ($($size:literal: $($read:ident)*, $($write:ident)*;)*) => {$(
        $(with_return_address!($read(address) => sized::<$size, false>, "rsi", "x1");)*
        $(with_return_address!($write(address) => sized::<$size, true>, "rsi", "x1");)*
    )*};
}

accesses! {
    1: __tsan_read1, __tsan_write1;
    2: __tsan_read2 __tsan_unaligned_read2, __tsan_write2 __tsan_unaligned_write2;
    4: __tsan_read4 __tsan_unaligned_read4, __tsan_write4 __tsan_unaligned_write4;
    8: __tsan_read8 __tsan_unaligned_read8, __tsan_write8 __tsan_unaligned_write8;
    16: __tsan_read16 __tsan_unaligned_read16, __tsan_write16 __tsan_unaligned_write16;
}

with_return_address!(__tsan_memcpy(to, from, size) => copy, "rcx", "x3");
with_return_address!(__tsan_memmove(to, from, size) => copy, "rcx", "x3");
with_return_address!(__tsan_memset(to, byte, size) => fill, "rcx", "x3");

/// Whether the program itself is running, and not the recorder or a `Debug` that it has called.
#[inline(always)]
fn is_program() -> bool {
    !thread::is_busy() && !value::is_rendering()
}

/// # Safety
/// The program must be about to do `access`.
#[inline(always)]
unsafe fn check(access: PlainAccess) {
    if is_program() {
        if plain::is_watching() {
            // SAFETY: the caller's promise.
            unsafe { plain::record(&access) };
        }
        races::access(&access);
    }
}

/// Most calls end here, where there is no need to save a register.
unsafe extern "C" fn sized<const SIZE: usize, const WRITES: bool>(address: usize, code: usize) {
    if !thread::is_busy() && (plain::is_watching() || !races::is_repeated(address, SIZE, WRITES)) {
        // SAFETY: the compiler puts the call just before such an access.
        unsafe { check_sized::<SIZE, WRITES>(address, code) };
    }
}

/// # Safety
/// As for [`check`].
#[inline(never)]
unsafe extern "C" fn check_sized<const SIZE: usize, const WRITES: bool>(
    address: usize,
    code: usize,
) {
    let kind = if WRITES { Kind::Store } else { Kind::Load };
    // SAFETY: the caller's promise.
    unsafe { check(PlainAccess { address, size: SIZE, kind, code }) };
}

unsafe extern "C" fn copy(to: *mut u8, from: *const u8, size: usize, code: usize) -> *mut u8 {
    if size > 0 {
        // SAFETY: the call stands for this very copy.
        unsafe {
            check(PlainAccess { address: from.addr(), size, kind: Kind::Load, code });
            // The two accesses need contexts of their own, and the call has more than one byte.
            check(PlainAccess { address: to.addr(), size, kind: Kind::Store, code: code - 1 });
            ptr::copy(from, to, size);
        }
    }
    to
}

unsafe extern "C" fn fill(to: *mut u8, byte: c_int, size: usize, code: usize) -> *mut u8 {
    if size > 0 {
        // SAFETY: the call stands for this very write.
        unsafe {
            check(PlainAccess { address: to.addr(), size, kind: Kind::Store, code });
            to.write_bytes(byte as u8, size);
        }
    }
    to
}

#[cfg_attr(rdbg_races, unsafe(no_mangle))]
extern "C" fn __tsan_func_entry(return_address: *const c_void) {
    races::call(return_address.addr());
}

#[cfg_attr(rdbg_races, unsafe(no_mangle))]
extern "C" fn __tsan_func_exit() {
    races::leave();
}
