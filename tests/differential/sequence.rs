//! Draws operations, performs them, and prints what they did.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use crate::background;

/// How many operations a sequence draws.
pub const LENGTH: usize = 30;
/// The timeout of an operation that nothing else can end.
pub const BRIEF: Duration = Duration::from_micros(20);
/// The timeout of an operation that another thread must end. The scheduler may fire any other.
pub const ENDLESS: Duration = Duration::MAX;

thread_local! {
    static RANDOM: Cell<u64> = const { Cell::new(0) };
    static TOKENS: Cell<u32> = const { Cell::new(0) };
    static DROPPED: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

/// Performs a random sequence of these operations. One that returns early by `?` is skipped.
macro_rules! sequence {
    ($($operation:expr),* $(,)?) => {
        for _ in 0..$crate::sequence::LENGTH {
            let count = [$(stringify!($operation)),*].len();
            let (drawn, mut positions) = ($crate::sequence::below(count), 0..);
            $(if positions.next() == Some(drawn) {
                step!($operation);
            })*
        }
    };
}

/// Performs one operation.
macro_rules! step {
    ($operation:expr) => {
        $crate::sequence::perform(stringify!($operation), || Some(format!("{:?}", $operation)))
    };
}

pub fn begin(seed: u64) {
    println!("seed {seed}");
    RANDOM.set(RANDOM.get() ^ seed);
    TOKENS.set(0);
}

pub fn perform(name: &str, operation: impl FnOnce() -> Option<String>) {
    if let Some(outcome) = outcome(operation) {
        println!("{} => {outcome}", name.split_whitespace().collect::<Vec<_>>().join(" "));
        background::settle();
    }
}

/// The result or the panic of `operation`, and the tokens that this thread has dropped.
pub fn outcome(operation: impl FnOnce() -> Option<String>) -> Option<String> {
    let result = panic::catch_unwind(AssertUnwindSafe(operation)).unwrap_or_else(|payload| {
        let literal = payload.downcast_ref::<&str>().copied();
        Some(format!("panics with {:?}", literal.or(payload.downcast_ref().map(String::as_str))))
    })?;
    Some(format!("{result}, drops {:?}", DROPPED.take()))
}

/// A random number, by SplitMix64.
pub fn below(limit: usize) -> usize {
    RANDOM.set(RANDOM.get().wrapping_add(0x9e37_79b9_7f4a_7c15));
    let mixed = (RANDOM.get() ^ RANDOM.get() >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (mixed >> 32) as usize % limit
}

/// With `?`, skips an operation unless `condition` holds.
pub fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}

pub fn any<T>(items: &[T]) -> Option<&T> {
    items.get(below(items.len().max(1)))
}

pub fn remove_any<T>(items: &mut Vec<T>) -> Option<T> {
    (!items.is_empty()).then(|| items.remove(below(items.len())))
}

/// Keeps the guard of an attempt on a lock, and tells whether there was one.
pub fn keep<G>(guards: &mut Vec<G>, attempt: Option<G>) -> bool {
    attempt.map(|guard| guards.push(guard)).is_some()
}

/// A value whose drop is seen.
#[derive(Debug)]
pub struct Token {
    number: u32,
    panics: bool,
}

pub fn token() -> Token {
    TOKENS.set(TOKENS.get() + 1);
    Token { number: TOKENS.get(), panics: false }
}

/// A token whose drop sometimes panics.
pub fn fragile_token() -> Token {
    let mut token = token();
    token.panics = below(8) == 0;
    token
}

impl Drop for Token {
    fn drop(&mut self) {
        DROPPED.with_borrow_mut(|dropped| dropped.push(self.number));
        if self.panics && !std::thread::panicking() {
            panic!("token {} breaks", self.number);
        }
    }
}
