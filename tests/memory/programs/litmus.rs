//! Runs the litmus test in its arguments, a thread for each, and prints what was read and what is left.
//!
//! An operation is `kind,location,value,expected,ordering,failure ordering`, with numbers for all.

use std::sync::atomic::Ordering::{self, *};
use std::sync::atomic::{fence, AtomicU32};

static MEMORY: [AtomicU32; 3] = [const { AtomicU32::new(0) }; 3];
const ORDERINGS: [Ordering; 5] = [Relaxed, Acquire, Release, AcqRel, SeqCst];

#[track_caller]
fn run(operation: Option<&Vec<u32>>) -> Option<u32> {
    let [kind, location, value, expected, ordering, failure] = operation?[..] else { panic!() };
    let (atomic, ordering) = (&MEMORY[location as usize], ORDERINGS[ordering as usize]);
    match kind {
        0 => return Some(atomic.load(ordering)),
        1 => atomic.store(value, ordering),
        2 => return Some(atomic.swap(value, ordering)),
        3 => {
            let found =
                atomic.compare_exchange(expected, value, ordering, ORDERINGS[failure as usize]);
            return Some(found.unwrap_or_else(|found| found));
        }
        _ => fence(ordering),
    }
    None
}

fn main() {
    let spawn = |code: String| {
        let numbers = |word: &str| Vec::from_iter(word.split(',').map(|it| it.parse().unwrap()));
        let code = Vec::from_iter(code.split(' ').map(numbers));
        // Each operation has a place of its own, as in a real program.
        std::thread::spawn(move || {
            let at = |position| code.get(position);
            [run(at(0)), run(at(1)), run(at(2)), run(at(3)), run(at(4))]
        })
    };
    let threads = Vec::from_iter(std::env::args().skip(1).map(spawn));
    let read = threads.into_iter().flat_map(|thread| thread.join().unwrap()).flatten();
    let left = MEMORY.iter().map(|atomic| atomic.load(Relaxed));
    println!("{:?}", Vec::from_iter(read.chain(left)));
}
