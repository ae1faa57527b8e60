//! Turns one thread's records into entries that use the history's ids.

use std::num::NonZeroU32;

use rustc_hash::FxHashMap;

use super::calls::{Calls, Frames};
use crate::history::tables::{Tables, ValueId};
use crate::history::{Annotation, SiteId, StackId};
use crate::recording::{Note, Packed, Run};
use rdbg_format::bytes::Cursor;
use rdbg_format::decode::{self, Head, Record};
use rdbg_format::encode::{Identity, SLOTS, Slot};
use rdbg_format::{Class, Detail, Families, Family, Input, Kind, ThreadKey, Value};

/// An event or a pending operation, as one run has it.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub kind: Kind,
    pub is_attempt: bool,
    pub site: Option<SiteId>,
    pub local: Option<SiteId>,
    /// An index into the run's [`Directory`].
    pub subject: Option<usize>,
    pub sequence: u64,
    pub turn: Option<u64>,
    pub overwritten: ValueId,
    pub value: ValueId,
    pub found: ValueId,
    /// For a stale read: how many versions its own is behind the latest, and the number of that.
    pub stale: (u8, u32),
}

/// The objects and counters that a run's streams have defined, numbered densely.
#[derive(Default)]
pub(super) struct Directory {
    pub subjects: Vec<Subject>,
    /// The position of each subject, by its class and its key.
    by_key: [FxHashMap<u64, u32>; Class::EVERY.len()],
    /// The sequence number that comes next on each counter.
    pub counters: Vec<u64>,
    cell_counters: FxHashMap<u64, usize>,
    families: Families,
    frames: Frames,
    /// Whether the run did what its plan had no events for, and so logged nothing but events.
    has_missed: bool,
    /// How many blocks the streams have unpacked.
    pub blocks_read: usize,
}

/// An object of one run; for a cell, whichever objects have its address.
pub(super) struct Subject {
    pub class: Class,
    pub origin: u64,
    pub capacity: u64,
    pub birth: Option<SiteId>,
    /// The name that the program knows it by, as text.
    pub name: ValueId,
    counter: u32,
    tracker: Option<NonZeroU32>,
}

impl Subject {
    #[inline]
    pub fn counter(&self) -> usize {
        self.counter as usize
    }

    /// The position of this subject's tracker.
    #[inline]
    pub fn tracker(&self) -> Option<usize> {
        self.tracker.map(|number| number.get() as usize - 1)
    }

    /// The stream whose lock it is.
    #[inline]
    pub fn stream(&self) -> Option<rdbg_format::Stream> {
        rdbg_format::Stream::of(self.class, self.origin)
    }

    /// The detail of std that `entry` is a step of, at this object and in `thread`.
    #[inline]
    fn detail(&self, thread: ThreadKey, entry: &Entry) -> Option<Detail> {
        let is_by_std = entry.value != ValueId::NONE;
        match entry.kind {
            kind if self.class.has_given_name() => Some(Detail::of_call(self.class, kind)),
            Kind::Block => Some(Detail::Parking(thread)),
            Kind::Finish if is_by_std => Some(Detail::Finish(thread)),
            _ if self.class == Class::Token && is_by_std => Some(Detail::Parking(thread)),
            _ => self.stream().map(Detail::Lock),
        }
    }

    pub fn set_tracker(&mut self, index: usize) {
        self.tracker = NonZeroU32::new(index as u32 + 1);
    }
}

impl Directory {
    pub fn new(run: &Run, tables: &mut Tables) -> Directory {
        let has_missed = run.notes.iter().any(|note| matches!(note, Note::Missed(_)));
        let (families, frames) =
            (run.circumstances().families, Frames::of(run, &mut tables.stacks));
        Directory { families, frames, has_missed, ..Directory::default() }
    }

    /// Whether `entry`, of `thread`, is an event; if so, it gets its final kind. A free run logs
    /// every operation on an `Arc` and every [`Detail`], in case it turns out to matter.
    #[inline]
    pub fn is_event(&self, thread: ThreadKey, entry: &mut Entry) -> bool {
        let Some(subject) = entry.subject.map(|it| &self.subjects[it]) else { return true };
        if entry.kind == Kind::Switch {
            return false;
        }
        if subject.class != Class::Arc {
            let detail = subject.detail(thread, entry);
            return detail.is_none_or(|detail| self.has_missed || self.families.has(detail));
        }
        let interest = self.families.interest(Family(subject.capacity as u32));
        let Some(kind) = interest.event(entry.kind) else { return false };
        entry.kind = kind;
        if kind == Kind::DropArc {
            entry.value = ValueId::NONE;
        }
        true
    }

    fn define(&mut self, identity: Identity, birth: Option<SiteId>, name: ValueId) -> usize {
        let Identity { class, key, counter, origin, capacity } = identity;
        let subject = *self.by_key[class as usize].entry(key).or_insert_with(|| {
            let fresh = self.counters.len();
            let counter = if class.is_cell() {
                *self.cell_counters.entry(counter).or_insert(fresh)
            } else {
                fresh
            };
            if counter == fresh {
                self.counters.push(0);
            }
            let counter = counter as u32;
            self.subjects.push(Subject {
                class,
                origin,
                capacity,
                birth,
                name,
                counter,
                tracker: None,
            });
            self.subjects.len() as u32 - 1
        });
        subject as usize
    }
}

/// The stream cannot be read past this point.
pub(super) struct Malformed;

