//! Adds notes to an open file in place, which takes no time to speak of however large it is.

use std::io::{self, Read, Seek, SeekFrom, Write};

use super::Note;
use rdbg_format::{self as format, BLOCK_HEADER_SIZE, Block, HEADER_SIZE};

/// Appends `notes` to the run in `file`, as a program that has ended left it.
pub fn amend(mut file: impl Read + Write + Seek, notes: &[Note]) -> io::Result<()> {
    let mut header = [0; HEADER_SIZE];
    file.read_exact(&mut header)?;
    if !(1..=format::VERSION).any(|version| header == format::header(version, false)) {
        return Err(io::ErrorKind::InvalidData.into());
    }
    let mut end = HEADER_SIZE as u64;
    loop {
        let mut words = [[0; size_of::<u32>()]; 3];
        file.read_exact(words.as_flattened_mut())?;
        let [tag, _, size] = words.map(u32::from_le_bytes);
        if tag == 0 {
            break;
        }
        end = file.seek(SeekFrom::Start(end + BLOCK_HEADER_SIZE as u64 + u64::from(size)))?;
    }

    let mut contents = Vec::new();
    notes.iter().for_each(|note| note.encode(&mut contents));
    let size = contents.len() as u32;
    contents.extend([0; BLOCK_HEADER_SIZE]);
    // The block's header comes last: until it is there, the file ends where it did.
    file.seek(SeekFrom::Start(end + BLOCK_HEADER_SIZE as u64))?;
    file.write_all(&contents)?;
    file.seek(SeekFrom::Start(end))?;
    file.write_all([Block::Notes as u32, 0, size, size, 0].map(u32::to_le_bytes).as_flattened())
}
