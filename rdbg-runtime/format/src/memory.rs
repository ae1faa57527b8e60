//! What plans and recordings say about orderings, and about races on plain memory.

use std::sync::atomic::Ordering;

use crate::bytes::{Cursor, Put};
use crate::{Kind, ThreadKey, mix};

/// The orderings, by their codes.
const ORDERINGS: [Ordering; 5] =
    [Ordering::Relaxed, Ordering::Acquire, Ordering::Release, Ordering::AcqRel, Ordering::SeqCst];

/// Whether a read with this `ordering` acquires.
#[inline]
pub fn acquires(ordering: Ordering) -> bool {
    !matches!(ordering, Ordering::Relaxed | Ordering::Release)
}

/// Whether a write with this `ordering` releases.
#[inline]
pub fn releases(ordering: Ordering) -> bool {
    !matches!(ordering, Ordering::Relaxed | Ordering::Acquire)
}

/// A way to make an atomic operation stronger than its source has it, the weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(missing_docs, reason = "std's orderings")]
pub enum Strength {
    Acquire,
    Release,
    AcqRel,
    SeqCst,
    /// A `SeqCst` fence follows it.
    Fence,
}

impl Strength {
    /// `ordering`, made at least this strong.
    pub fn raise(self, ordering: Ordering) -> Ordering {
        match self {
            Strength::Fence => ordering,
            _ if self == Strength::SeqCst || ordering == Ordering::SeqCst => Ordering::SeqCst,
            Strength::Acquire if !releases(ordering) => Ordering::Acquire,
            Strength::Release if !acquires(ordering) => Ordering::Release,
            _ => Ordering::AcqRel,
        }
    }

    pub(crate) fn from_code(code: u64) -> Option<Strength> {
        use Strength::*;
        [Acquire, Release, AcqRel, SeqCst, Fence].into_iter().find(|&it| it as u64 == code)
    }
}

/// An edit of the source that a run only pretends to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Change {
    /// As [`Change::operation`] names it.
    pub operation: u64,
    /// What it becomes.
    pub strength: Strength,
}

impl Change {
    /// Names the operations at a place that write, or those that do not: a compare-exchange has an
    /// ordering for each.
    pub fn operation(file: &str, line: u32, column: u32, writes: bool) -> u64 {
        let file = file.bytes().fold(writes.into(), |hash, byte| mix(hash, byte.into()));
        mix(file, u64::from(line) << 32 | u64::from(column))
    }
}

/// Accesses to plain memory that are events, since they have raced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Watch {
    /// A hash of the call stack of the accesses; or [`Watch::STATIC`], for all those to a static.
    pub context: u64,
    /// Where the place starts: in the executable for a static, or else in an access of many bytes.
    pub offset: u64,
    /// How many bytes the place has, up to 8.
    pub size: u8,
}

impl Watch {
    /// The context of a static.
    pub const STATIC: u64 = 0;

    pub(crate) fn numbers(&self) -> [u64; 3] {
        [self.context, self.offset, self.size.into()]
    }

    pub(crate) fn decode(bytes: &mut Cursor<'_>) -> Option<Watch> {
        let (context, offset) = (bytes.varint()?, bytes.varint()?);
        Some(Watch { context, offset, size: bytes.byte().filter(|it| (1..=8).contains(it))? })
    }
}

/// Two accesses to plain memory, one of them a write, that happens-before does not order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataRace {
    /// The earlier access and the later.
    pub accesses: [PlainAccess; 2],
    /// A write to an atomic after the earlier access, and a read that saw it before the later.
    pub link: Option<[LinkEnd; 2]>,
}

/// One side of a [`DataRace`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlainAccess {
    /// Its thread, or key 0 for one that has no events.
    pub thread: ThreadKey,
    /// `Load`, `Store` or `Deallocate`; or `Read`, for any operation on an atomic.
    pub kind: Kind,
    /// The addresses of its call stack, the innermost first.
    pub stack: Vec<u32>,
    /// What makes it an event.
    pub watch: Watch,
}

/// An operation on an atomic that could have ordered the sides of a [`DataRace`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "a place in the source")]
pub struct LinkEnd {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub ordering: Ordering,
    /// Whether it does its part, by its ordering or by a fence.
    pub is_enough: bool,
}

impl DataRace {
    pub(crate) fn encode(&self, out: &mut impl Put) {
        for PlainAccess { thread, kind, stack, watch } in &self.accesses {
            let head = [thread.0, *kind as u64].into_iter().chain(watch.numbers());
            let stack = [stack.len() as u64].into_iter().chain(stack.iter().map(|&it| it.into()));
            head.chain(stack).for_each(|number| out.varint(number));
        }
        out.byte(self.link.is_some().into());
        for LinkEnd { file, line, column, ordering, is_enough } in self.link.iter().flatten() {
            out.string(file.as_bytes());
            let code = ORDERINGS.iter().position(|it| it == ordering).unwrap_or(0) as u32;
            for number in [*line, *column, code, (*is_enough).into()] {
                out.varint(number.into());
            }
        }
    }

    pub(crate) fn decode(bytes: &mut Cursor<'_>) -> Option<DataRace> {
        let small = |bytes: &mut Cursor<'_>| u32::try_from(bytes.varint()?).ok();
        let access = |bytes: &mut Cursor<'_>| {
            let (thread, kind) = (ThreadKey(bytes.varint()?), Kind::from_code(bytes.varint()?)?);
            let watch = Watch::decode(bytes)?;
            Some(PlainAccess { thread, kind, stack: bytes.list(small)?, watch })
        };
        let end = |bytes: &mut Cursor<'_>| {
            let (file, line, column) = (bytes.text()?.into(), small(bytes)?, small(bytes)?);
            let ordering = *ORDERINGS.get(usize::from(bytes.byte()?))?;
            Some(LinkEnd { file, line, column, ordering, is_enough: bytes.byte()? != 0 })
        };
        let accesses = [access(bytes)?, access(bytes)?];
        let link = if bytes.byte()? == 0 { None } else { Some([end(bytes)?, end(bytes)?]) };
        Some(DataRace { accesses, link })
    }
}
