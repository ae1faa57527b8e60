//! The open recording: a mapped file, handed out in blocks.

use std::fs::{self, File};
use std::io;
use std::mem::take;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};

use super::settings::{self, Settings};
use crate::format::bytes::{Filler, Put};
use crate::format::{self, BLOCK_HEADER_SIZE, Block, HEADER_SIZE, Note, Observation};
use crate::os;
use crate::os::{complain, hold};

/// The file grows in multiples of this, which is a multiple of every page size.
const GRAIN: usize = 64 << 10;
const LARGEST_GROWTH: usize = 8 << 20;
/// Set aside at the start, so that a full disk can still be noted.
const ROOM_FOR_NOTES: usize = 2048;

static STORE: Mutex<State> = Mutex::new(State::Unopened(&[]));

enum State {
    /// With its first notes.
    Unopened(&'static [u8]),
    Open(Store),
    /// The file could not be created, or the run has been abandoned.
    Closed,
}

struct Store {
    space: Space,
    notes: Chunk,
    stopped: bool,
}

struct Space {
    file: File,
    mapped: u64,
    limit: u64,
    free: &'static mut [u8],
}

/// A block with one writer.
#[derive(Default)]
pub(crate) struct Chunk {
    room: &'static mut [u8],
    used: usize,
    published: Option<&'static AtomicU32>,
}

impl Chunk {
    #[inline]
    pub fn has_room(&self, size: usize) -> bool {
        self.room.len() - self.used >= size
    }

    #[inline(always)]
    pub fn window<const N: usize>(&mut self) -> Option<Window<'_, N>> {
        let room = self.room.get_mut(self.used..)?.first_chunk_mut()?;
        Some(Window { room, used: &mut self.used, published: self.published? })
    }

    /// Takes back all that was appended.
    pub fn clear(&mut self) {
        self.used = 0;
        self.append(|_| {});
    }

    /// Appends what `write` puts, and only then lets a reader see it.
    #[inline(always)]
    pub fn append(&mut self, write: impl FnOnce(&mut Filler<'_>)) {
        let mut filler = Filler { room: self.room, filled: self.used };
        write(&mut filler);
        self.used = filler.filled;
        if let Some(published) = self.published {
            published.store((self.used as u32).to_le(), Ordering::Release);
        }
    }
}

/// Encodes the notes that the file starts with, so that creating it need not allocate.
pub(crate) fn prepare(settings: &Settings) {
    let mut first = Vec::new();
    Note::Launched(settings.launch.clone()).encode(&mut first);
    Note::Seed(settings.circumstances.hash_seed).encode(&mut first);
    Note::Epoch(settings.circumstances.epoch).encode(&mut first);
    if settings.circumstances.has_spurious {
        Note::Spurious.encode(&mut first);
    }
    if settings.is_scheduled {
        Note::Counted(settings.circumstances.families.clone()).encode(&mut first);
    }
    if !settings.circumstances.watches.is_empty() {
        Observation::Watches(settings.circumstances.watches.clone()).encode(&mut first);
    }
    *hold(&STORE) = State::Unopened(first.leak());
}

/// The next `N` bytes of a chunk.
pub(crate) struct Window<'a, const N: usize> {
    room: &'a mut [u8; N],
    used: &'a mut usize,
    published: &'static AtomicU32,
}

impl<const N: usize> Window<'_, N> {
    /// As [`Chunk::append`].
    #[inline(always)]
    pub fn fill(self, write: impl FnOnce(&mut Filler<'_>)) {
        let (used, mut filler) = (*self.used, Filler { room: self.room, filled: 0 });
        write(&mut filler);
        *self.used = used + filler.filled;
        self.published.store((*self.used as u32).to_le(), Ordering::Release);
    }
}

/// A fresh block of `size` bytes or more, unless the recording has stopped.
pub(crate) fn allocate(block: Block, stream: u32, size: usize) -> Option<Chunk> {
    with_store(|store| {
        if store.stopped {
            return None;
        }
        store.space.allocate(block, stream, size).inspect_err(|error| store.stop(error)).ok()
    })?
}

pub(crate) fn note(note: &Note) {
    with_store(|store| store.note(note));
}

/// Writes a note of which a run may have any number, outside the room kept for its ending.
pub(crate) fn note_apart(note: &Note) {
    let mut bytes = Vec::new();
    note.encode(&mut bytes);
    append_apart(&bytes);
}

pub(crate) fn observe(observation: &Observation) {
    let mut bytes = Vec::new();
    observation.encode(&mut bytes);
    append_apart(&bytes);
}

fn append_apart(note: &[u8]) {
    if let Some(mut chunk) = allocate(Block::Notes, 0, note.len()) {
        chunk.append(|out| out.put(note));
    }
}

