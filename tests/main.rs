//! End-to-end scenarios: each runs the `rdbg` binary as a user would.

mod annotate;
mod build;
mod dap;
mod fidelity;
mod net;
mod properties;
mod support;
