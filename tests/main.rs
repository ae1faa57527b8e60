//! End-to-end scenarios: each runs the `rdbg` binary as a user would.

mod annotate;
mod annotations;
mod arc;
mod bugs;
mod build;
mod dap;
mod dependencies;
mod ecosystem;
mod endings;
mod explore;
mod fidelity;
mod fuzz;
mod limits;
mod manual;
mod net;
mod outputs;
mod paper;
mod prompt;
mod properties;
mod recordings;
mod reports;
mod support;
mod terminal;
mod views;
