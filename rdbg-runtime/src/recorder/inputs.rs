//! What a thread learns from outside the program: the time, the number of processors, and random
//! numbers.
//!
//! A reading is no event. A free run writes it down, and a scheduled one is given it back. Random
//! numbers all derive from the run's seed, so only that is written down.

use std::cell::Cell;
use std::time::Duration;

use super::thread::{self, harness};
use super::{At, Operation, Wait};
use crate::format::{Input, Kind, Value, mix};
use crate::log::settings;
use crate::os::Tid;
use crate::scheduler;

/// Whose inputs those of the running thread are.
#[derive(PartialEq, Eq)]
enum Reader {
    /// It is being recorded, or is to be from now on.
    Program,
    /// It is the main thread of a test, and has not yet shown whether it is a harness.
    Undecided,
    /// Any C library may ask for the time on a thread of its own.
    Stranger,
}

fn reader() -> Reader {
    let Some(settings) = settings::get() else { return Reader::Stranger };
    match Tid::current().is_main() {
        is_main if thread::key().is_some() || is_main != settings.under_harness => Reader::Program,
        true if !harness::is(Tid::current()) => Reader::Undecided,
        _ => Reader::Stranger,
    }
}

/// This thread's reading of `input`, which is `real` on the machine.
pub(crate) fn read(input: Input, real: u64) -> u64 {
    match reader() {
        Reader::Program => thread::with(|recorder| {
            let Some(recorder) = recorder else { return real };
            let value = recorder.seat.as_ref().and_then(|seat| seat.read(input)).unwrap_or(real);
            recorder.log.input(input, value);
            value
        }),
        Reader::Undecided if input != Input::Processors && !thread::is_busy() => {
            scheduler::glance(input).unwrap_or(real)
        }
        Reader::Undecided | Reader::Stranger => real,
    }
}

/// Whether this thread's sleeps and readings are the program's own.
pub(crate) fn is_program() -> bool {
    reader() == Reader::Program && !thread::is_busy()
}

/// Records a sleep of this length. A free run also makes the `real` call, and gives its result.
pub(crate) fn sleep<R>(length: Duration, at: At, real: impl FnOnce() -> R) -> Option<R> {
    let operation = Operation::new(Kind::Sleep, at).with(Wait::For(length));
    let is_virtual = thread::with(|recorder| {
        let recorder = recorder?;
        (!recorder.is_scheduled()).then(|| recorder.announce(operation));
        Some(recorder.is_scheduled())
    });
    let result = (is_virtual != Some(true)).then(real);
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return };
        recorder.give_way();
        recorder.local(operation, &Value::None);
    });
    result
}

/// What this thread's random numbers derive from.
fn seed() -> Option<u64> {
    Some(mix(settings::get()?.circumstances.hash_seed, thread::key().map_or(0, |key| key.0)))
}

/// The keys for this thread's `HashMap`s, if they are ours to choose.
pub(crate) fn hash_keys() -> Option<[u64; 2]> {
    seed().map(|seed| [mix(seed, 0), mix(seed, 1)])
}

/// Fills `buffer` with this thread's next random bytes, and tells whether they are ours to choose.
pub(crate) fn fill_at_random(buffer: &mut [u8]) -> bool {
    // The first two words are the keys of its `HashMap`s.
    thread_local!(static WORDS: Cell<u64> = const { Cell::new(2) });
    let words = buffer.len().div_ceil(size_of::<u64>()) as u64;
    let first = match reader() {
        // Each thread needs a key of its own, or they would all draw the same. A task keeps its
        // own count, since it changes workers.
        Reader::Program => thread::with(|recorder| {
            let drawn = &mut recorder.filter(|_| thread::carriers::is_carrier())?.random_words;
            Some(2 + std::mem::replace(drawn, *drawn + words))
        }),
        Reader::Undecided => None,
        Reader::Stranger => return false,
    };
    first.inspect(|&first| WORDS.set(first));
    let Some(seed) = seed() else { return false };
    for piece in buffer.chunks_mut(size_of::<u64>()) {
        let word = mix(seed, WORDS.replace(WORDS.get() + 1));
        piece.copy_from_slice(&word.to_le_bytes()[..piece.len()]);
    }
    true
}
