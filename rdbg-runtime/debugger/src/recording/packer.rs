//! Compresses the events of an open file on all processors, since that is most of `rdbg record`'s
//! own time.

use std::num::NonZero;
use std::ops::Range;
use std::thread;

use super::{Packed, Run};

/// How many bytes are compressed at a time.
const BATCH: usize = 8 << 20;
/// Less than this is not worth a thread.
const SMALLEST_SHARE: usize = 512 << 10;

/// Blocks that have been read, and not yet added to their run.
#[derive(Default)]
pub(super) struct Packer {
    bytes: Vec<u8>,
    /// The stream of each, and its place in `bytes`.
    blocks: Vec<(u32, Range<usize>)>,
}

impl Packer {
    /// Takes a block of this `stream` of `run`.
    pub fn add(&mut self, run: &mut Run, stream: u32, contents: &[u8]) {
        self.blocks.push((stream, self.bytes.len()..self.bytes.len() + contents.len()));
        self.bytes.extend_from_slice(contents);
        if self.bytes.len() >= BATCH {
            self.flush(run);
        }
    }

    /// Adds all that it has taken to `run`.
    pub fn flush(&mut self, run: &mut Run) {
        let pack = |blocks: &[(u32, Range<usize>)]| -> Vec<Packed> {
            blocks.iter().map(|(_, place)| Packed::new(&self.bytes[place.clone()])).collect()
        };
        let shares = match self.bytes.len() / SMALLEST_SHARE {
            ..2 => 1,
            most => thread::available_parallelism().map_or(1, NonZero::get).min(most),
        };
        let mut shares = self.blocks.chunks(self.blocks.len().div_ceil(shares).max(1));
        let packed = thread::scope(|scope| {
            let own = shares.next().unwrap_or_default();
            let start =
                |share| (share, thread::Builder::new().spawn_scoped(scope, move || pack(share)));
            let helpers: Vec<_> = shares.map(start).collect();
            let mut packed = pack(own);
            for (share, helper) in helpers {
                // A thread that could not be had leaves its share to this one.
                let done = helper.ok().and_then(|helper| helper.join().ok());
                packed.extend(done.unwrap_or_else(|| pack(share)));
            }
            packed
        });
        for ((stream, _), block) in self.blocks.drain(..).zip(packed) {
            run.streams.entry(stream).or_default().push(block);
        }
        self.bytes.clear();
    }
}