/// Writes an `observation` without text from a signal handler. It neither allocates nor waits long,
/// since this very thread may hold the store.
pub(crate) fn observe_in_handler(observation: &Observation) {
    const TRIES: u32 = 1000;
    let attempt = |_| STORE.try_lock().inspect_err(|_| std::thread::yield_now()).ok();
    if let Some(State::Open(store)) = (0..TRIES).find_map(attempt).as_deref_mut()
        && store.notes.has_room(format::encode::MAX_RECORD)
    {
        store.notes.append(|out| observation.encode(out));
    }
}

fn with_store<R>(action: impl FnOnce(&mut Store) -> R) -> Option<R> {
    let settings = settings::get()?;
    let mut state = hold(&STORE);
    if let State::Unopened(first) = *state {
        *state = Store::create(settings, first).map(State::Open).unwrap_or_else(|error| {
            let path = settings.path.display();
            complain(format_args!("cannot record to {path}: {error}; the program goes on"));
            State::Closed
        });
    }
    match &mut *state {
        State::Open(store) => Some(action(store)),
        State::Unopened(_) | State::Closed => None,
    }
}

impl Store {
    fn create(settings: &Settings, first: &[u8]) -> io::Result<Store> {
        // A new file rather than the old one emptied: another process may have that one mapped.
        match fs::metadata(&settings.path) {
            Ok(old) if old.is_file() => fs::remove_file(&settings.path)?,
            Ok(_) => return Err(io::Error::other("it is not a regular file")),
            Err(_) => {}
        }
        let file = File::create_new(&settings.path)?;
        // An empty file says that nothing was recorded, where a part of one would look foreign.
        let start = os::extend_and_map(&file, 0, GRAIN).inspect_err(|_| drop(file.set_len(0)))?;
        let (header, free) = start.split_at_mut(HEADER_SIZE);
        header.copy_from_slice(&format::header(format::VERSION, false));
        let mut space = Space { file, mapped: GRAIN as u64, limit: settings.limit, free };
        space.allocate(Block::Run, 0, 0)?;

        let mut notes = space.allocate(Block::Notes, 0, first.len() + ROOM_FOR_NOTES)?;
        notes.append(|out| out.put(first));
        Ok(Store { space, notes, stopped: false })
    }

    fn note(&mut self, note: &Note) {
        let mut bytes = Vec::new();
        note.encode(&mut bytes);
        if self.notes.has_room(bytes.len()) {
            self.notes.append(|out| out.put(&bytes));
        }
    }

    fn stop(&mut self, error: &io::Error) {
        self.stopped = true;
        complain(format_args!("the recording stops here: {error}; the program goes on"));
        self.note(&Note::Stopped(format!("the recording stopped: {error}")));
    }
}

impl Space {
    fn allocate(&mut self, block: Block, stream: u32, size: usize) -> io::Result<Chunk> {
        let size = size.next_multiple_of(size_of::<u32>());
        // The second header is for the block that will cover what is left of this mapping.
        let needed = size + 2 * BLOCK_HEADER_SIZE;
        if self.free.len() < needed {
            self.grow(needed)?;
        }
        Ok(self.carve(block, stream, size))
    }

    fn grow(&mut self, needed: usize) -> io::Result<()> {
        let growth = (self.mapped as usize).min(LARGEST_GROWTH);
        let allowed = self.limit.saturating_sub(self.mapped);
        let size = growth.min(allowed as usize).max(needed).next_multiple_of(GRAIN);
        if size as u64 > allowed {
            let (megabytes, variable) = (self.limit >> 20, format::variable::LIMIT);
            return Err(io::Error::other(format!("it reached {megabytes} MB (see {variable})")));
        }
        let fresh = os::extend_and_map(&self.file, self.mapped, size)?;
        self.carve(Block::Unused, 0, self.free.len() - BLOCK_HEADER_SIZE);
        self.mapped += size as u64;
        self.free = fresh;
        Ok(())
    }

    fn carve(&mut self, block: Block, stream: u32, size: usize) -> Chunk {
        let (header, rest) = take(&mut self.free).split_at_mut(BLOCK_HEADER_SIZE);
        let (room, rest) = rest.split_at_mut(size);
        self.free = rest;
        let header = os::as_words(header);
        header[1].store(stream.to_le(), Ordering::Relaxed);
        header[2].store((size as u32).to_le(), Ordering::Relaxed);
        // The tag comes last: until it is there, the file ends here.
        header[0].store((block as u32).to_le(), Ordering::Release);
        Chunk { room, used: 0, published: Some(&header[3]) }
    }
}

/// Ends the recording as [`end_run`] would, but lets the program go on.
pub(crate) fn end_recording(note: &Note) {
    self::note(note);
    // Threads still hold blocks of the file.
    std::mem::forget(std::mem::replace(&mut *hold(&STORE), State::Closed));
}

/// Says in the recording why the program goes no further, and ends it.
pub(crate) fn end_run(note: &Note) -> ! {
    self::note(note);
    os::end_process(format::ENDED_BY_RECORDER)
}
