//! Operations on bare memory: atomics and `static mut`s.
//!
//! These keep std's layout, so their lock and sequence number live in a stripe that their address
//! picks. Each record holds the value that the operation found, by which the history notices that
//! an address has passed to another object.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use super::log::{Effect, Object, spread};
use super::thread::Recorder;
use super::{At, Operation};
use crate::format::encode::Identity;
use crate::format::{Class, Kind, Value};
use crate::os;

const STRIPE_BITS: u32 = 10;
/// The lanes below this are the stripes.
pub(super) const STRIPES: usize = 1 << STRIPE_BITS;

/// Two cache lines each, since neighbouring lines are fetched in pairs.
#[repr(align(128))]
struct Stripe(AtomicU64);

/// A stripe's next sequence number, held. The stripe keeps it doubled, plus 1 while it is held:
/// that is released by a plain store, where a mutex would take a second locked instruction.
struct Sequence {
    stripe: &'static Stripe,
    next: u64,
}

impl Stripe {
    #[inline(always)]
    fn hold(&'static self) -> Sequence {
        let mut tries = 0;
        loop {
            let free = self.0.load(Relaxed) & !1;
            if self.0.compare_exchange_weak(free, free | 1, Acquire, Relaxed).is_ok() {
                return Sequence { stripe: self, next: free >> 1 };
            }
            back_off(&mut tries);
        }
    }
}

/// The holder is nearly always about to let go, unless it has lost its processor.
#[cold]
fn back_off(tries: &mut u32) {
    *tries = tries.saturating_add(1);
    match *tries {
        ..8 => (0..1 << *tries).for_each(|_| std::hint::spin_loop()),
        8..100 => std::thread::yield_now(),
        _ => std::thread::sleep(Duration::from_micros(50)),
    }
}

impl Drop for Sequence {
    #[inline(always)]
    fn drop(&mut self) {
        self.stripe.0.store(self.next << 1, Release);
    }
}

static SEQUENCES: [Stripe; STRIPES] = [const { Stripe(AtomicU64::new(0)) }; STRIPES];

#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub class: Class,
    pub address: usize,
}

/// What an operation on a cell turned out to do.
pub(crate) struct Outcome<R> {
    pub kind: Kind,
    pub before: Value<'static>,
    /// Ignored for a read.
    pub after: Value<'static>,
    pub result: R,
}

impl Cell {
    #[inline]
    fn stripe(self) -> usize {
        (spread(self.address as u64) >> (u64::BITS - STRIPE_BITS)) as usize
    }

    /// Runs `act` and records it, as one step with respect to all recorded operations on the cell.
    #[inline(always)]
    pub fn perform<R>(
        self,
        recorder: &mut Recorder,
        operation: Operation,
        act: impl FnOnce(&mut Recorder) -> Outcome<R>,
    ) -> R {
        recorder.await_turn(operation, Some(&self), &|| true);
        let mut sequence = SEQUENCES[self.stripe()].hold();
        let Outcome { kind, before, after, result } = act(recorder);
        let value = if kind.overwrites() { &after } else { &before };
        let effect = Effect { kind, sequence: sequence.next, overwritten: &before, value };
        recorder.log.shared(operation, &self, effect);
        sequence.next += 1;
        drop(sequence);
        recorder.last_read = if kind == Kind::Read { operation.at } else { At::Nowhere };
        recorder.report(kind);
        result
    }
}

impl Object for Cell {
    #[inline]
    fn key(&self) -> (Class, u64) {
        (self.class, self.address as u64)
    }

    fn describe(&self) -> (Identity, At) {
        let identity = Identity {
            class: self.class,
            key: self.address as u64,
            lane: self.stripe() as u64,
            origin: os::static_offset(self.address).unwrap_or(0),
            capacity: 0,
        };
        (identity, At::Nowhere)
    }
}
