//! Text that a thread leaves between two of its events: what it prints, and what it traces.
//!
//! An annotation is no event. It takes no turn at the scheduler and starts no thread's recording,
//! so a program does the same events with and without it.

use std::fmt::Debug;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub use crate::format::Topic;
use crate::log::{Log, settings};
use crate::recorder::thread::{self, Destination, harness};
use crate::recorder::value;

/// How many bytes of output a run keeps, and as many of tracing, unless it keeps all values.
const ALLOWANCE: u64 = 4 << 20;
/// The most bytes in one record.
const PIECE: usize = 64 << 10;

/// The annotations of a thread that has had no event yet.
pub(in crate::recorder) struct Early(Vec<(Topic, u64, Vec<u8>)>);

impl Early {
    pub const NONE: Early = Early(Vec::new());

    pub fn copy_to(&self, log: &mut Log) {
        self.0.iter().for_each(|(topic, position, bytes)| log.text(*topic, *position, bytes));
    }
}

/// Puts `text` on this thread's timeline, after its latest event.
pub fn annotate(topic: Topic, text: &[u8]) {
    static PRINTED: AtomicU64 = AtomicU64::new(0);
    static TRACED: AtomicU64 = AtomicU64::new(0);
    let Some(settings) = settings::get() else { return };
    let (total, omission) = match topic.is_printed() {
        true => (&PRINTED, "later output is not recorded; --all-values keeps it"),
        false => (&TRACED, "later tracing is not recorded; --all-values keeps it"),
    };
    thread::with_destination(|mut destination| {
        let allowance = if settings.all_values { u64::MAX } else { ALLOWANCE };
        for piece in text.chunks(PIECE) {
            let position = total.fetch_add(piece.len() as u64, Relaxed);
            let (topic, bytes) = match allowance.checked_sub(position) {
                Some(room) if piece.len() as u64 <= room => (topic, piece),
                Some(_) => (Topic::Omission, omission.as_bytes()),
                None => return,
            };
            match &mut destination {
                Destination::Log(log) => log.text(topic, position, bytes),
                Destination::Early(early) => early.0.push((topic, position, bytes.to_vec())),
            }
        }
    });
}

/// The `Debug` text of `subject`, fenced in as a value's is. There is none unless this thread is
/// being recorded.
pub fn render(subject: &dyn Debug) -> Option<String> {
    settings::get()?;
    thread::with_destination(|_| {
        let mut text = String::new();
        if !value::write_fenced(&mut text, subject) {
            text.push_str("<Debug failed>");
        }
        text
    })
}

/// The program has written `bytes` to one of the standard streams.
pub(crate) fn written(topic: Topic, bytes: &[u8]) {
    if settings::get().is_some() && !harness::says(bytes) {
        annotate(topic, bytes);
    }
}
