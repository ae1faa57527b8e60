//! Inference, coercions, lifetimes, patterns and divergence.

#![forbid(unsafe_code, unreachable_code, unused_variables, unused_mut, unused_assignments)]

#[allow(non_upper_case_globals)]
const outside: u8 = 7;

#[cfg_attr(traced, rdbg::trace)]
mod program {
    use super::outside;
    use std::cmp::Ordering::*;
    use std::convert::Infallible;
    use std::fmt::{self, Debug};
    use std::marker::PhantomData;
    use std::ops::Mul;
    use std::sync::{Arc, Mutex};

    #[derive(Clone, Copy, Default)]
    struct Plain(u8);

    impl Mul<Plain> for f32 {
        type Output = Plain;
        fn mul(self, it: Plain) -> Plain {
            it
        }
    }

    impl Mul<Plain> for f64 {
        type Output = Plain;
        fn mul(self, it: Plain) -> Plain {
            Plain(it.0 * self as u8)
        }
    }

    trait Shape {
        fn sides(&self) -> u8 {
            let sides = 3;
            sides
        }
    }

    impl Shape for &u8 {}
    impl Shape for Plain {}

    // For `dyn Shape + 'static` only.
    impl Debug for dyn Shape {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "{} sides", self.sides())
        }
    }

    fn borrowed_object(shape: &dyn Shape) -> u8 {
        let again = shape;
        again.sides()
    }

    fn inferred_later() -> u8 {
        let mut list = Vec::new();
        let mut found = None;
        let unknown = Default::default();
        let identity = |it| {
            let copy = it;
            copy
        };
        let make = || {
            let fresh = Vec::new();
            fresh
        };
        let scaled = 2.0 * Plain(2);
        list.push(identity(Plain(1)));
        found.replace(scaled);
        list.push(unknown);
        let more: Vec<Plain> = make();
        list.len() as u8 + more.len() as u8 + found.map_or(0, |it: Plain| it.0)
    }

    struct Slots<'a> {
        shape: Box<dyn Shape>,
        slice: &'a [u8],
        function: fn(&u8) -> &u8,
        target: &'a mut u8,
    }

    fn coercions(target: &mut u8, other: &mut u8) -> Box<dyn Shape> {
        let mut slots = Slots { shape: Box::new(Plain(0)), slice: &[], function: |it| it, target };
        slots.shape = Box::new(Plain(1));
        slots.slice = &[1, 2];
        slots.function = |it| it;
        slots.target = other;
        *slots.target = *(slots.function)(&slots.slice[1]);
        let shared: Arc<Mutex<dyn Shape>> = Arc::new(Mutex::new(Plain(2)));
        let boxed: Vec<Mutex<Box<dyn Shape>>> = vec![Mutex::new(Box::new(Plain(3)))];
        if shared.lock().unwrap().sides() != boxed[0].lock().unwrap().sides() {
            return Box::new(&1);
        }
        let shape = slots.shape;
        *other += 1;
        match *target {
            0 => Box::new(Plain(4)),
            _ => shape,
        }
    }

    fn higher_ranked() -> impl Fn(&u8) -> &u8 {
        |it| it
    }

    fn generic<T, const N: usize>(items: [T; N], pick: impl Fn(&T) -> bool) -> Option<T> {
        let size = [0u8; { let n = 2; n }].len() + const { let n = 1; n };
        IntoIterator::into_iter(items).take(size).find(|it| pick(it))
    }

    const fn constant(mut n: usize) -> usize {
        n += 1;
        let twice = n * 2;
        twice
    }

    const DOUBLE: fn(usize) -> usize = |it| it * 2;
    static SIZED: [u8; constant(1)] = [0; constant(1)];

    fn forever() -> ! {
        loop {}
    }

    fn endless(flag: bool) -> u8 {
        match flag {
            true => return 1,
            false => forever(),
        }
    }

    fn impossible() -> Infallible {
        forever()
    }

    fn unfinished() -> u8 {
        let _later: u8 = todo!();
    }

    fn abandoned() -> u8 {
        let _never: u8 = forever();
    }

    fn configured(#[cfg(any())] absent: u8, present: u8) -> u8 {
        #[cfg(any())]
        let gone = absent;
        #[cfg(all())]
        {
            present
        }
        #[cfg(any())]
        {
            gone
        }
    }

    #[allow(non_upper_case_globals)]
    fn patterns(value: Option<u8>) -> u8 {
        const zero: u8 = 0;
        let PhantomData = PhantomData::<Plain>;
        let (Ok(both) | Err(both)) = value.ok_or(1);
        let whole @ [first, ..] = [both, 2];
        let r#type = match both.cmp(&first) {
            Less | Greater => 0,
            Equal => whole[1],
        };
        let mut pair = (String::new(), String::new());
        let (ref mut text, moved) = pair;
        text.push_str(&moved);
        'outer: loop {
            return match value {
                None => break 'outer 9,
                Some(zero | outside) => r#type,
                Some(n @ 1..=3) if n > 5 => continue,
                Some(n) => 'inner: {
                    if n > 100 {
                        break 'inner 100;
                    }
                    n
                }
            };
        }
    }

    macro_rules! doubling {
        ($name:ident, $sum:expr) => {
            #[cfg_attr(traced, rdbg::trace)]
            fn $name() -> i32 {
                let twice = $sum * 2;
                twice
            }
        };
    }
    doubling!(regrouped, 1 + 2);

    #[cfg_attr(traced, rdbg::trace)]
    fn shadowed_macros() -> &'static str {
        macro_rules! vec {
            ($it:expr) => {
                stringify!($it)
            };
        }
        vec![|it| it]
    }

    pub fn main() {
        let (mut a, mut b) = (0, 0);
        let pointer: fn(u8) -> u8 = |it| {
            let next = it + 1;
            next
        };
        let choose = |first| {
            if first {
                return inferred_later as fn() -> u8;
            }
            unfinished
        };
        let _unused = (impossible, abandoned, || -> u8 { panic!() }, || forever());
        println!("{} {}", borrowed_object(&&a), choose(true)());
        println!("{:?} {b}", coercions(&mut a, &mut b));
        println!("{} {}", higher_ranked()(&1), generic([Plain(1)], |it| it.0 == 1).is_some());
        println!("{} {} {}", DOUBLE(SIZED.len()), endless(true), pointer(configured(1)));
        println!("{:?}", [None, Some(0), Some(7), Some(2), Some(200)].map(patterns));
        println!("{} {}", regrouped(), shadowed_macros());
    }
}

fn main() {
    program::main();
}
