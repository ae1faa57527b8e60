//! The `rdbg` command.

#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod build;
mod commands;
mod export;
mod models;
mod output;
mod text;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A reversible debugger for multi-threaded Rust programs.
#[derive(Parser)]
#[command(name = "rdbg", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Build(Box<commands::build::Build>),
    Export(commands::export::Export),
    Net(commands::net::Net),
}

impl Command {
    fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Command::Build(command) => command.run(),
            Command::Export(command) => command.run(),
            Command::Net(command) => command.run(),
        }
    }
}

fn main() -> ExitCode {
    rdbg::recorder::process::opt_out();
    match build::serve_cargo().unwrap_or_else(|| Cli::parse().command.run()) {
        Ok(status) => status,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            text::report(&error);
            ExitCode::from(2)
        }
    }
}
