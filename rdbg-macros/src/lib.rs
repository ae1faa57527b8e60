//! The `#[rdbg::trace]` attribute.
