//! Moves, temporaries and the order of drops.

#[cfg_attr(traced, rdbg::trace)]
mod program {
    use std::cell::RefCell;
    use std::panic::{Location, catch_unwind};

    #[derive(Debug)]
    struct Loud(&'static str);

    impl Drop for Loud {
        fn drop(&mut self) {
            println!("drop {}", self.0);
        }
    }

    impl Loud {
        fn size(&self) -> usize {
            self.0.len()
        }

        fn consume(self, _: Loud, (first, _): (Loud, Loud), _last: Loud) -> usize {
            let local = Loud("local");
            Loud("tail").size() + local.size() + first.size()
        }
    }

    struct Pair {
        left: Loud,
        right: Loud,
        count: usize,
    }

    fn extension() {
        let kept = &Loud("extended");
        let nested = (&Loud("nested"), Loud("not extended").size());
        let ref by_pattern = Loud("by pattern");
        let _ = Loud("ignored");
        let late;
        let early = Loud("early");
        late = Loud("late");
        println!("{kept:?} {nested:?} {by_pattern:?} {late:?} {early:?}");
    }

    fn assignments() {
        let mut pair = Pair { left: Loud("left"), right: Loud("right"), count: 0 };
        pair.left = Loud("new left");
        drop(pair.right);
        pair.right = Loud("new right");
        {
            let _inner = Loud("inner");
            pair.count = Loud("in a tail").size()
        }
        {
            let _inner = Loud("inner");
            pair.count += Loud("in a compound tail").size()
        }
        let _ = (pair.count = Loud("in an operand").size(), println!("next operand"));
        let (mut a, mut b) = (Loud("a"), Loud("b"));
        (a, b) = (b, a);
        [a, _] = [Loud(a.0), Loud("unused")];
        println!("{a:?} {b:?} {}", pair.count);
    }

    fn early(fail: bool) -> Result<usize, String> {
        let _first = Loud("first");
        let Some(size) = Some(Loud("scrutinee").size()).filter(|_| !fail) else {
            return Err(Loud("returned").0.to_owned());
        };
        let parsed: usize = "x".parse().map_err(|_| Loud("mapped").0)?;
        Ok(size + parsed)
    }

    fn scrutinees() {
        let cell = RefCell::new(vec![Loud("one"), Loud("two")]);
        if let Some(item) = Some(Loud("tested").size()).filter(|size| *size > 9) {
            println!("{item}");
        } else {
            println!("else");
        }
        match (Loud("x"), Loud("y"), Loud("z")) {
            (x, _, ref z) if x.size() == 1 => println!("{}", Loud("arm").size() + z.size()),
            _ => {}
        }
        while let Some(item) = { cell.borrow_mut().pop() } {
            println!("{item:?}");
        }
        for (index, item) in Some(Loud("each")).into_iter().enumerate() {
            println!("{index} {item:?}");
        }
    }

    fn captures() {
        let pair = Pair { left: Loud("captured"), right: Loud("beside"), count: 0 };
        let take = || drop(pair.left);
        println!("size {}", size_of_val(&take));
        take();
        let mut pair = Pair { left: Loud("moved"), right: Loud("moved beside"), count: 1 };
        let mut count = move || {
            pair.count += 1;
            pair.count
        };
        println!("{} {}", count(), size_of_val(&count));
        let short = |it: Loud| Loud("closure's temporary").size() + it.size();
        short(Loud("argument"));
    }

    #[track_caller]
    fn caller() -> u32 {
        let line = Location::caller().line();
        line
    }

    pub fn main() {
        extension();
        assignments();
        println!("{:?} {:?}", early(true), early(false));
        scrutinees();
        captures();
        Loud("self").consume(Loud("unnamed"), (Loud("bound"), Loud("unbound")), Loud("last"));
        println!("{}", caller());
        let unwound = catch_unwind(|| {
            let _held = Loud("unwound");
            let mut list = vec![Loud("only")];
            list[1] = Loud("never stored");
        });
        println!("{}", unwound.is_err());
    }
}

fn main() {
    program::main();
}
