//! `rdbg dap`: the debugger behind an editor.

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Args;

/// Serve an editor over the Debug Adapter Protocol, on the standard streams
#[derive(Args)]
pub struct Dap {}

impl Dap {
    pub fn run(self) -> Result<ExitCode> {
        ensure!(
            !io::stdin().is_terminal(),
            "`rdbg dap` is for an editor to start; on a terminal, use `rdbg debug`"
        );
        crate::dap::serve();
        Ok(ExitCode::SUCCESS)
    }
}
