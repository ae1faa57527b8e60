//! Files that the user names: opening them, and their text, however it was encoded.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;

use anyhow::{Context, Error, Result, anyhow, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use nix::fcntl::{FcntlArg, OFlag, fcntl};

use crate::paths;

/// The greatest size of a model or a script, in bytes.
const LARGEST_TEXT: u64 = 256 << 20;

/// Opens a file, or a pipe that has a writer, as the shell's `<(…)` has.
pub fn open(path: &Path) -> Result<BufReader<File>> {
    let (kind, shown) = (paths::require_existing(path)?.file_type(), path.display());
    ensure!(!kind.is_dir(), "{shown} is a folder; name a file");
    let failed = || format!("cannot read {shown}");
    // A plain `open` of a pipe would wait for a writer, perhaps for ever.
    let file = File::options().read(true).custom_flags(OFlag::O_NONBLOCK.bits()).open(path);
    let mut file = BufReader::new(file.with_context(failed)?);
    fcntl(file.get_ref(), FcntlArg::F_SETFL(OFlag::empty())).with_context(failed)?;
    let is_dry = kind.is_fifo() && file.fill_buf().with_context(failed)?.is_empty();
    ensure!(!is_dry, "{shown} is a pipe that nothing writes to; start its writer first");
    Ok(file)
}

/// The first `N` bytes of `path`, if it is a plain file: a pipe would lose them.
pub fn start<const N: usize>(path: &Path) -> Option<[u8; N]> {
    let mut start = [0; N];
    path.is_file().then(|| File::open(path))?.ok()?.read_exact(&mut start).ok()?;
    Some(start)
}

/// The text of a file, and errors that point into it.
pub struct Source<'a> {
    path: &'a Path,
    /// The file's text, with `\n` for every line ending.
    pub text: String,
    /// The encoding that it was taken to have, if some of it is not in that.
    violated: Option<&'static Encoding>,
}

impl<'a> Source<'a> {
    /// Decodes by the byte-order mark, the zero bytes of UTF-16 or the XML declaration, and
    /// otherwise as UTF-8. A code page that the file does not name is never guessed.
    pub fn read(path: &'a Path) -> Result<Self> {
        let (mut bytes, shown) = (Vec::new(), path.display());
        let read = open(path)?.take(LARGEST_TEXT + 1).read_to_end(&mut bytes);
        ensure!(
            read.with_context(|| format!("cannot read {shown}"))? as u64 <= LARGEST_TEXT,
            "{shown} is too large: a model or a script has at most {} MB",
            LARGEST_TEXT >> 20
        );
        let (encoding, mark) = match (Encoding::for_bom(&bytes), &bytes[..]) {
            (Some(found), _) => found,
            (None, [1..=127, 0, _, 0, ..]) => (UTF_16LE, 0),
            (None, [0, 1..=127, 0, ..]) => (UTF_16BE, 0),
            (None, _) => (declared_encoding(path, &bytes)?, 0),
        };
        let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        Ok(Source { path, text, violated: is_malformed.then_some(encoding) })
    }

    /// Refuses text that could not all be decoded.
    pub fn well_encoded(&self) -> Result<&Self> {
        let Some(encoding) = self.violated else { return Ok(self) };
        let offset = self.text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
        Err(self.error(offset, format!("this is not {}; save the file as UTF-8", encoding.name())))
    }

    /// An error at the byte `offset` of the text.
    pub fn error(&self, offset: usize, message: impl Display) -> Error {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
        self.error_at(line, column, message)
    }

    /// An error at a line and a column, both counted in characters from 1.
    pub fn error_at(&self, line: usize, column: usize, message: impl Display) -> Error {
        anyhow!("{}:{line}:{column}: {message}", self.path.display())
    }
}

/// The `encoding` of an XML declaration, read as ASCII, or else UTF-8.
fn declared_encoding(path: &Path, bytes: &[u8]) -> Result<&'static Encoding> {
    let declaration =
        bytes.strip_prefix(b"<?xml").and_then(|rest| rest.split(|&b| b == b'>').next());
    let declaration = String::from_utf8_lossy(declaration.unwrap_or_default());
    let after_key = declaration.split_once("encoding").map(|(_, rest)| rest);
    let Some(label) = after_key.and_then(|rest| rest.split(['"', '\'']).nth(1)) else {
        return Ok(UTF_8);
    };
    // A declaration that reads as ASCII is not in UTF-16, whatever it says.
    Encoding::for_label_no_replacement(label.as_bytes()).map(Encoding::output_encoding).ok_or_else(
        || anyhow!("{}:1:1: unknown encoding `{label}`; save the file as UTF-8", path.display()),
    )
}
