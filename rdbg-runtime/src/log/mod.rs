//! Writes the recording: one thread's stream of records here, and the file in [`store`].

pub(crate) mod assumptions;
pub(crate) mod families;
pub(crate) mod heap;
pub(crate) mod held_streams;
mod operation;
pub(crate) mod settings;
pub(crate) mod sources;
mod stacks;
pub(crate) mod store;
pub(crate) mod table;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use self::families::Fact;
use self::heap::HeapBox;
pub(crate) use self::operation::{At, Operation};
pub use self::operation::{Site, Wait};
pub(crate) use self::stacks::list_addresses;
use self::stacks::{Stacks, Unwinding};
use self::store::{Chunk, Window};
use self::table::Table;
use crate::format::bytes::{Filler, Put};
use crate::format::encode::{self, Identity, MAX_RECORD, SLOTS, Slot, tag, text_size};
use crate::format::{Block, Class, Family, Input, Interest, Kind, ThreadKey, Topic, Value};

/// Blocks start small, for the sake of short-lived threads, and double up to the largest.
const FIRST_BLOCK: usize = 512;
const LARGEST_BLOCK: usize = 256 << 10;

const RECENT_SITES: usize = 32;

pub(crate) struct Log {
    stream: Stream,
    sites: Table<u32>,
    /// Spares most events the search of `sites`. Nowhere is address 0 and site 0. It has no address
    /// at all where events get stacks, which keeps them off the quick path at no cost to that.
    recent_sites: [(usize, u32); RECENT_SITES],
    slots: HeapBox<[Occupant; SLOTS]>,
    /// The `Arc` whose destructor this thread runs, if another thread might have had to.
    pub destructor: Option<Family>,
    /// The streams whose locks this thread has taken since its last event, and still holds.
    pub streams: held_streams::Set,
    unwinding: Unwinding,
    stacks: Option<HeapBox<Stacks>>,
}

struct Stream {
    number: u32,
    chunk: Chunk,
    /// Zero once the recording has stopped.
    next_size: usize,
}

#[derive(Clone, Copy, Default)]
struct Occupant {
    object: Option<(Class, u64)>,
    slot: Slot,
}

/// A shared object, which describes itself in full only when the log does not have it at hand.
pub(crate) trait Object {
    /// Its class and key.
    fn key(&self) -> (Class, u64);
    /// Its identity, and where it was created.
    fn describe(&self) -> (Identity, At);
    /// Its name, if its class [has given names](Class::has_given_name).
    fn name(&self) -> &str {
        ""
    }
}

/// What an operation did to its object.
pub(crate) struct Effect<'a> {
    pub kind: Kind,
    pub sequence: u64,
    pub overwritten: &'a Value<'a>,
    pub value: &'a Value<'a>,
}

impl Effect<'_> {
    #[inline(always)]
    fn put(
        &self,
        out: &mut Filler<'_>,
        is_attempt: bool,
        site: u32,
        (index, slot): (u8, &mut Slot),
    ) {
        encode::kind(out, self.kind, is_attempt);
        out.varint(site.into());
        out.byte(index);
        slot.put_sequence(out, self.sequence);
        if self.kind.overwrites() {
            slot.put_value(out, self.overwritten);
        }
        slot.put_value(out, self.value);
    }
}

/// Writes one event that has no text and is no attempt. This is the hot path: it is inlined into
/// each operation, where the kind and the type of value are known, and calls nothing.
pub(crate) struct QuickWriter<'a> {
    window: Window<'a, MAX_RECORD>,
    site: u32,
    slot: (u8, &'a mut Slot),
}

impl QuickWriter<'_> {
    #[inline(always)]
    pub fn write(self, effect: Effect<'_>) {
        self.window.fill(
            #[inline(always)]
            |out| effect.put(out, false, self.site, self.slot),
        );
    }
}

