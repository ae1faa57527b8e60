//! What the debug information says about an address in a call stack.

use super::bytes::{Cursor, Put};

/// A function that an address is in, and the place in it. Inlining gives an address several.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Symbol {
    /// The function's path, demangled.
    pub function: String,
    /// The file's path, as `file!` would give it; empty if it is not known.
    pub file: String,
    /// The line, counted from 1; 0 if it is not known.
    pub line: u32,
    /// The column, likewise.
    pub column: u32,
}

#[doc(hidden)]
impl Symbol {
    pub fn encode(&self, out: &mut impl Put) {
        out.string(self.function.as_bytes());
        out.string(self.file.as_bytes());
        out.varint(self.line.into());
        out.varint(self.column.into());
    }

    pub fn decode(bytes: &mut Cursor<'_>) -> Option<Symbol> {
        Some(Symbol {
            function: bytes.text()?.into(),
            file: bytes.text()?.into(),
            line: bytes.varint()?.try_into().ok()?,
            column: bytes.varint()?.try_into().ok()?,
        })
    }
}