pub(super) struct Stream<'a> {
    pub key: ThreadKey,
    pub name: String,
    pub is_task: bool,
    /// The operation that the thread announced, if it has not done that since.
    pub pending: Option<Entry>,
    pub inputs: Vec<(Input, u64)>,
    /// The annotations that follow the event that was read last.
    pub annotations: Vec<Annotation>,
    /// The stack of the event that was read last, or else of the pending operation.
    pub stack: Option<StackId>,
    calls: Calls,
    blocks: std::slice::Iter<'a, Packed>,
    block: Vec<u8>,
    position: usize,
    sites: Vec<SiteId>,
    /// Indices into `occupants`, plus one: most streams use few of their slots.
    slots: [u16; SLOTS],
    occupants: Vec<(Slot, usize)>,
}

impl<'a> Stream<'a> {
    pub fn new(blocks: &'a [Packed]) -> Self {
        Stream {
            key: ThreadKey(0),
            name: String::new(),
            is_task: false,
            pending: None,
            annotations: Vec::new(),
            inputs: Vec::new(),
            stack: None,
            calls: Calls::default(),
            blocks: blocks.iter(),
            block: Vec::new(),
            position: 0,
            sites: Vec::new(),
            slots: [0; SLOTS],
            occupants: Vec::new(),
        }
    }

    /// Reads the next `event`, with whatever the records after it add to it.
    #[inline(always)]
    pub fn next(
        &mut self,
        tables: &mut Tables,
        directory: &mut Directory,
        event: &mut Option<Entry>,
    ) -> Result<(), Malformed> {
        let mut turn = None;
        while let Some(first) = self.peek(directory)? {
            if event.is_some() && !decode::is_postscript(first) {
                break;
            }
            self.record(tables, directory, event, &mut turn).ok_or(Malformed)?;
        }
        Ok(())
    }

    #[inline]
    fn peek(&mut self, directory: &mut Directory) -> Result<Option<u8>, Malformed> {
        while self.position == self.block.len() {
            (self.block, self.position) = (Vec::new(), 0);
            let Some(block) = self.blocks.next() else { return Ok(None) };
            self.block = block.unpack().ok_or(Malformed)?;
            directory.blocks_read += 1;
        }
        Ok(Some(self.block[self.position]))
    }

    #[inline(always)]
    fn record(
        &mut self,
        tables: &mut Tables,
        directory: &mut Directory,
        event: &mut Option<Entry>,
        turn: &mut Option<u64>,
    ) -> Option<()> {
        let mut bytes = Cursor(&self.block[self.position..]);
        let (slots, occupants) = (&self.slots, &mut self.occupants);
        let record = decode::record(&mut bytes, |slot| {
            Some(&mut occupants.get_mut(occupant(slots, slot)?)?.0)
        })?;
        self.position = self.block.len() - bytes.0.len();
        match record {
            Record::Event { head, sequence, ref overwritten, ref value } => {
                let (overwritten, value) = (tables.add_value(overwritten), tables.add_value(value));
                *event =
                    Some(Entry { sequence, turn: *turn, overwritten, value, ..self.entry(head)? });
                if head.kind.is_plain() {
                    event.as_mut()?.site = self.pending.and_then(|pending| pending.site);
                }
                self.pending = None;
            }
            Record::Pending(head) => (self.pending, self.stack) = (Some(self.entry(head)?), None),
            Record::Stack { kept, addresses } => {
                let (frames, stacks) = (&directory.frames, &mut tables.stacks);
                self.stack = self.calls.update(kept, addresses, frames, stacks)?;
                if let Some(pending) = self.pending.as_mut().filter(|it| it.kind.is_plain()) {
                    pending.site = self.stack.and_then(|stack| tables.site_of(stack));
                }
            }
            Record::Input(input, reading) => self.inputs.push((input, reading)),
            Record::Turn(number) => *turn = Some(number),
            Record::Named { site } => event.as_mut()?.local = self.site(site)?,
            Record::Found(ref value) => match event.as_mut()? {
                Entry { kind: Kind::Store, value: left, .. } => *left = tables.add_value(value),
                event => event.found = tables.add_value(value),
            },
            Record::Stale { age, number } => event.as_mut()?.stale = (age, number),
            Record::Text { topic, position, bytes } => {
                Annotation::append(&mut self.annotations, topic, position, bytes);
            }
            Record::Thread { key, name, is_task } => {
                (self.key, self.name, self.is_task) = (key, name.to_owned(), is_task);
            }
            Record::Site(place) => self.sites.push(tables.add_site(place)),
            Record::Object { slot, identity, birth, name } => {
                let name =
                    name.map_or(ValueId::NONE, |it| tables.add_value(&Value::Text(it.into())));
                let fresh = (Slot::default(), directory.define(identity, self.site(birth)?, name));
                match occupant(&self.slots, slot) {
                    Some(index) => self.occupants[index] = fresh,
                    None => {
                        self.occupants.push(fresh);
                        self.slots[usize::from(slot)] = self.occupants.len() as u16;
                    }
                }
            }
        }
        Some(())
    }

    #[inline(always)]
    fn entry(&self, head: Head) -> Option<Entry> {
        let subject = match head.slot {
            Some(slot) => Some(self.occupants[occupant(&self.slots, slot)?].1),
            None => None,
        };
        Some(Entry {
            kind: head.kind,
            is_attempt: head.is_attempt,
            site: self.site(head.site)?,
            local: None,
            subject,
            sequence: 0,
            turn: None,
            overwritten: ValueId::NONE,
            value: ValueId::NONE,
            found: ValueId::NONE,
            stale: (0, 0),
        })
    }

    /// `None` if it was never defined, and `Some(None)` for nowhere.
    #[inline]
    fn site(&self, number: usize) -> Option<Option<SiteId>> {
        match number.checked_sub(1) {
            Some(index) => self.sites.get(index).map(|&site| Some(site)),
            None => Some(None),
        }
    }
}

#[inline]
fn occupant(slots: &[u16; SLOTS], slot: u8) -> Option<usize> {
    usize::from(slots[usize::from(slot)]).checked_sub(1)
}
