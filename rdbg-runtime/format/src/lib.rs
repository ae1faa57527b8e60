//! What passes between a recorded program and rdbg: the bytes of a recording, and the [`plan`] of
//! a scheduled run. It is internal to rdbg, and any release may change its items.
//!
//! A file is a header and a sequence of blocks. Integers in both are little-endian.
//!
//! ```text
//! header   magic: 8 bytes | version: u32 | sealed: u32
//! block    tag: u32 | stream: u32 | size: u32 | used: u32 | checksum: u32 | `size` bytes
//! ```
//!
//! | Tag      | Holds |
//! |----------|-------|
//! | `Run`    | Nothing. The blocks up to the next `Run` belong to one run of the program. |
//! | `Notes`  | [`Note`]s and [`Observation`]s: how the run began and ended. |
//! | `Events` | Whole records of the thread that `stream` numbers; see [`encode`]. |
//! | `Source` | A path and the text of that source file. |
//! | `Unused` | Nothing. |
//! | `Seal`   | Nothing. It ends a sealed file. |
//! | `Addresses` | The code addresses in the run's stacks, which the program leaves for `rdbg` to resolve. |
//! | `Symbols` | What it made of them: addresses, each with a list of [`Symbol`]s. |
//!
//! The program writes an *open* file in place: a thread appends to a block of its own and then
//! raises `used`, so that whatever ends the process, each record is whole or absent. A zero tag
//! ends it. `rdbg` rewrites it as a *sealed* file, where a block's `size` bytes are its `used`
//! bytes compressed with LZ4, and `checksum` is the CRC-32 of the file up to the block's end,
//! checksums apart.

#![forbid(unsafe_code)]

#[expect(missing_docs, reason = "the module's own comment describes the encodings")]
pub mod bytes;
mod class;
#[expect(missing_docs, reason = "`encode` describes each record")]
pub mod decode;
mod detail;
#[expect(missing_docs, reason = "the module's own comment describes each record")]
pub mod encode;
mod family;
mod kind;
pub mod memory;
mod note;
mod observation;
pub mod places;
pub mod plan;
pub mod source;
mod symbol;
mod topic;
mod value;
pub mod variable;

pub use class::{Anchor, Class, ClassRow, Contents, NameFrom};
pub use detail::{Detail, Stream};
pub use family::{Families, Family, Interest};
pub use kind::{Access, Kind, Row, Rule, Tally, columns};
pub use note::{Launch, Note};
pub use observation::{Assumption, Observation};
pub use symbol::Symbol;
pub use topic::Topic;
pub use value::Value;

/// The first bytes of every recording.
pub const MAGIC: [u8; 8] = *b"\x89RDBG\r\n\x1a";
/// The version of this layout. Any change to the bytes raises it. Version 2 only adds to version
/// 1, so one reader serves both.
pub const VERSION: u32 = 2;

/// The exit status of a program that the recorder ended, as `timeout` has it.
pub const ENDED_BY_RECORDER: i32 = 124;

/// The size of a file's header.
pub const HEADER_SIZE: usize = 16;
/// The size of a block's header.
pub const BLOCK_HEADER_SIZE: usize = 20;

/// What a block holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "see the table above")]
pub enum Block {
    Run = 1,
    Notes,
    Events,
    Source,
    Unused,
    Seal,
    Addresses,
    Symbols,
}

/// The header of a file of this `version`.
pub fn header(version: u32, sealed: bool) -> [u8; HEADER_SIZE] {
    let mut header = [0; HEADER_SIZE];
    header[..8].copy_from_slice(&MAGIC);
    header[8..12].copy_from_slice(&version.to_le_bytes());
    header[12] = sealed.into();
    header
}

/// Names a thread in every run: a hash of its parent's key and its place among its siblings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ThreadKey(pub u64);

impl ThreadKey {
    /// The thread that runs `main`.
    pub const MAIN: ThreadKey = ThreadKey(1);

    /// The key of the thread that this one spawns as its `ordinal`th.
    #[doc(hidden)]
    pub fn child(self, ordinal: u64) -> ThreadKey {
        ThreadKey(mix(self.0, ordinal))
    }
}

/// Something that a thread reads from outside the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// Behind `Instant`, in nanoseconds.
    MonotonicClock,
    /// Behind `SystemTime`, in nanoseconds.
    WallClock,
    /// `available_parallelism`.
    Processors,
}

impl Input {
    /// Every input, in the order of their codes.
    pub const ALL: [Input; 3] = [Input::MonotonicClock, Input::WallClock, Input::Processors];
}

/// A hash of two words (the SplitMix64 finaliser). Thread keys depend on it, so it is fixed.
#[inline]
pub fn mix(first: u64, second: u64) -> u64 {
    let scramble = |mut word: u64| {
        word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
        word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ (word >> 31)
    };
    scramble(scramble(first) ^ second)
}
