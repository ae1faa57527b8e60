//! The text of a model file, however it was encoded, and errors that point into it.

use std::fmt::Display;
use std::path::Path;

use anyhow::{Error, Result, anyhow};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use rdbg::session::nearest;

pub struct Source<'a> {
    path: &'a Path,
    /// With `\n` for every line ending.
    pub text: String,
}

impl<'a> Source<'a> {
    /// Decodes by the byte-order mark, the zero bytes of UTF-16 or the XML declaration, and
    /// otherwise as UTF-8. A code page that the file does not name is never guessed.
    pub fn decode(path: &'a Path, bytes: &[u8]) -> Result<Self> {
        let (encoding, mark) = match (Encoding::for_bom(bytes), bytes) {
            (Some(found), _) => found,
            (None, [1..=127, 0, _, 0, ..]) => (UTF_16LE, 0),
            (None, [0, 1..=127, 0, ..]) => (UTF_16BE, 0),
            (None, _) => (declared_encoding(path, bytes)?, 0),
        };
        let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        let source = Source { path, text: text.replace("\r\n", "\n").replace('\r', "\n") };
        if !is_malformed {
            return Ok(source);
        }
        if !source.text.trim_start().starts_with(['{', '<']) {
            return Err(not_a_model(path));
        }
        let offset = source.text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
        Err(source
            .error(offset, format!("this is not {}; save the file as UTF-8", encoding.name())))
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

/// Suggests the candidate that `wrong` is most likely a slip for.
pub fn did_you_mean<'a>(
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    nearest(wrong, candidates).map(|name| format!("did you mean `{name}`?"))
}

pub fn not_a_model(path: &Path) -> Error {
    anyhow!(
        "{} is not a model: an event structure is a JSON object, and a net is PNML",
        path.display()
    )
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
