//! `rdbg debug`: opens a recording, a model or a program at the prompt.

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use crate::build::Target;
use crate::opening::{Opened, Opening};
use crate::prompt::Prompt;

/// Debug a recording or a model, or record a program and debug that
#[derive(Args)]
#[command(mut_args(Target::described_as(
    "FILE|TARGET",
    "A recording, a model (.json, .pnml), a .rs file, or an executable built with the recorded types [default: the Cargo package here]"
)))]
pub struct Debug {
    #[command(flatten)]
    prompt: Prompt,
    #[command(flatten)]
    opening: Opening,
}

impl Debug {
    pub fn run(self) -> Result<ExitCode> {
        let script = self.prompt.script()?;
        match self.opening.open(self.prompt.json || !io::stdin().is_terminal())? {
            Opened::Recorded(mut recorded) => {
                recorded.speaks_json = self.prompt.json;
                recorded.session.hide_dependencies(!self.prompt.json);
                self.prompt.run(*recorded, script)?;
            }
            Opened::Structure(structure) => self.prompt.run(*structure, script)?,
            Opened::Net(game) => self.prompt.run(game, script)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
