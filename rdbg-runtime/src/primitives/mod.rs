//! One state machine for each primitive that both std and `parking_lot` have.
//!
//! Each file holds a primitive's state, and the events that change it. None of them holds a value
//! of the program's or gives out a guard: the types of `sync` and `ecosystem` add those.

pub mod condvar;
#[cfg_attr(target_feature = "crt-static", allow(unused, reason = "no stand-in makes an endpoint"))]
pub mod io;
pub mod lock;
pub mod mutex;
pub mod once;
pub mod rwlock;

use std::collections::VecDeque;
use std::mem::ManuallyDrop;

/// Drops a channel's unread `messages` in order. If a destructor panics, the rest are leaked, as
/// they are by std and by crossbeam.
pub fn discard<T>(messages: VecDeque<T>) {
    let mut messages = ManuallyDrop::new(messages);
    while messages.pop_front().is_some() {}
    messages.shrink_to_fit();
}
