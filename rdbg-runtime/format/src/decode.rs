//! Reads the records that [`encode`](super::encode) writes. `None` means malformed.

use super::bytes::Cursor;
use super::encode::{ATTEMPT, DEEPEST_STACK, Identity, Place, Slot, tag};
use super::{Class, Input, Kind, ThreadKey, Topic, Value};

/// One record. Sites and slots are the stream's own numbers.
pub enum Record<'a> {
    Event { head: Head, sequence: u64, overwritten: Value<'a>, value: Value<'a> },
    Thread { key: ThreadKey, name: &'a str, is_task: bool },
    Site(Place<'a>),
    Object { slot: u8, identity: Identity, birth: usize, name: Option<&'a str> },
    Pending(Head),
    Turn(u64),
    Input(Input, u64),
    Named { site: usize },
    Found(Value<'a>),
    Stale { age: u8, number: u32 },
    Text { topic: Topic, position: u64, bytes: &'a [u8] },
    Stack { kept: usize, addresses: Addresses<'a> },
}

/// The further addresses of a stack, which are known to be well formed.
pub struct Addresses<'a>(Cursor<'a>);

impl Iterator for Addresses<'_> {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        number(&mut self.0)
    }
}

/// What an event and a pending operation have in common.
#[derive(Clone, Copy)]
pub struct Head {
    pub kind: Kind,
    pub is_attempt: bool,
    pub site: usize,
    pub slot: Option<u8>,
}

/// Whether the record that starts with this byte may still say something about the previous event.
pub fn is_postscript(first: u8) -> bool {
    matches!(first, tag::SITE | tag::NAMED | tag::FOUND | tag::STALE | tag::INPUT | tag::TEXT)
}

/// The next record. `slot_of` gives the state of a slot that has been defined.
#[inline(always)]
pub fn record<'a, 's>(
    bytes: &mut Cursor<'a>,
    slot_of: impl FnOnce(u8) -> Option<&'s mut Slot>,
) -> Option<Record<'a>> {
    Some(match bytes.byte()? {
        first @ (tag::THREAD | tag::TASK) => {
            let (key, name) = (ThreadKey(bytes.varint()?), bytes.text()?);
            Record::Thread { key, name, is_task: first == tag::TASK }
        }
        tag::SITE => {
            let (file, line, column) = (bytes.text()?, number(bytes)?, number(bytes)?);
            Record::Site(Place { file, line, column, name: bytes.text()? })
        }
        tag::OBJECT => {
            let (slot, class) = (bytes.byte()?, *Class::EVERY.get(usize::from(bytes.byte()?))?);
            let (key, counter) = (bytes.varint()?, bytes.varint()?);
            let (origin, capacity) = (bytes.varint()?, bytes.varint()?);
            let identity = Identity { class, key, counter, origin, capacity };
            let birth = number(bytes)?;
            let name = if class.has_given_name() { Some(bytes.text()?) } else { None };
            Record::Object { slot, identity, birth, name }
        }
        tag::PENDING => Record::Pending(head(bytes.byte()?, bytes)?),
        tag::TURN => Record::Turn(bytes.varint()?),
        tag::INPUT => Record::Input(*Input::ALL.get(usize::from(bytes.byte()?))?, bytes.varint()?),
        tag::NAMED => Record::Named { site: number(bytes)? },
        tag::FOUND => Record::Found(value(bytes, &mut Slot::default())?),
        tag::STALE => Record::Stale { age: bytes.byte()?, number: number(bytes)? },
        tag::TEXT => {
            let topic = *Topic::ALL.get(usize::from(bytes.byte()?))?;
            Record::Text { topic, position: bytes.varint()?, bytes: bytes.string()? }
        }
        tag::STACK => stack(bytes)?,
        first => {
            let (head, mut local) = (head(first, bytes)?, Slot::default());
            let slot = match head.slot {
                None => &mut local,
                Some(index) => {
                    let slot = slot_of(index)?;
                    slot.sequence = slot.sequence.wrapping_add(bytes.varint()?);
                    slot
                }
            };
            let overwritten =
                if head.kind.overwrites() { value(bytes, slot)? } else { Value::None };
            Record::Event { head, sequence: slot.sequence, overwritten, value: value(bytes, slot)? }
        }
    })
}

#[cold]
fn stack<'a>(bytes: &mut Cursor<'a>) -> Option<Record<'a>> {
    let (kept, count): (usize, usize) = (number(bytes)?, number(bytes)?);
    kept.checked_add(count).filter(|&depth| depth <= DEEPEST_STACK)?;
    let start = bytes.0;
    (0..count).try_for_each(|_| number::<u32>(bytes).map(drop))?;
    let addresses = Addresses(Cursor(&start[..start.len() - bytes.0.len()]));
    Some(Record::Stack { kept, addresses })
}

#[inline(always)]
fn number<T: TryFrom<u64>>(bytes: &mut Cursor<'_>) -> Option<T> {
    bytes.varint()?.try_into().ok()
}

#[inline(always)]
fn head(first: u8, bytes: &mut Cursor<'_>) -> Option<Head> {
    let short = first & !ATTEMPT;
    let code = if short == tag::ESCAPE { bytes.varint()? } else { short.into() };
    let kind = Kind::from_code(code).filter(|&kind| kind != Kind::Init)?;
    let site = number(bytes)?;
    let slot = if kind.is_local() { None } else { Some(bytes.byte()?) };
    Some(Head { kind, is_attempt: first & ATTEMPT != 0, site, slot })
}

#[inline(always)]
fn value<'a>(bytes: &mut Cursor<'a>, slot: &mut Slot) -> Option<Value<'a>> {
    let first = bytes.byte()?;
    let number = if first >> 4 == 15 { bytes.varint()? } else { u64::from(first >> 4) };
    let mut integer = || {
        slot.integer = slot.integer.wrapping_add((number >> 1) ^ (number & 1).wrapping_neg());
        slot.integer
    };
    Some(match first & 15 {
        0 => Value::None,
        1 => Value::Opaque,
        2 => Value::Skipped,
        3 => Value::Failed,
        4 => Value::Bool(number != 0),
        5 => Value::Int(integer().cast_signed()),
        6 => Value::Large(integer()),
        7 => Value::Pointer(integer()),
        8 => {
            Value::Text(str::from_utf8(bytes.0.split_off(..number.try_into().ok()?)?).ok()?.into())
        }
        _ => return None,
    })
}
