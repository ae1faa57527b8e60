//! The source of what runs inside the program, which an installed `rdbg` compiles with the user's
//! compiler.
//!
//! The folders under `embedded` are links, which `cargo package` follows. So the CLI carries the
//! recorder's source without linking the recorder.

use include_dir::{Dir, include_dir};

/// The crate `rdbg-format`.
pub static FORMAT: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/embedded/format");

/// The crate `rdbg-runtime`.
pub static RUNTIME: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/embedded/runtime");

/// The crates that stand in for others.
pub static FACADES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/embedded/facade");
