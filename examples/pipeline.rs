//! A pipeline: undoing a message takes back what came of it, and leaves the other messages alone.
//!
//! Try `rdbg debug examples/pipeline.rs`, then `why total` and `rollback send 3 to numbers`.
//! It is annotated, so `RDBG_RECORD=run.rdbg cargo run --example pipeline` records it too.

#[rdbg::trace]
mod pipeline {
    use std::sync::mpsc::{Receiver, Sender, channel};
    use std::thread;

    fn square(numbers: Receiver<u32>, results: Sender<u32>) {
        for number in numbers {
            results.send(number * number).unwrap();
        }
    }

    pub fn run() -> u32 {
        let (input, numbers) = channel();
        let (results, squares) = channel();
        thread::spawn(move || (1..=3).try_for_each(|number| input.send(number)));
        thread::spawn(move || square(numbers, results));
        let mut total = 0;
        for square in squares {
            total += square;
        }
        total
    }
}

fn main() {
    println!("{}", pipeline::run());
}
