//! `rdbg net states`: the reachable states, and the single moves between them.

use std::io::Write;
use std::iter::repeat_n;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use rdbg_theory::{Behaviour, StateSpace};

use super::{Limit, Subject, braces, refusal};
use crate::models::json;
use crate::{output, text};

/// List the reachable states and the moves between them
#[derive(Args)]
pub struct States {
    /// A model (.json, .pnml) or a recording
    file: PathBuf,
    /// Print {"states": [[name, …], …], "moves": [[from, label, to], …]}
    #[arg(long)]
    json: bool,
}

/// The events of a configuration or the marked places of a marking, each with its count.
type Members<'a> = Vec<(&'a str, u32)>;

impl States {
    pub fn run(self, limit: Limit) -> Result<()> {
        let subject = Subject::open(&self.file)?;
        let limit = limit.of(&subject);
        match &subject {
            Subject::Structure(rpes) => self.print(
                &rpes.configurations(limit).map_err(refusal)?,
                |x| x.ones().map(|e| (&*rpes.events()[e], 1)).collect(),
                |taken| taken.label(rpes.events()),
            ),
            Subject::Net(net) => {
                let labels = net.labels();
                let places = || net.places.iter().map(|place| &*place.name);
                self.print(
                    &net.reachable_markings(limit).map_err(refusal)?,
                    |marking| places().zip(marking.iter().copied()).filter(|s| s.1 > 0).collect(),
                    |t| labels[t].clone(),
                )
            }
        }
    }

    fn print<'a, B: Behaviour>(
        &self,
        space: &StateSpace<B>,
        members: impl Fn(&B::State) -> Members<'a>,
        label: impl Fn(B::Move) -> String,
    ) -> Result<()> {
        let states = space.states.iter().map(|state| {
            let mut members = members(state);
            members.sort_unstable();
            members
        });
        let moves = space.moves.iter().map(|&(from, taken, to)| (from, label(taken), to));
        output::write(None, |out| match self.json {
            true => write_json(states, moves, out),
            false => write_text(states, moves, out),
        })
    }
}

fn write_json<'a>(
    states: impl Iterator<Item = Members<'a>> + Clone,
    moves: impl Iterator<Item = (usize, String, usize)>,
    out: &mut dyn Write,
) -> Result<()> {
    const MOST_REPEATS: u64 = 10_000_000;
    let repeats: u64 = states.clone().flatten().map(|(_, tokens)| u64::from(tokens) - 1).sum();
    ensure!(
        repeats <= MOST_REPEATS,
        "JSON repeats a place for each further token, at most {MOST_REPEATS} times in all, \
         and these states need {repeats}; leave out `--json`"
    );
    let repeated = |members: Members<'a>| {
        Vec::from_iter(members.into_iter().flat_map(|(name, count)| repeat_n(name, count as usize)))
    };
    writeln!(out, "{{")?;
    json::list(out, "states", states.map(repeated))?;
    writeln!(out, ",")?;
    json::list(out, "moves", moves)?;
    Ok(writeln!(out, "\n}}")?)
}

fn write_text<'a>(
    states: impl ExactSizeIterator<Item = Members<'a>>,
    moves: impl ExactSizeIterator<Item = (usize, String, usize)>,
    out: &mut dyn Write,
) -> Result<()> {
    writeln!(out, "states: {}, moves: {}", states.len(), moves.len())?;
    let width = (states.len() - 1).to_string().len();
    let mut moves = moves.peekable();
    for (index, members) in states.enumerate() {
        let mut line = format!("{index:width$}  {}", braces(members));
        while let Some((_, label, to)) = moves.next_if(|&(from, ..)| from == index) {
            line += &format!("  {label} → {to}");
        }
        writeln!(out, "{}", text::inert(line))?;
    }
    Ok(())
}