impl Log {
    pub fn new(key: ThreadKey, name: &str, is_task: bool) -> Log {
        static STREAMS: AtomicU32 = AtomicU32::new(0);
        let number = STREAMS.fetch_add(1, Relaxed);
        let mut stream = Stream { number, chunk: Chunk::default(), next_size: FIRST_BLOCK };
        stream.append(name.len(), |out| encode::thread(out, key, name, is_task));
        let unwinding = Unwinding::of_this_run();
        let no_site = if unwinding == Unwinding::All { usize::MAX } else { 0 };
        Log {
            stream,
            unwinding,
            stacks: None,
            destructor: None,
            streams: held_streams::Set::NONE,
            sites: Table::new(),
            recent_sites: [(no_site, 0); RECENT_SITES],
            slots: HeapBox::array(Occupant::default()),
        }
    }

    /// Writes nothing from now on.
    pub fn stop(&mut self) {
        (self.stream.chunk, self.stream.next_size) = (Chunk::default(), 0);
    }

    /// The number of the site `at`, defined now if it is new to this stream.
    pub fn site(&mut self, at: At) -> u32 {
        let address = at.address();
        let recent = recent_index(address);
        if self.recent_sites[recent].0 != address {
            let number = self.find_site(address, at);
            if self.unwinding == Unwinding::All {
                return number;
            }
            self.recent_sites[recent] = (address, number);
        }
        self.recent_sites[recent].1
    }

    #[inline(never)]
    fn find_site(&mut self, address: usize, at: At) -> u32 {
        if let Some(&mut number) = self.sites.get_mut(address) {
            return number;
        }
        let Some(place) = at.place() else { return 0 };
        sources::include(place.file);
        self.stream.append(place.file.len() + place.name.len(), |out| encode::site(out, place));
        let number = self.sites.len() as u32 + 1;
        self.sites.insert(address, number);
        number
    }

    fn slot(&mut self, object: &dyn Object) -> u8 {
        let index = slot_index(object.key());
        if self.slots[usize::from(index)].object != Some(object.key()) {
            self.define_object(index, object.describe(), object.name());
        }
        index
    }

    #[cold]
    fn define_object(&mut self, index: u8, (identity, birth): (Identity, At), name: &str) {
        let birth = self.site(birth);
        self.stream.append(name.len(), |out| encode::object(out, index, &identity, birth, name));
        let object = Some((identity.class, identity.key));
        self.slots[usize::from(index)] = Occupant { object, slot: Slot::default() };
    }

    /// Once a destructor leaves a record, it matters which thread runs it.
    #[inline]
    fn notice_destructor(&self) {
        if let Some(family) = self.destructor {
            families::learn(Fact::Matters(family, Interest::LAST));
        }
    }

    /// Once a thread holds a stream across an event, others may have to wait for it. A step on an
    /// `Arc` never waits, and is seldom an event.
    #[inline]
    fn notice_streams(&mut self, object: Option<&dyn Object>) {
        if self.streams != held_streams::Set::NONE
            && object.is_none_or(|it| it.key().0 != Class::Arc)
        {
            self.streams.note_held_across_event();
        }
    }

    pub fn local(&mut self, operation: Operation, value: &Value<'_>) {
        self.notice_streams(None);
        self.notice_destructor();
        // A search makes many runs that panic, and unwinds only the one that it keeps.
        if self.unwinding == Unwinding::All
            || operation.kind == Kind::Panic && !settings::is_scheduled()
        {
            self.stack();
        }
        let site = self.site(operation.at);
        self.stream.append(text_size(value), |out| {
            encode::kind(out, operation.kind, operation.is_attempt());
            out.varint(site.into());
            Slot::default().put_value(out, value);
        });
    }

    pub fn shared(&mut self, operation: Operation, object: &dyn Object, effect: Effect<'_>) {
        self.notice_streams(Some(object));
        self.notice_destructor();
        if self.unwinding == Unwinding::All {
            self.stack();
        }
        let (site, index) = (self.site(operation.at), self.slot(object));
        let slot = &mut self.slots[usize::from(index)].slot;
        self.stream.append(text_size(effect.overwritten) + text_size(effect.value), |out| {
            effect.put(out, operation.is_attempt(), site, (index, slot));
        });
    }

