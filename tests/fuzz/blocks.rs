//! A recording as a list of blocks, to be changed and written again with the right checksums.

use fastrand::Rng;
use rdbg::format::{MAGIC, VERSION};
use rdbg::history::History;
use rdbg::recording::Recording;

use super::mutate;

pub const RUN: u32 = 1;
pub const NOTES: u32 = 2;
pub const EVENTS: u32 = 3;
pub const SOURCE: u32 = 4;
const SEAL: u32 = 6;

#[derive(Clone)]
pub struct Block {
    pub tag: u32,
    pub stream: u32,
    pub contents: Vec<u8>,
}

#[derive(Clone)]
pub struct Blocks(pub Vec<Block>);

impl Blocks {
    /// Those of a sound file, open or sealed.
    pub fn of(file: &[u8]) -> Blocks {
        let (is_sealed, mut rest, mut blocks) = (file[12] == 1, &file[16..], Vec::new());
        loop {
            let (words, _) = rest.split_off(..20).unwrap().as_chunks();
            let [tag, stream, size, used] = [0, 1, 2, 3].map(|it| u32::from_le_bytes(words[it]));
            if tag == 0 || tag == SEAL {
                return Blocks(blocks);
            }
            let bytes = rest.split_off(..size as usize).unwrap();
            let contents = match is_sealed {
                true => lz4_flex::block::decompress(bytes, used as usize).unwrap(),
                false => bytes[..used as usize].to_vec(),
            };
            blocks.push(Block { tag, stream, contents });
        }
    }

    /// The file as a killed program leaves it.
    pub fn open(&self) -> Vec<u8> {
        let mut file = header(false);
        for Block { tag, stream, contents } in &self.0 {
            let size = contents.len() as u32;
            file.extend([*tag, *stream, size, size, 0].map(u32::to_le_bytes).as_flattened());
            file.extend(contents);
        }
        file.extend([0; 20]);
        file
    }

    /// The file as `rdbg record` leaves it.
    pub fn sealed(&self) -> Vec<u8> {
        self.sealed_claiming(|block| block.contents.len() as u32)
    }

    /// The same, where each block says that it unpacks to `size`.
    pub fn sealed_claiming(&self, size: impl Fn(&Block) -> u32) -> Vec<u8> {
        let (mut file, mut checksum) = (header(true), crc32fast::Hasher::new());
        checksum.update(&file);
        for block in self.0.iter().chain([&Block { tag: SEAL, stream: 0, contents: Vec::new() }]) {
            let packed = lz4_flex::block::compress(&block.contents);
            let words = [block.tag, block.stream, packed.len() as u32, size(block)];
            let words = words.map(u32::to_le_bytes).concat();
            checksum.update(&words);
            checksum.update(&packed);
            file.extend([words, checksum.clone().finalize().to_le_bytes().into(), packed].concat());
        }
        file
    }

    /// Piles up changes that leave every record readable, and the events nonsense.
    pub fn drift(&mut self, dice: &mut Rng) {
        for _ in 0..dice.usize(..100) {
            let mut next = self.clone();
            let events = next.0.iter_mut().filter(|block| block.tag == EVENTS);
            let block = dice.choice(events.collect::<Vec<_>>()).unwrap();
            change_code(dice, &mut block.contents);
            let history = History::of(&Recording::read(&next.open()[..]).unwrap());
            if history.runs().all(|run| !history.run(run).has_gaps) {
                *self = next;
            }
        }
    }

    pub fn mutate(&mut self, dice: &mut Rng) {
        let blocks = &mut self.0;
        let (mut one, other) = (dice.usize(..blocks.len()), dice.usize(..blocks.len()));
        if ![EVENTS, NOTES].contains(&blocks[one].tag) {
            one = dice.usize(..blocks.len());
        }
        match dice.u8(..24) {
            0 if blocks.len() > 1 => drop(blocks.remove(one)),
            1 => blocks.insert(other, Block { stream: dice.u32(..8), ..blocks[one].clone() }),
            2 => blocks.swap(one, other),
            3 => blocks[one].tag = dice.u32(..8),
            4 => blocks.truncate(one + 1),
            5..10 => mutate::bytes(dice, &mut blocks[one].contents),
            _ => change_code(dice, &mut blocks[one].contents),
        }
    }
}

fn header(is_sealed: bool) -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes(), &u32::from(is_sealed).to_le_bytes()].concat()
}

/// Changes a kind, a class, a slot or a small number, so that the records often still decode.
fn change_code(dice: &mut Rng, bytes: &mut [u8]) {
    let is_text = |at: usize| bytes[at..].iter().take(3).all(|byte| (b' '..b'{').contains(byte));
    let codes = (0..bytes.len()).filter(|&at| bytes[at] < 0x80 && !is_text(at));
    if let Some(at) = dice.choice(codes.collect::<Vec<_>>()) {
        let near = bytes[at].wrapping_add_signed(dice.i8(-2..=2));
        let choices = [near, dice.u8(..12), dice.u8(..0x80)];
        bytes[at] = super::pick(dice, &choices);
    }
}
