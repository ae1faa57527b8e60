//! Writes a sealed file.

use std::io::{self, Write};

use crc32fast::Hasher;

use super::{Packed, Recording};
use rdbg_format::bytes::Put;
use rdbg_format::{self as format, Block};

const ADDRESSES_IN_A_BLOCK: usize = 256;

impl Recording {
    /// Writes every run and every source.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        let mut writer = Writer { out, checksum: Hasher::new() };
        writer.covered(&format::header(format::VERSION, true))?;
        for (path, text) in &self.sources {
            let mut bytes = Vec::new();
            bytes.string(path.as_bytes());
            bytes.string(text.as_bytes());
            writer.block(Block::Source, 0, &Packed::new(&bytes))?;
        }
        for run in &self.runs {
            let mut notes = Vec::new();
            run.notes.iter().for_each(|note| note.encode(&mut notes));
            run.observations.iter().for_each(|observation| observation.encode(&mut notes));
            writer.block(Block::Run, 0, &Packed::new(&[]))?;
            writer.block(Block::Notes, 0, &Packed::new(&notes))?;
            for part in Vec::from_iter(&run.symbols).chunks(ADDRESSES_IN_A_BLOCK) {
                let mut bytes = Vec::new();
                for &(&address, symbols) in part {
                    bytes.varint(address.into());
                    bytes.varint(symbols.len() as u64);
                    symbols.iter().for_each(|symbol| symbol.encode(&mut bytes));
                }
                writer.block(Block::Symbols, 0, &Packed::new(&bytes))?;
            }
            // Threads take turns, so that a file that is cut short keeps the start of each.
            let mut blocks: Vec<_> = (run.streams.iter())
                .flat_map(|(&stream, blocks)| blocks.iter().enumerate().map(move |it| (it, stream)))
                .collect();
            blocks.sort_by_key(|&((position, _), _)| position);
            for ((_, block), stream) in blocks {
                writer.block(Block::Events, stream, block)?;
            }
        }
        writer.block(Block::Seal, 0, &Packed::new(&[]))
    }
}

struct Writer<W> {
    out: W,
    checksum: Hasher,
}

impl<W: Write> Writer<W> {
    fn block(&mut self, block: Block, stream: u32, contents: &Packed) -> io::Result<()> {
        let header = [block as u32, stream, contents.bytes.len() as u32, contents.size as u32];
        self.covered(header.map(u32::to_le_bytes).as_flattened())?;
        self.checksum.update(&contents.bytes);
        self.out.write_all(&self.checksum.clone().finalize().to_le_bytes())?;
        self.out.write_all(&contents.bytes)
    }

    fn covered(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.checksum.update(bytes);
        self.out.write_all(bytes)
    }
}
