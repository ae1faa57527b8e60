//! The way from a raw lock to the value that lies beside it.

#![allow(unsafe_code)]

use std::mem::{MaybeUninit, transmute, transmute_copy};
use std::ptr;

use crate::recorder::value::{Renderer, Value};

/// Where a lock's value is and how to show it, with its type erased.
#[derive(Clone, Copy)]
pub struct Contents {
    /// From the lock to the value, which stays the same when the two move.
    offset: usize,
    pointer: MaybeUninit<[usize; 2]>,
    renderer: MaybeUninit<usize>,
    show: for<'a> unsafe fn(&'a Contents, usize) -> Value<'a>,
}

impl Contents {
    /// `value` must be a field of the same struct as the lock at the address `lock`.
    pub(super) fn new<T: ?Sized>(lock: usize, value: *const T, renderer: Renderer<T>) -> Contents {
        /// # Safety
        /// As for [`Contents::show`], and `contents` must have been made for `T`.
        unsafe fn show<'a, T: ?Sized>(contents: &'a Contents, lock: usize) -> Value<'a> {
            // SAFETY: `new` stored these types, and the caller promises a readable value there.
            // Its borrow is as long as that of `contents`, though `T` cannot say so.
            unsafe {
                let first: *const T = transmute_copy(&contents.pointer);
                let value = &*first.with_addr(lock.wrapping_add(contents.offset));
                let value = Value::new(value, transmute_copy(&contents.renderer));
                transmute::<Value<'_>, Value<'a>>(value)
            }
        }
        Contents {
            offset: value.addr().wrapping_sub(lock),
            pointer: erase(value),
            renderer: erase(renderer),
            show: show::<T>,
        }
    }

    /// # Safety
    /// `lock` must be where the lock is now, still beside its value, and this thread must hold it.
    pub(super) unsafe fn show(&self, lock: usize) -> Value<'_> {
        // SAFETY: the caller's promise, and `new` paired the function with the type.
        unsafe { (self.show)(self, lock) }
    }
}

fn erase<T: Copy, Room>(value: T) -> MaybeUninit<Room> {
    const { assert!(size_of::<T>() <= size_of::<Room>()) };
    let mut room = MaybeUninit::<Room>::uninit();
    // SAFETY: there is room, as asserted.
    unsafe { ptr::write_unaligned(room.as_mut_ptr().cast(), value) };
    room
}
