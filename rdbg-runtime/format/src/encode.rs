//! The records in a thread's stream, and their writer.
//!
//! Numbers are LEB128. A record starts with a kind, or with one of the [`tag`]s. A kind is one
//! byte: its code, plus [`ATTEMPT`] if the operation would not have waited for ever. Since version
//! 2, [`tag::ESCAPE`] takes the place of a code that is not below it, and the code follows.
//!
//! | Record    | Then |
//! |-----------|------|
//! | an event  | site; unless local: slot, sequence; if it overwrites: the old value; value |
//! | `THREAD`  | key, name. The first record of a stream. |
//! | `TASK`    | the same, for a thread that is a task |
//! | `SITE`    | file, line, column, name. Sites count from 1; site 0 is nowhere. |
//! | `OBJECT`  | slot, class, key, counter, origin, capacity, site of birth; for a file or a variable, its name |
//! | `PENDING` | a kind, site, and slot unless local: the thread waits to do this |
//! | `TURN`    | a number, doubled, plus 1 for a preemption. Under the scheduler, threads ran in the order of these. |
//! | `INPUT`   | an [`Input`](super::Input)'s code, and the reading |
//! | `NAMED`   | site: the previous event was a read, and bound this local |
//! | `FOUND`   | value: what the previous event found in its object; for a `Store`, what it left there |
//! | `STALE`   | how many versions the previous event's is behind the latest, and its number |
//! | `TEXT`    | topic, position, bytes: an annotation. Positions order the text of all threads. |
//! | `STACK`   | how many outermost addresses of the stream's last stack stay, and a list of further ones, the outermost first: the call stack of the pending operation and the next event |
//!
//! A stream keeps [`SLOTS`] objects at hand, so that an event names its object in one byte, and
//! gives its sequence number and integers as differences from the last ones in that slot.
//!
//! Each object has a *counter*, which numbers its events from 0 in the order in which they took
//! effect. Several cells may share one. Nothing else orders one stream against another.
//!
//! A value is a byte with its type in the low half. Where the type has a number, the high half
//! holds it, or 15 and the number follows. For text the number is the length, and the bytes follow.

use super::bytes::{MAX_VARINT, Put};
use super::{Class, Kind, ThreadKey, Value};

/// The bit that marks a `try_` or timed operation.
pub const ATTEMPT: u8 = 0x80;
/// How many objects a stream keeps at hand.
pub const SLOTS: usize = 256;
/// The most addresses in a stack. A deeper one loses its outermost calls.
pub const DEEPEST_STACK: usize = 256;
/// Room for any record, apart from its text.
pub const MAX_RECORD: usize = 8 * MAX_VARINT;

/// The first bytes of the records that are not events.
pub mod tag {
    pub const THREAD: u8 = 0x7f;
    pub const SITE: u8 = 0x7e;
    pub const OBJECT: u8 = 0x7d;
    pub const PENDING: u8 = 0x7c;
    pub const TURN: u8 = 0x7b;
    pub const NAMED: u8 = 0x7a;
    pub const FOUND: u8 = 0x79;
    pub const INPUT: u8 = 0x78;
    pub const TEXT: u8 = 0x77;
    /// Starts an event whose kind's code follows. The unused codes below it can be new tags.
    pub const ESCAPE: u8 = 0x76;
    pub const STACK: u8 = 0x75;
    pub const TASK: u8 = 0x74;
    pub const STALE: u8 = 0x73;

    // No event starts like another record.
    const _: () = {
        let tags =
            [THREAD, SITE, OBJECT, PENDING, TURN, NAMED, FOUND, INPUT, TEXT, STACK, TASK, STALE];
        let mut at = 0;
        while at < tags.len() {
            assert!(tags[at] != ESCAPE && crate::Kind::from_code(tags[at] as u64).is_none());
            at += 1;
        }
    };
}

