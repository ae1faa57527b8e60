//! Atomic operations that have no events: those of std's own generic types, of tokio's workings, and
//! of crates that are left unrecorded. They synchronise all the same.

use std::ffi::c_int;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{self, AtomicU8, AtomicU16, AtomicU32, AtomicU64};

use super::is_program;
use crate::format::memory::{acquires, releases};
use crate::memory::{Handover, races};

/// The ordering that has this `code` in C.
#[inline(always)]
fn ordering(code: c_int) -> Ordering {
    match code {
        0 => Relaxed,
        1 | 2 => Acquire,
        3 => Release,
        4 => AcqRel,
        _ => SeqCst,
    }
}

/// Runs `operation`. Nothing holds the atomic meanwhile, so it releases before and acquires after.
/// `Relaxed` ones are far too common to follow, for the few fences that would acquire from them.
#[inline(always)]
fn synchronise<T, R>(
    atomic: &T,
    order: Ordering,
    writes: bool,
    operation: impl FnOnce() -> R,
) -> R {
    if order == Relaxed || !is_program() {
        return operation();
    }
    let address = std::ptr::from_ref(atomic).addr();
    if writes && releases(order) {
        races::pass(address, 0, Handover::RELEASE);
    }
    let result = operation();
    match acquires(order) {
        true => races::pass(address, 0, Handover::ACQUIRE),
        false => races::read_relaxed(address),
    }
    result
}

macro_rules! atomics {
    ($($atomic:ident $value:ty: $load:ident $store:ident $exchange:ident, $($update:ident $method:ident),*;)*) => {$(
        #[cfg_attr(rdbg_races, unsafe(no_mangle))]
        extern "C" fn $load(atomic: &$atomic, order: c_int) -> $value {
            synchronise(atomic, ordering(order), false, || atomic.load(SeqCst))
        }

        #[cfg_attr(rdbg_races, unsafe(no_mangle))]
        extern "C" fn $store(atomic: &$atomic, value: $value, order: c_int) {
            synchronise(atomic, ordering(order), true, || match ordering(order) {
                SeqCst => atomic.store(value, SeqCst),
                _ => atomic.store(value, Release),
            });
        }

        #[cfg_attr(rdbg_races, unsafe(no_mangle))]
        extern "C" fn $exchange(atomic: &$atomic, current: $value, new: $value, success: c_int, failure: c_int) -> $value {
            let order = if ordering(failure) == Relaxed { ordering(success) } else { AcqRel };
            let exchange = || atomic.compare_exchange(current, new, SeqCst, SeqCst);
            synchronise(atomic, order, true, exchange).unwrap_or_else(|found| found)
        }

        $(
            #[cfg_attr(rdbg_races, unsafe(no_mangle))]
            extern "C" fn $update(atomic: &$atomic, value: $value, order: c_int) -> $value {
                synchronise(atomic, ordering(order), true, || atomic.$method(value, SeqCst))
            }
        )*
    )*};
}

atomics! {
    AtomicU8 u8: __tsan_atomic8_load __tsan_atomic8_store __tsan_atomic8_compare_exchange_val,
        __tsan_atomic8_exchange swap, __tsan_atomic8_fetch_add fetch_add,
        __tsan_atomic8_fetch_sub fetch_sub, __tsan_atomic8_fetch_and fetch_and,
        __tsan_atomic8_fetch_or fetch_or, __tsan_atomic8_fetch_xor fetch_xor,
        __tsan_atomic8_fetch_nand fetch_nand;
    AtomicU16 u16: __tsan_atomic16_load __tsan_atomic16_store __tsan_atomic16_compare_exchange_val,
        __tsan_atomic16_exchange swap, __tsan_atomic16_fetch_add fetch_add,
        __tsan_atomic16_fetch_sub fetch_sub, __tsan_atomic16_fetch_and fetch_and,
        __tsan_atomic16_fetch_or fetch_or, __tsan_atomic16_fetch_xor fetch_xor,
        __tsan_atomic16_fetch_nand fetch_nand;
    AtomicU32 u32: __tsan_atomic32_load __tsan_atomic32_store __tsan_atomic32_compare_exchange_val,
        __tsan_atomic32_exchange swap, __tsan_atomic32_fetch_add fetch_add,
        __tsan_atomic32_fetch_sub fetch_sub, __tsan_atomic32_fetch_and fetch_and,
        __tsan_atomic32_fetch_or fetch_or, __tsan_atomic32_fetch_xor fetch_xor,
        __tsan_atomic32_fetch_nand fetch_nand;
    AtomicU64 u64: __tsan_atomic64_load __tsan_atomic64_store __tsan_atomic64_compare_exchange_val,
        __tsan_atomic64_exchange swap, __tsan_atomic64_fetch_add fetch_add,
        __tsan_atomic64_fetch_sub fetch_sub, __tsan_atomic64_fetch_and fetch_and,
        __tsan_atomic64_fetch_or fetch_or, __tsan_atomic64_fetch_xor fetch_xor,
        __tsan_atomic64_fetch_nand fetch_nand;
}

#[cfg_attr(rdbg_races, unsafe(no_mangle))]
extern "C" fn __tsan_atomic_thread_fence(order: c_int) {
    atomic::fence(SeqCst);
    if is_program() {
        races::fence(ordering(order));
    }
}

/// The call is all the fence that a compiler needs.
#[cfg_attr(rdbg_races, unsafe(no_mangle))]
extern "C" fn __tsan_atomic_signal_fence(_: c_int) {}
