//! The paper's C example, literally: one thread copies a global while another increments it.
//!
//! Nothing orders the two accesses, so this is a data race, as it is in C.

#![allow(unsafe_code)]

#[rdbg::trace]
mod program {
    use std::thread;

    static mut X: i32 = 0;

    fn t_one() {
        // SAFETY: none. This races with the increment, which is the point.
        let a = unsafe { X };
        println!("a = {a}");
    }

    pub fn main() {
        let one = thread::spawn(t_one);
        // SAFETY: none, as above.
        unsafe { X += 1 };
        one.join().unwrap();
    }
}

fn main() {
    program::main();
}
