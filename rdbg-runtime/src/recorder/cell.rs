//! Operations on bare memory: atomics and `static mut`s.
//!
//! These keep std's layout, so their lock and sequence number live in a stripe that their address
//! picks. Each record holds the value that the operation found, by which the history notices that
//! an address has passed to another object.

use std::sync::Mutex;

use super::log::{Effect, Object, spread};
use super::thread::Recorder;
use super::{At, Operation, hold};
use crate::format::encode::Identity;
use crate::format::{Class, Kind, Value};
use crate::os;

const STRIPE_BITS: u32 = 10;
/// The lanes below this are the stripes.
pub(super) const STRIPES: usize = 1 << STRIPE_BITS;

/// Two cache lines each, since neighbouring lines are fetched in pairs.
#[repr(align(128))]
struct Stripe(Mutex<u64>);

static SEQUENCES: [Stripe; STRIPES] = [const { Stripe(Mutex::new(0)) }; STRIPES];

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
        let mut sequence = hold(&SEQUENCES[self.stripe()].0);
        let Outcome { kind, before, after, result } = act(recorder);
        let value = if kind.overwrites() { &after } else { &before };
        let effect = Effect { kind, sequence: *sequence, overwritten: &before, value };
        recorder.log.shared(operation, &self, effect);
        *sequence += 1;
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
