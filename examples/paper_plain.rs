//! The paper's C example, with no annotation: one thread copies a global while another increments it.
//!
//! Nothing orders the two accesses, so `--data-races` makes events of them.

#![allow(unsafe_code)]

use std::thread;

static mut X: i32 = 0;

fn t_one() {
    // SAFETY: none. This races with the increment, which is the point.
    let a = unsafe { X };
    println!("a = {a}");
}

fn main() {
    let one = thread::spawn(t_one);
    // SAFETY: none, as above.
    unsafe { X += 1 };
    one.join().unwrap();
}
