//! End-to-end scenarios: each runs the `rdbg` binary as a user would.

mod build;
mod fidelity;
mod net;
mod support;
