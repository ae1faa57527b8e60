//! Assignments to places that have side effects or cannot be borrowed, and `static mut`s.

#![allow(static_mut_refs)]

#[cfg_attr(traced, rdbg::trace)]
mod program {
    use std::num::Wrapping;
    use std::ops::{AddAssign, Deref, DerefMut, Index, IndexMut};
    use std::panic::catch_unwind;

    fn say<T>(what: &str, value: T) -> T {
        println!("{what}");
        value
    }

    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    struct Point {
        x: i32,
        y: i32,
    }

    struct Watched(Point);

    impl Deref for Watched {
        type Target = Point;
        fn deref(&self) -> &Point {
            say("deref", &self.0)
        }
    }

    impl DerefMut for Watched {
        fn deref_mut(&mut self) -> &mut Point {
            say("deref_mut", &mut self.0)
        }
    }

    impl Index<u8> for Watched {
        type Output = i32;
        fn index(&self, _: u8) -> &i32 {
            say("index", &self.0.x)
        }
    }

    impl IndexMut<u8> for Watched {
        fn index_mut(&mut self, _: u8) -> &mut i32 {
            say("index_mut", &mut self.0.x)
        }
    }

    impl AddAssign<Point> for [i32] {
        fn add_assign(&mut self, point: Point) {
            self[0] += point.x;
        }
    }

    #[repr(C, packed)]
    struct Packed {
        tag: u8,
        wide: u64,
        list: [u32; 2],
        text: String,
    }

    union Bits {
        number: u32,
        bytes: [u8; 4],
    }

    fn evaluation() {
        let mut watched = Watched(Point::default());
        watched.x = say("right", 1);
        watched.y += say("right", 2);
        watched[say("left", 0)] *= say("right", 3);
        Watched(Point::default())[0] += 1;
        say("temporary", Point::default()).x += 1;
        let (mut numbers, mut wrapped) = ([1, 2], (Wrapping(1u8), [Wrapping(2u8)]));
        numbers[say("left", 0)] += say("right", numbers[1]);
        wrapped.1[say("left", 0)] += say("right", wrapped.0);
        wrapped.0 += wrapped.0;
        numbers[1..] += *watched;
        let mut index = 0;
        numbers[index] += {
            index += 1;
            index as i32
        };
        println!("{numbers:?} {wrapped:?}");
    }

    fn layouts() {
        let mut packed = Packed { tag: 1, wide: 2, list: [3, 4], text: String::new() };
        packed.wide += u64::from(packed.tag);
        packed.list[1] <<= 2;
        packed.text = "packed".to_owned();
        let mut bits = Bits { number: 0 };
        bits.bytes = [1; 4];
        unsafe { bits.number += 1 };
        let pointer = &raw mut bits.number;
        unsafe { *pointer *= 2 };
        let target = unsafe { &*(pointer as *const _) };
        let _: &u32 = target;
        println!("{} {:?} {} {target}", { packed.wide }, { packed.list }, { packed.text });
    }

    #[derive(Debug, PartialEq)]
    enum Mode {
        Idle,
        Busy(String),
    }

    static mut X: i32 = 0;
    static mut POINT: Point = Point { x: 0, y: 0 };
    static mut TABLE: [u8; 3] = [0; 3];
    static mut LOG: Vec<String> = Vec::new();
    static mut TEXT: String = String::new();
    static mut MODE: Mode = Mode::Idle;
    static mut BYTES: &[u8; 2] = b"ab";
    static mut SLICE: &[u8] = &[];
    static mut HOOK: fn() -> i32 = bump;
    static mut CURSOR: &mut i32 = unsafe { &mut POINT.y };

    fn bump() -> i32 {
        unsafe {
            X += 10;
            X
        }
    }

    fn double(it: &mut i32) {
        *it *= 2;
    }

    fn statics() {
        unsafe {
            X += bump();
            X = X + HOOK();
            POINT.x -= X;
            POINT = Point { y: 1, ..POINT };
            TABLE[say("left", 1)] += say("right", 2);
            TABLE[say("left", 2)] = say("right", TABLE[1]);
            (X, TABLE[0]) = (X + 1, 7);
            LOG.push(format!("{} {x} {:?}", X, TABLE, x = POINT.x));
            LOG[0] += "!";
            TEXT += &LOG[0];
            double(&mut X);
            double(CURSOR);
            *CURSOR += 1;
            SLICE = BYTES;
            let slice: &[u8] = BYTES;
            MODE = Mode::Busy(TEXT.clone());
            if MODE != Mode::Idle && TABLE[1..] == [2, 2] {
                if let Mode::Busy(ref mut text) = MODE {
                    text.push('?');
                }
            }
            let _ = MODE;
            let Point { x, y } = POINT;
            assert_eq!(X, X, "{}", X);
            println!("{:?} {:?} {} {x} {y} {slice:?} {:?}", MODE, vec![X; 2], LOG.len(), SLICE);
        }
        let failure = catch_unwind(|| assert!(unsafe { X } == -1)).unwrap_err();
        println!("{:?}", failure.downcast_ref::<&str>());
        println!("{} {} {}", hidden::<3>(), inner::imported(), other::local());
    }

    struct Large {
        bytes: [u8; 16 << 20],
        count: u8,
    }

    static mut LARGE: Large = Large { bytes: [0; 16 << 20], count: 0 };

    /// A copy would overflow the stack.
    fn large() -> bool {
        unsafe {
            LARGE.count += 1;
            let Large { count, .. } = LARGE;
            count == 1 && LARGE.bytes == LARGE.bytes
        }
    }

    fn hidden<const POINT: u8>() -> u8 {
        const X: u8 = 1;
        unsafe { X + POINT + TABLE[0] }
    }

    mod inner {
        use super::*;

        pub fn imported() -> i32 {
            let lock = std::sync::Mutex::new(unsafe { X + POINT.y });
            lock.into_inner().unwrap()
        }
    }

    mod other {
        #[allow(non_snake_case)]
        pub fn local() -> i32 {
            let mut X = 1;
            unsafe { X += super::X };
            X
        }
    }

    pub fn main() {
        evaluation();
        layouts();
        statics();
        println!("{}", large());
    }
}

fn main() {
    program::main();
}
