//! `rdbg net equiv`: whether two models have the same states.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use clap::Args;
use rdbg_theory::{self as theory, Difference, Side, TooManyStates};
use serde_json::json;

use super::{Limit, Subject, braces, refusal};
use crate::{output, text};

/// Say whether two models have the same states (exit status 0) or not (1)
#[derive(Args)]
pub struct Equiv {
    /// A model (.json, .pnml) or a recording
    a: PathBuf,
    /// Another; events and transitions are matched by name
    b: PathBuf,
    /// Print {"equivalent", "state", "only_in"}
    #[arg(long)]
    json: bool,
}

impl Equiv {
    pub fn run(self, limit: Limit) -> Result<ExitCode> {
        let (a, b) = (Subject::open(&self.a)?, Subject::open(&self.b)?);
        // A net has the configurations of its structure, which are quicker to list.
        let (a, b) = structure(&a).zip(structure(&b)).unwrap_or((a, b));
        let limit = limit.of(&a).min(limit.of(&b));
        let difference =
            theory::difference(side(&a), side(&b), limit).map_err(|error| match error {
                TooManyStates::Limit(_) | TooManyStates::Moves(_) => {
                    anyhow!("cannot tell: {}", refusal(error))
                }
                _ => refusal(error),
            })?;
        let report = match &difference {
            None if self.json => json!({"equivalent": true}).to_string(),
            None => "equivalent: they have the same states".to_owned(),
            Some(difference) => self.describe(difference),
        };
        output::conclude(&format!("{report}\n"), ExitCode::from(u8::from(difference.is_some())))
    }

    fn describe(&self, Difference { in_first, state }: &Difference) -> String {
        let (has, lacks) = if *in_first { (&self.a, &self.b) } else { (&self.b, &self.a) };
        let (has, lacks) = (has.display().to_string(), lacks.display());
        if self.json {
            return json!({"equivalent": false, "state": state, "only_in": has}).to_string();
        }
        let state = braces(state.chunk_by(PartialEq::eq).map(|run| (&*run[0], run.len() as u32)));
        text::inert(format!("not equivalent: {has} reaches {state}, and {lacks} does not"))
    }
}

fn structure(subject: &Subject) -> Option<Subject> {
    match subject {
        Subject::Structure(rpes) => Some(Subject::Structure(rpes.clone())),
        Subject::Net(net) => net.to_rpes().ok().map(Subject::Structure),
    }
}

fn side(subject: &Subject) -> Side<'_> {
    match subject {
        Subject::Structure(rpes) => Side::Structure(rpes),
        Subject::Net(net) => Side::Net(net),
    }
}
