//! This crate's own source, which an installed `rdbg` compiles with the user's compiler.

use include_dir::{Dir, include_dir};

/// The runtime.
pub static RUNTIME: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/src");

/// The crates that stand in for `std`, `core`, `alloc` and `rdbg`.
pub static FACADES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/facade");