    /// The quick way to write an event `at` this object, if the log has all that it needs at hand.
    #[inline(always)]
    pub fn quick_writer(&mut self, at: At, object: (Class, u64)) -> Option<QuickWriter<'_>> {
        let (address, site) = self.recent_sites[recent_index(at.address())];
        let index = slot_index(object);
        let Occupant { object: occupant, slot } = &mut self.slots[usize::from(index)];
        let is_watched = self.destructor.is_some() || self.streams != held_streams::Set::NONE;
        if address != at.address() || *occupant != Some(object) || is_watched {
            return None;
        }
        Some(QuickWriter { window: self.stream.chunk.window()?, site, slot: (index, slot) })
    }

    pub fn pending(&mut self, operation: Operation, object: Option<&impl Object>) {
        self.notice_streams(object.map(|it| it as _));
        self.notice_destructor();
        let site = self.site(operation.at);
        let index = object.map(|object| self.slot(object));
        self.stream.append(0, |out| {
            out.byte(tag::PENDING);
            encode::kind(out, operation.kind, operation.is_attempt());
            out.varint(site.into());
            out.put(index.as_slice());
        });
        if self.unwinding != Unwinding::None || operation.kind.is_plain() {
            self.stack();
        }
    }

    pub fn turn(&mut self, number: u64) {
        self.stream.append(0, |out| {
            out.byte(tag::TURN);
            out.varint(number);
        });
    }

    pub fn input(&mut self, input: Input, reading: u64) {
        self.notice_destructor();
        self.stream.append(0, |out| {
            out.put(&[tag::INPUT, input as u8]);
            out.varint(reading);
        });
    }

    pub fn named(&mut self, at: At) {
        let site = self.site(at);
        self.stream.append(0, |out| {
            out.byte(tag::NAMED);
            out.varint(site.into());
        });
    }

    pub fn text(&mut self, topic: Topic, position: u64, bytes: &[u8]) {
        self.notice_destructor();
        self.stream.append(bytes.len(), |out| {
            out.put(&[tag::TEXT, topic as u8]);
            out.varint(position);
            out.string(bytes);
        });
    }

    pub fn stale(&mut self, age: u8, number: u32) {
        self.stream.append(0, |out| {
            out.put(&[tag::STALE, age]);
            out.varint(number.into());
        });
    }

    pub fn found(&mut self, value: &Value<'_>) {
        self.stream.append(text_size(value), |out| {
            out.byte(tag::FOUND);
            Slot::default().put_value(out, value);
        });
    }
}

impl Stream {
    fn is_stopped(&self) -> bool {
        self.next_size == 0
    }

    /// Appends one record, which holds `text` bytes of text.
    #[inline(always)]
    fn append(&mut self, text: usize, write: impl FnOnce(&mut Filler<'_>)) {
        let size = MAX_RECORD + text;
        if self.chunk.has_room(size) || self.renew(size) {
            self.chunk.append(write);
        }
    }

    #[cold]
    fn renew(&mut self, size: usize) -> bool {
        if self.is_stopped() {
            return false;
        }
        let chunk = store::allocate(Block::Events, self.number, self.next_size.max(size));
        self.next_size = if chunk.is_some() { LARGEST_BLOCK.min(2 * self.next_size) } else { 0 };
        // A smaller record must not slip into the old block after one was lost.
        self.chunk = chunk.unwrap_or_default();
        self.next_size != 0
    }
}

#[inline(always)]
fn recent_index(address: usize) -> usize {
    address / size_of::<usize>() % RECENT_SITES
}

/// Serial numbers and addresses each get half of the slots, so that neither evicts the other.
#[inline(always)]
fn slot_index((class, key): (Class, u64)) -> u8 {
    if class.is_cell() { (spread(key) >> 57) as u8 } else { key as u8 | 0x80 }
}

/// Mixes an address into the high bits of a word.
#[inline]
pub(crate) fn spread(address: u64) -> u64 {
    address.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
