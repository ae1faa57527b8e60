//! `rdbg net check`: the classes that a model is in, and whether its undoing is causal.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rdbg_theory::{
    Net, OccurrenceNet, PreCausalNet, ReversibleCausalNet, Rpes, TooManyStates, Violation,
};
use serde::Serialize;

use super::{Limit, Subject, braces, refusal};
use crate::{output, text};

/// Say which of the paper's classes a model is in, and why not the others
#[derive(Args)]
pub struct Check {
    /// A model (.json, .pnml) or a recording
    file: PathBuf,
    /// Print {"classes": [{"name", "holds", "reason", "witness"}, …], "causal_undo", "prevention"}
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Report {
    classes: Vec<Verdict>,
    causal_undo: Verdict,
    /// A forward event that prevents another, if the model uses that extension.
    prevention: Option<[String; 2]>,
}

#[derive(Serialize)]
struct Verdict {
    name: &'static str,
    /// `None` if it cannot be told.
    holds: Option<bool>,
    reason: Option<String>,
    witness: Option<String>,
}

impl Check {
    pub fn run(self, limit: Limit) -> Result<()> {
        let subject = Subject::open(&self.file)?;
        let limit = limit.of(&subject);
        let (classes, rpes) = match subject {
            Subject::Structure(rpes) => (structure_classes(&rpes), Some(rpes)),
            Subject::Net(net) => {
                let rpes = net.to_rpes().ok();
                (net_classes(&net, rpes.as_ref(), limit), rpes)
            }
        };
        let prevention = rpes.as_ref().and_then(|rpes| {
            let (a, b) = rpes.forward.prevention.pairs().next()?;
            Some([a, b].map(|event| rpes.events()[event].clone()))
        });
        let report = Report { classes, causal_undo: causal_undo(rpes.as_ref(), limit), prevention };
        output::write(None, |out| match self.json {
            true => Ok(writeln!(out, "{}", serde_json::to_string_pretty(&report)?)?),
            false => report.write(out),
        })
    }
}

fn structure_classes(rpes: &Rpes) -> Vec<Verdict> {
    vec![
        Verdict::of("pPES", rpes.forward.check_ppes()),
        Verdict::of("PES", rpes.forward.check_pes()),
        Verdict::of("rPES", rpes.check_rpes()),
    ]
}

fn net_classes(net: &Net, rpes: Option<&Rpes>, limit: usize) -> Vec<Verdict> {
    let pre_causal = PreCausalNet::new(net.clone());
    let causal = pre_causal.as_ref().map_err(Clone::clone).and_then(PreCausalNet::check_causal);
    // The paper proves these of its classes, which spares a search that may be out of reach.
    let searched = |name, is_proved, search: fn(&Net, usize) -> _| match is_proved {
        true => Verdict::of(name, Ok(())),
        false => Verdict::searched(name, search(net, limit)),
    };
    let is_forward_only = rpes.is_some_and(|rpes| rpes.reversible.is_clear());
    let has_prevention = rpes.is_some_and(|rpes| rpes.forward.prevention.count() > 0);
    let is_saturated = causal.is_ok() && !has_prevention;
    vec![
        Verdict::of("pre-causal net", pre_causal.map(drop)),
        Verdict::of("causal net", causal),
        Verdict::of("reversible causal net", ReversibleCausalNet::new(net).map(drop)),
        Verdict::of("occurrence net", OccurrenceNet::new(net).map(drop)),
        searched("safe", rpes.is_some(), Net::check_safe),
        searched("single-execution", is_forward_only, Net::check_single_execution),
        searched("conflict-saturated", is_saturated, Net::check_conflict_saturated),
    ]
}

fn causal_undo(rpes: Option<&Rpes>, limit: usize) -> Verdict {
    const NAME: &str = "causal undoing";
    let Some(rpes) = rpes else {
        return Verdict::because(NAME, None, "the net has no event structure");
    };
    if rpes.reversible.is_clear() {
        return Verdict::because(NAME, Some(true), "nothing can be undone");
    }
    let run = rpes.out_of_order_run(limit).map(|run| {
        let Some((moves, state)) = run else { return Ok(()) };
        let moves: Vec<String> = moves.iter().map(|taken| taken.label(rpes.events())).collect();
        let mut state: Vec<_> = state.ones().map(|event| (&*rpes.events()[event], 1)).collect();
        state.sort_unstable();
        Err(Violation {
            condition: "undoing leads to a state that no forward run reaches",
            witness: format!("`{}` leads to {}", moves.join(" "), braces(state)),
        })
    });
    Verdict::searched(NAME, run)
}

impl Verdict {
    fn of(name: &'static str, check: Result<(), Violation>) -> Verdict {
        match check {
            Ok(()) => Verdict { name, holds: Some(true), reason: None, witness: None },
            Err(Violation { condition, witness }) => {
                Verdict { witness: Some(witness), ..Verdict::because(name, Some(false), condition) }
            }
        }
    }

    fn because(name: &'static str, holds: Option<bool>, reason: impl ToString) -> Verdict {
        Verdict { name, holds, reason: Some(reason.to_string()), witness: None }
    }

    fn searched(
        name: &'static str,
        search: Result<Result<(), Violation>, TooManyStates>,
    ) -> Verdict {
        match search {
            Ok(check) => Verdict::of(name, check),
            Err(error) => Verdict::because(name, None, refusal(error)),
        }
    }
}

impl Report {
    fn write(&self, out: &mut dyn Write) -> Result<()> {
        let verdicts = || self.classes.iter().chain([&self.causal_undo]);
        let width = verdicts().map(|verdict| verdict.name.len()).max().unwrap_or(0);
        for Verdict { name, holds, reason, witness } in verdicts() {
            let answer = holds.map_or("unknown", |holds| if holds { "yes" } else { "no" });
            let reason = reason.as_ref().map_or(String::new(), |reason| format!(": {reason}"));
            writeln!(out, "{name:width$}  {answer}{}", text::inert(reason))?;
            if let Some(witness) = witness {
                writeln!(out, "{:width$}      {}", "", text::inert(witness))?;
            }
        }
        if let Some([a, b]) = &self.prevention {
            let note =
                format!("Extended with prevention between forward events: `{a}` prevents `{b}`.");
            writeln!(out, "\n{}", text::inert(note))?;
        }
        Ok(())
    }
}