/// A place in the source, with the name of the local or function there if the macro saw it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place<'a> {
    /// The variable, the assigned place or the function; else empty.
    pub name: &'a str,
    /// The file's path, as `file!` gives it.
    pub file: &'a str,
    /// The line, counted from 1.
    pub line: u32,
    /// The column, counted in characters from 1.
    pub column: u32,
}

/// A shared object, as one run knows it.
#[derive(Clone, Copy, Debug)]
pub struct Identity {
    /// What sort it is.
    pub class: Class,
    /// A cell's address; for the rest, a serial number.
    pub key: u64,
    /// Names the counter that gives its events their sequence numbers.
    pub counter: u64,
    /// What it is known by in every run, such as a static's place in the executable; else 0.
    pub origin: u64,
    /// One more than a bounded channel's capacity, or an `Arc`'s family; else 0.
    pub capacity: u64,
}

/// What writer and reader both remember about the object in a slot.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    pub sequence: u64,
    pub integer: u64,
}

/// Starts an event or a pending operation.
#[inline(always)]
pub fn kind(out: &mut impl Put, kind: Kind, is_attempt: bool) {
    let code = kind as u64;
    out.byte(code.min(tag::ESCAPE.into()) as u8 | if is_attempt { ATTEMPT } else { 0 });
    if code >= tag::ESCAPE.into() {
        out.varint(code);
    }
}

pub fn thread(out: &mut impl Put, key: ThreadKey, name: &str, is_task: bool) {
    out.byte(if is_task { tag::TASK } else { tag::THREAD });
    out.varint(key.0);
    out.string(name.as_bytes());
}

pub fn site(out: &mut impl Put, place: Place<'_>) {
    out.byte(tag::SITE);
    out.string(place.file.as_bytes());
    out.varint(place.line.into());
    out.varint(place.column.into());
    out.string(place.name.as_bytes());
}

pub fn object(out: &mut impl Put, slot: u8, object: &Identity, birth: u32, name: &str) {
    out.put(&[tag::OBJECT, slot, object.class as u8]);
    for number in [object.key, object.counter, object.origin, object.capacity, birth.into()] {
        out.varint(number);
    }
    if object.class.has_given_name() {
        out.string(name.as_bytes());
    }
}

/// An address is an offset from the start of the executable, and lies within a call.
pub fn stack(out: &mut impl Put, kept: usize, addresses: &[u32]) {
    out.byte(tag::STACK);
    out.varint(kept as u64);
    out.varint(addresses.len() as u64);
    addresses.iter().for_each(|&address| out.varint(address.into()));
}

impl Slot {
    #[inline(always)]
    pub fn put_sequence(&mut self, out: &mut impl Put, sequence: u64) {
        out.varint(sequence.wrapping_sub(self.sequence));
        self.sequence = sequence;
    }

    #[inline(always)]
    pub fn put_value(&mut self, out: &mut impl Put, value: &Value<'_>) {
        let mut difference = |integer: u64| {
            let step = integer.wrapping_sub(std::mem::replace(&mut self.integer, integer));
            (step << 1) ^ (step.cast_signed() >> 63).cast_unsigned()
        };
        let (code, number) = match value {
            Value::None => (0, 0),
            Value::Opaque => (1, 0),
            Value::Skipped => (2, 0),
            Value::Failed => (3, 0),
            Value::Bool(value) => (4, u64::from(*value)),
            Value::Int(value) => (5, difference(value.cast_unsigned())),
            Value::Large(value) => (6, difference(*value)),
            Value::Pointer(address) => (7, difference(*address)),
            Value::Text(text) => (8, text.len() as u64),
        };
        out.byte(code | (number.min(15) as u8) << 4);
        if number >= 15 {
            out.varint(number);
        }
        if let Value::Text(text) = value {
            out.put(text.as_bytes());
        }
    }
}

/// The room that `value` needs beyond [`MAX_RECORD`].
#[inline]
pub fn text_size(value: &Value<'_>) -> usize {
    match value {
        Value::Text(text) => text.len(),
        _ => 0,
    }
}
