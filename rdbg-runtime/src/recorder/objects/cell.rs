//! Operations on bare memory: atomics, `static mut`s, and plain memory that has raced.
//!
//! These keep std's layout, so their lock and sequence number live in a stripe that their address
//! picks. Each record holds the value that the operation found, by which the history notices that
//! an address has passed to another object.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::latch::back_off;
use crate::format::encode::Identity;
use crate::format::{Class, Kind, Value};
use crate::log::{Effect, Object, spread};
use crate::memory::{Handover, races};
use crate::os;
use crate::recorder::thread::Recorder;
use crate::recorder::{At, Operation};

const STRIPE_BITS: u32 = 10;
/// The lanes below this are the stripes.
pub(in crate::recorder) const STRIPES: usize = 1 << STRIPE_BITS;

/// Two cache lines each, since neighbouring lines are fetched in pairs.
#[repr(align(128))]
struct Stripe(AtomicU64);

/// What a stripe has in place of its next sequence number while a thread holds that.
const HELD: u64 = u64::MAX;

/// A stripe's next sequence number, held. As with a [latch](super::latch), a plain store returns it.
struct Sequence {
    stripe: &'static Stripe,
    next: u64,
}

impl Stripe {
    #[inline(always)]
    fn hold(&'static self) -> Sequence {
        let mut state = self.0.swap(HELD, Acquire);
        if state == HELD {
            state = self.contend();
        }
        Sequence { stripe: self, next: state }
    }

    #[cold]
    fn contend(&self) -> u64 {
        let mut tries = 0;
        loop {
            back_off(&mut tries);
            let state =
                if self.0.load(Relaxed) == HELD { HELD } else { self.0.swap(HELD, Acquire) };
            if state != HELD {
                return state;
            }
        }
    }
}

impl Drop for Sequence {
    #[inline(always)]
    fn drop(&mut self) {
        self.stripe.0.store(self.next, Release);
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
        // crossbeam's `AtomicCell` has no orderings to choose from.
        if self.class == Class::Atomic && operation.orderings.is_none() {
            races::pass(self.address, 0, Handover::of(kind));
        }
        // On probation, a counter of ours on the stack would pass for the program's.
        sequence.next += u64::from(!recorder.is_unrecorded);
        drop(sequence);
        recorder.last_read =
            if matches!(kind, Kind::Read | Kind::StaleRead) { operation.at } else { At::Nowhere };
        recorder.report(kind, &before, value);
        result
    }

    /// The same for a free run and values without text, unless the log has no quick writer for it.
    #[inline(always)]
    pub fn perform_quickly<R>(
        self,
        recorder: &mut Recorder,
        at: At,
        act: impl FnOnce() -> Outcome<R>,
    ) -> Option<R> {
        let writer = recorder.log.quick_writer(at, self.key())?;
        let mut sequence = SEQUENCES[self.stripe()].hold();
        let Outcome { kind, before, after, result } = act();
        let value = if kind.overwrites() { &after } else { &before };
        writer.write(Effect { kind, sequence: sequence.next, overwritten: &before, value });
        sequence.next += 1;
        drop(sequence);
        recorder.last_read = if kind == Kind::Read { at } else { At::Nowhere };
        Some(result)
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
            counter: self.stripe() as u64,
            origin: os::static_offset(self.address).unwrap_or(0),
            capacity: 0,
        };
        (identity, At::Nowhere)
    }
}
