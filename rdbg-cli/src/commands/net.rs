//! `rdbg net`: the paper's theory, applied to a model or a recording.

mod check;
mod convert;
mod equiv;
mod states;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Error, Result, anyhow};
use clap::{Args, Subcommand};
use rdbg_theory::{self as theory, Rpes, TooManyStates};

use super::export::open;
use crate::models::{self, Contents};

/// Check, list, convert and compare event structures and Petri nets
#[derive(Args)]
pub struct Net {
    #[command(subcommand)]
    command: Command,
    /// Give up past this many states [default: 100000, less for over 500 events or places]
    #[arg(long, global = true, value_name = "STATES", value_parser = clap::value_parser!(u32).range(1..))]
    limit: Option<u32>,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Check),
    States(states::States),
    Convert(convert::Convert),
    Equiv(equiv::Equiv),
}

impl Net {
    pub fn run(self) -> Result<ExitCode> {
        let limit = Limit(self.limit);
        match self.command {
            Command::Check(command) => command.run(limit)?,
            Command::States(command) => command.run(limit)?,
            Command::Convert(command) => command.run(limit)?,
            Command::Equiv(command) => return command.run(limit),
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// What a subcommand works on.
enum Subject {
    Structure(Rpes),
    Net(theory::Net),
}

impl Subject {
    fn open(file: &Path) -> Result<Subject> {
        Ok(match open(file, None)? {
            Contents::Structure(model) => Subject::Structure(models::close(&model)?),
            Contents::Net(net) => Subject::Net(net),
        })
    }
}

/// The user's bound on the states of a search, if there is one.
#[derive(Clone, Copy)]
struct Limit(Option<u32>);

impl Limit {
    /// A state costs time and memory in step with the model's size, so the default shrinks.
    fn of(self, subject: &Subject) -> usize {
        const STATES: usize = 100_000;
        const WIDTH: usize = 500;
        let width = match subject {
            Subject::Structure(rpes) => rpes.events().len(),
            Subject::Net(net) => net.places.len().max(net.transitions.len()),
        };
        self.0.map_or(STATES * WIDTH / width.max(WIDTH), |limit| limit as usize)
    }
}

/// The refusal of a search, with the way past it.
fn refusal(error: TooManyStates) -> Error {
    match error {
        TooManyStates::Limit(_) | TooManyStates::Moves(_) => {
            anyhow!("{error}; `--limit` raises that bound")
        }
        _ => error.into(),
    }
}

/// `{a, b}`, with `a×3` for a name that is there three times.
fn braces<'a>(members: impl IntoIterator<Item = (&'a str, u32)>) -> String {
    let member = |(name, count): (&str, u32)| match count {
        1 => name.to_owned(),
        _ => format!("{name}×{count}"),
    };
    format!("{{{}}}", members.into_iter().map(member).collect::<Vec<_>>().join(", "))
}
