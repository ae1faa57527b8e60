//! Futures stay `Send`, and drop what they hold in the same order.

#![forbid(unsafe_code)]

#[cfg_attr(traced, rdbg::trace)]
mod program {
    use std::future::{Future, poll_fn};
    use std::pin::pin;
    use std::rc::Rc;
    use std::task::{Context, Poll, Waker};

    #[derive(Debug)]
    struct Loud(&'static str);

    impl Drop for Loud {
        fn drop(&mut self) {
            println!("drop {}", self.0);
        }
    }

    async fn pause() -> u8 {
        let mut is_first = true;
        poll_fn(|_| if std::mem::take(&mut is_first) { Poll::Pending } else { Poll::Ready(1) }).await
    }

    macro_rules! hidden_pause {
        () => {
            pause().await
        };
    }

    struct Counter {
        count: u8,
    }

    impl Counter {
        async fn add(&mut self, step: u8, (a, _): (Loud, Loud), _b: Loud) -> u8 {
            self.count += pause().await;
            self.count = self.count + step + pause().await;
            println!("{a:?}");
            self.count
        }
    }

    async fn not_send_for_a_while() -> u8 {
        let shared = Rc::new(1);
        let mut total = *Rc::new(1);
        drop(shared);
        let (pointer, mut other) = (std::ptr::null::<u8>(), Loud("other"));
        total += pointer as u8;
        other = Loud(other.0);
        let late;
        late = pointer;
        total += late as u8 + other.0.len() as u8;
        for item in [1u8, 2].map(|it| (it, Loud("item"))) {
            total += item.0 + hidden_pause!();
        }
        match (Loud("x"), Loud("y")) {
            (mut x, y) => {
                x.0 = "new x";
                total += Loud("temporary").0.len() as u8 + y.0.len() as u8 + pause().await
            }
        }
        match total {
            small if small < 9 => 0,
            _ => total,
        }
    }

    async fn at_once(text: &str) -> Result<u8, std::num::ParseIntError> {
        let number: u8 = text.parse()?;
        Ok(number)
    }

    /// Polls `future` on a new thread each time.
    fn run<T: Send>(future: impl Future<Output = T> + Send) -> T {
        let mut future = pin!(future);
        loop {
            let poll = || future.as_mut().poll(&mut Context::from_waker(Waker::noop()));
            if let Poll::Ready(it) = std::thread::scope(|scope| scope.spawn(poll).join().unwrap()) {
                return it;
            }
        }
    }

    pub fn main() {
        let mut counter = Counter { count: 0 };
        println!("{}", run(counter.add(2, (Loud("a"), Loud("unbound")), Loud("b"))));
        println!("{} {:?}", run(not_send_for_a_while()), run(at_once("x")));
        let mut outer = String::new();
        run(async {
            outer = "captured".to_owned();
            outer += &pause().await.to_string();
        });
        let add = async |it: u8| it + pause().await;
        println!("{outer} {}", run(add(1)));
    }
}

fn main() {
    program::main();
}
