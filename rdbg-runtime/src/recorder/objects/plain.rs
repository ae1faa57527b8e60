//! Accesses to plain memory that are events, since the plan watches them.
//!
//! The program calls the runtime just before it writes. So the value of a write is looked up when
//! its thread next comes by, which under the scheduler is before any other thread moves.

#![allow(unsafe_code)]

use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::cell::{Cell, Outcome};
use crate::format::memory::Watch;
use crate::format::{Class, Kind, Value};
use crate::log::settings;
use crate::memory::races::{self, PlainAccess};
use crate::os;
use crate::recorder::thread::{self, Recorder};
use crate::recorder::{At, Operation};

/// Numbers in this range are taken for addresses, which may differ from run to run.
const ADDRESSES: std::ops::Range<u64> = 1 << 40..1 << 48;

static IS_WATCHING: AtomicBool = AtomicBool::new(false);

/// Up to eight bytes that the program is about to access, or has just written.
#[derive(Clone, Copy)]
pub(in crate::recorder) struct Place {
    address: usize,
    size: usize,
}

pub(crate) fn start_watching() {
    IS_WATCHING.store(true, Relaxed);
}

#[inline(always)]
pub(crate) fn is_watching() -> bool {
    IS_WATCHING.load(Relaxed)
}

/// Records `access` at each watched place that it has.
///
/// # Safety
/// The program must be about to do `access`.
#[inline(never)]
pub(crate) unsafe fn record(&access: &PlainAccess) {
    let Some((settings, _)) = settings::get().zip(thread::key()) else { return };
    thread::within_section(|recorder| {
        recorder.complete_store();
        // An operation of another crate is one step, whatever it accesses.
        if recorder.section.is_some() {
            return;
        }
        let (context, watches) = (races::context_of(access), &settings.circumstances.watches);
        let mut places = Vec::from_iter(watches.iter().filter_map(|it| place(it, access, context)));
        places.sort_by_key(|place| place.address);
        places.dedup_by_key(|place| place.address);
        for &place in &places {
            let (cell, kind) = (Cell { class: Class::Plain, address: place.address }, access.kind);
            cell.perform(recorder, Operation::new(kind, At::Nowhere), |_| {
                // SAFETY: it is a part of what the program is about to access.
                let before = unsafe { place.value() };
                Outcome { kind, before, after: Value::Skipped, result: () }
            });
            // A copy to several places comes after all their events, which then have no value.
            recorder.stored = (kind == Kind::Store && places.len() == 1).then_some(place);
        }
    });
}

/// The place of `watch` in `access`, which has this `context`.
fn place(watch: &Watch, access: PlainAccess, context: Option<u64>) -> Option<Place> {
    let is_word = access.size <= size_of::<u64>();
    let offset = match watch.context {
        Watch::STATIC => watch.offset.checked_sub(os::static_offset(access.address)?)?,
        other if Some(other) != context => return None,
        _ if is_word => return Some(Place { address: access.address, size: access.size }),
        _ => watch.offset,
    };
    let room = access.size.checked_sub(offset as usize).filter(|&room| room > 0)?;
    Some(Place { address: access.address + offset as usize, size: room.min(watch.size.into()) })
}

impl Place {
    /// Its type is not known. Four or eight bytes are shown as a signed number, and fewer as unsigned.
    ///
    /// # Safety
    /// It must be mapped.
    unsafe fn value(self) -> Value<'static> {
        let mut bytes = [0; size_of::<u64>()];
        for (offset, byte) in bytes.iter_mut().enumerate().take(self.size) {
            // SAFETY: the caller's promise. The bytes are only recorded, whatever they hold.
            *byte = unsafe {
                ptr::with_exposed_provenance::<u8>(self.address + offset).read_volatile()
            };
        }
        match u64::from_le_bytes(bytes) {
            bits if ADDRESSES.contains(&bits) => Value::Pointer(bits),
            bits if self.size == size_of::<i32>() => Value::Int((bits as i32).into()),
            bits => Value::Int(bits.cast_signed()),
        }
    }
}

impl Recorder {
    /// Gives its last event its value, if that was a write to plain memory.
    pub(in crate::recorder) fn complete_store(&mut self) {
        if let Some(place) = self.stored.take() {
            // SAFETY: the thread has just written there, and would have come by here to free it.
            self.log.found(&unsafe { place.value() });
        }
    }
}
