//! The `rdbg` command.

#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod build;
mod commands;
mod dap;
mod export;
mod gdb;
mod input;
mod models;
mod opening;
mod output;
mod paths;
mod progress;
mod prompt;
mod recordings;
mod run;
mod signals;
mod suite;
mod text;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// A reversible debugger for multi-threaded Rust programs.
#[derive(Parser)]
#[command(name = "rdbg", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Test(Box<commands::test::Test>),
    Record(Box<commands::record::Record>),
    Debug(Box<commands::debug::Debug>),
    Explore(Box<commands::explore::Explore>),
    Replay(Box<commands::replay::Replay>),
    Diff(commands::diff::Diff),
    Info(commands::info::Info),
    Export(Box<commands::export::Export>),
    View(Box<commands::view::View>),
    Build(Box<commands::build::Build>),
    Net(commands::net::Net),
    Dap(commands::dap::Dap),
    Completions(commands::completions::Completions),
}

impl Command {
    fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Command::Test(command) => command.run(),
            Command::Record(command) => command.run(),
            Command::Debug(command) => command.run(),
            Command::Explore(command) => command.run(),
            Command::Replay(command) => command.run(),
            Command::Diff(command) => command.run(),
            Command::Info(command) => command.run(),
            Command::Build(command) => command.run(),
            Command::Export(command) => command.run(),
            Command::View(command) => command.run(),
            Command::Net(command) => command.run(),
            Command::Dap(command) => command.run(),
            Command::Completions(command) => command.run(Cli::command()),
        }
    }
}

fn main() -> ExitCode {
    signals::keep_exit_statuses();
    let is_record = std::env::args_os().nth(1).is_some_and(|command| command == "record");
    let own_error = ExitCode::from(if is_record { commands::record::OWN_ERROR } else { 2 });
    let run = || match Cli::try_parse() {
        Ok(cli) => cli.command.run(),
        Err(usage) => {
            usage.print()?;
            Ok(if usage.use_stderr() { own_error } else { ExitCode::SUCCESS })
        }
    };
    match build::serve_cargo().unwrap_or_else(run) {
        Ok(status) => status,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            text::report(&error);
            own_error
        }
    }
}
