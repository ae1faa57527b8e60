//! The attribute beside other attributes, and in modules that have their own idea of `std`.

use rdbg::std;
use std::sync::Mutex;

#[rdbg::trace]
#[test]
fn before_test() {
    let sum = 1 + 1;
    assert_eq!(sum, 2);
}

#[test]
#[should_panic(expected = "assertion failed: unsafe { X } == -1")]
#[rdbg::trace]
fn after_test() {
    static mut X: i8 = 0;
    assert!(unsafe { X } == -1);
}

#[rdbg::trace]
mod swapped_twice {
    use rdbg::std;

    pub fn lock() -> std::sync::Mutex<u8> {
        std::sync::Mutex::new(1)
    }
}

#[rdbg::trace]
mod globbing {
    use super::*;

    #[test]
    #[expect(unused_variables)]
    fn has_the_recorded_types() {
        let lock: Mutex<u8> = nested::same(swapped_twice::lock());
    }

    #[rdbg::trace]
    mod nested {
        use std::sync::Mutex;

        pub fn same(lock: Mutex<u8>) -> Mutex<u8> {
            lock
        }
    }
}

#[rdbg::trace]
#[no_implicit_prelude]
mod bare {
    #[test]
    fn needs_no_prelude() {
        let mut pair = (1, 2);
        pair.0 += pair.1;
        ::core::assert!(pair.0 == 3);
    }
}
