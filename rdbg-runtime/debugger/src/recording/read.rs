//! Reads open and sealed files, and trusts neither.

use std::io::{self, Read};

use crc32fast::Hasher;

use super::packer::Packer;
use super::{Note, Observation, Packed, Recording, Run, Symbol};
use rdbg_format::bytes::Cursor;
use rdbg_format::{self as format, BLOCK_HEADER_SIZE, Block, HEADER_SIZE, MAGIC, VERSION};

/// No block that rdbg writes is larger, packed or not.
const LARGEST_BLOCK: usize = 32 << 20;
/// LZ4 makes nothing smaller than one byte in this many.
const BEST_RATIO: usize = 255;

/// Why nothing at all could be read.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// The reader failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It has no bytes.
    #[error("it is empty; record the program again")]
    Empty,
    /// It does not start as a recording does.
    #[error("it is not an rdbg recording")]
    Foreign,
    /// A later rdbg wrote it.
    #[error(
        "it needs an rdbg that reads format version {0}, and this one reads {VERSION}; upgrade rdbg"
    )]
    Newer(u32),
    /// The damage comes before the first event.
    #[error("{0}, before its first event; record the program again")]
    Damaged(String),
}

struct Reader<R> {
    input: R,
    offset: u64,
    /// The checksum so far, if the file is sealed.
    checksum: Option<Hasher>,
    buffer: Vec<u8>,
    packer: Packer,
}

enum BlockError {
    Io(io::Error),
    Cut,
    Damaged,
}

impl Recording {
    /// Reads a file's bytes. After damage, it keeps the blocks that came before.
    pub fn read(mut input: impl Read) -> Result<Recording, ReadError> {
        let mut header = Vec::new();
        input.by_ref().take(HEADER_SIZE as u64).read_to_end(&mut header)?;
        if header.is_empty() {
            return Err(ReadError::Empty);
        }
        let version = header.strip_prefix(&MAGIC).ok_or(ReadError::Foreign)?.first_chunk();
        if let Some(version) = version.map(|&it| u32::from_le_bytes(it)).filter(|&it| it > VERSION)
        {
            return Err(ReadError::Newer(version));
        }
        let is = |sealed| (1..=VERSION).any(|version| header == format::header(version, sealed));
        let is_sealed = is(true);
        if !is_sealed && !is(false) {
            return Err(ReadError::Damaged("its header is damaged".into()));
        }
        let mut checksum = is_sealed.then(Hasher::new);
        checksum.iter_mut().for_each(|checksum| checksum.update(&header));

        let (buffer, packer) = Default::default();
        let mut reader = Reader { input, offset: HEADER_SIZE as u64, checksum, buffer, packer };
        let mut recording = Recording::default();
        let damage = loop {
            let offset = reader.offset;
            let result = reader.block(&mut recording);
            if !matches!(result, Ok(true)) {
                reader.flush(&mut recording);
            }
            match result {
                Ok(true) => {}
                Ok(false) if recording.runs.is_empty() => break "it holds no run".into(),
                Ok(false) => {
                    // As when two recordings are joined with `cat`.
                    let has_more = is_sealed && reader.input.take(1).read(&mut [0])? > 0;
                    let end = reader.offset;
                    recording.damage =
                        has_more.then(|| format!("it goes on after its end, at byte {end}"));
                    return Ok(recording);
                }
                Err(BlockError::Io(error)) => return Err(error.into()),
                Err(BlockError::Cut) => break format!("it is cut short after byte {offset}"),
                Err(BlockError::Damaged) => break format!("it is damaged after byte {offset}"),
            }
        };
        if recording.runs.last().is_some_and(|run| run.streams.is_empty()) {
            recording.runs.pop();
        }
        // The run's own ending would vouch for events that are missing.
        let run = recording.runs.last_mut().ok_or_else(|| ReadError::Damaged(damage.clone()))?;
        run.notes.insert(0, Note::Stopped("the rest of the recording is lost".into()));
        recording.damage = Some(damage);
        Ok(recording)
    }
}

impl<R: Read> Reader<R> {
    /// Adds the next block to `recording`, and tells whether more follow.
    fn block(&mut self, recording: &mut Recording) -> Result<bool, BlockError> {
        self.fill(BLOCK_HEADER_SIZE)?;
        let (words, _) = self.buffer.as_chunks();
        let [tag, stream, size, used, checksum] =
            [0, 1, 2, 3, 4].map(|index| u32::from_le_bytes(words[index]));
        let (size, used) = (size as usize, used as usize);
        match &mut self.checksum {
            Some(sum) => sum.update(&self.buffer[..BLOCK_HEADER_SIZE - size_of::<u32>()]),
            // A block gets its size before its tag, but no contents.
            None if tag == 0 && used == 0 => return Ok(false),
            None if checksum != 0 => return Err(BlockError::Damaged),
            None => {}
        }
        if size.max(used) > LARGEST_BLOCK || used > size * BEST_RATIO {
            return Err(BlockError::Damaged);
        }
        self.fill(size)?;
        let contents = match &mut self.checksum {
            Some(sum) => {
                sum.update(&self.buffer);
                (sum.clone().finalize() == checksum)
                    .then(|| Packed { bytes: self.buffer.clone(), size: used })
            }
            None if tag == Block::Events as u32 && (1..=size).contains(&used) => {
                let run = recording.runs.last_mut().ok_or(BlockError::Damaged)?;
                self.packer.add(run, stream, &self.buffer[..used]);
                return Ok(true);
            }
            None => self.buffer.get(..used).map(Packed::new),
        };
        if tag == Block::Run as u32 {
            self.flush(recording);
        }
        contents
            .and_then(|contents| add(recording, tag, stream, contents))
            .ok_or(BlockError::Damaged)
    }

    fn flush(&mut self, recording: &mut Recording) {
        if let Some(run) = recording.runs.last_mut() {
            self.packer.flush(run);
        }
    }

    fn fill(&mut self, size: usize) -> Result<(), BlockError> {
        self.buffer.clear();
        let read = self.input.by_ref().take(size as u64).read_to_end(&mut self.buffer);
        self.offset += read.map_err(BlockError::Io)? as u64;
        if self.buffer.len() == size { Ok(()) } else { Err(BlockError::Cut) }
    }
}

fn add(recording: &mut Recording, tag: u32, stream: u32, contents: Packed) -> Option<bool> {
    use Block::*;
    let blocks = [Run, Notes, Events, Source, Unused, Seal, Addresses, Symbols];
    match blocks.into_iter().find(|&it| it as u32 == tag)? {
        Seal => return Some(false),
        Run => recording.runs.push(self::Run::default()),
        // The process may have ended before it wrote anything into a block.
        _ if contents.size == 0 => {}
        Unused => {}
        Events => recording.runs.last_mut()?.streams.entry(stream).or_default().push(contents),
        Notes => {
            let bytes = contents.unpack()?;
            let mut bytes = Cursor(&bytes);
            // A note is far larger in memory, and real ones do not pack into less than a byte each.
            let mut allowed = 0..contents.bytes.len();
            while !bytes.0.is_empty() {
                allowed.next()?;
                let run = recording.runs.last_mut()?;
                match bytes.0[0] {
                    ..Observation::FIRST_TAG => run.notes.push(Note::decode(&mut bytes)?),
                    _ => run.observations.push(Observation::decode(&mut bytes)?),
                }
            }
        }
        Addresses => {
            let bytes = contents.unpack()?;
            let mut bytes = Cursor(&bytes);
            while !bytes.0.is_empty() {
                recording.runs.last_mut()?.addresses.push(bytes.varint()?.try_into().ok()?);
            }
        }
        Symbols => {
            let bytes = contents.unpack()?;
            let mut bytes = Cursor(&bytes);
            // As with notes, real ones do not pack into less than a byte each.
            let mut allowed = 0..contents.bytes.len();
            while !bytes.0.is_empty() {
                let address = allowed.next().and(bytes.varint())?.try_into().ok()?;
                let symbols = bytes.list(|bytes| allowed.next().and(Symbol::decode(bytes)))?;
                recording.runs.last_mut()?.symbols.insert(address, symbols);
            }
        }
        Source => {
            let bytes = contents.unpack()?;
            let mut bytes = Cursor(&bytes);
            recording.sources.insert(bytes.text()?.into(), bytes.text()?.into());
        }
    }
    Some(true)
}
