//! `rdbg net convert`: the paper's translations.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum};
use rdbg_theory::{Model, Net, OccurrenceNet, PreCausalNet, Rpes};

use super::{Limit, Subject, refusal};
use crate::commands::export::{UndoRule, check_output, open};
use crate::models::{self, Contents, json, pnml};
use crate::output;

/// Translate between event structures, causal nets and occurrence nets
#[derive(Args)]
pub struct Convert {
    /// A model (.json, .pnml) or a recording
    file: PathBuf,
    /// What to make of it
    #[arg(long)]
    to: Class,
    /// Write here instead of to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// First let every conflict be inherited along causality
    #[arg(long)]
    hereditary: bool,
    /// First replace the model's rules for when an event can be undone
    #[arg(long)]
    undo: Option<UndoRule>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Class {
    /// An event structure, as JSON
    Pes,
    /// A pre-causal, causal or reversible causal net, as PNML
    Cn,
    /// An occurrence net, as PNML
    On,
    /// A conflict-saturated net, as PNML
    Saturated,
}

impl Convert {
    pub fn run(self, limit: Limit) -> Result<()> {
        check_output(&self.file, self.output.as_deref())?;
        let contents = match open(&self.file, self.undo)? {
            contents if self.undo.is_none() && !self.hereditary => contents,
            contents => {
                let model = contents.into_model()?;
                let model = Model { hereditary: model.hereditary || self.hereditary, ..model };
                Contents::Structure(UndoRule::apply(self.undo, model))
            }
        };
        output::write(self.output.as_deref(), |out| self.write(contents, limit, out))
    }

    fn write(&self, contents: Contents, limit: Limit, out: &mut dyn Write) -> Result<()> {
        let net = match (self.to, contents) {
            (Class::Pes, contents) => {
                let model = contents.into_model()?;
                translatable(&model)?;
                return json::write(&model, out);
            }
            (Class::On, Contents::Net(net)) if OccurrenceNet::new(&net).is_ok() => net,
            (Class::On, contents) => occurrence_net(causal_net(contents)?)?,
            (Class::Cn, contents) => causal_net(contents)?,
            (Class::Saturated, Contents::Net(net)) => saturated(net, limit)?,
            (Class::Saturated, contents) => saturated(causal_net(contents)?, limit)?,
        };
        pnml::write(&net, out)
    }
}

fn translatable(model: &Model) -> Result<Rpes> {
    let rpes = models::close(model)?;
    let class = if rpes.reversible.is_clear() { "a pPES" } else { "an rPES" };
    rpes.check_translatable().with_context(|| format!("cannot convert what is not {class}"))?;
    Ok(rpes)
}

fn causal_net(contents: Contents) -> Result<Net> {
    let rpes = match contents {
        Contents::Structure(model) => translatable(&model)?,
        Contents::Net(net) => {
            let rpes = models::structure_of(&net)?;
            if !rpes.reversible.is_clear() || PreCausalNet::new(net.clone()).is_ok() {
                return Ok(net);
            }
            rpes
        }
    };
    pnml::check_size(&rpes)?;
    Ok(rpes.to_net())
}

fn occurrence_net(causal: Net) -> Result<Net> {
    if let Some(&forward) = causal.backward_transitions().values().next() {
        bail!(
            "an occurrence net cannot express undoing, and `{}` is reversible; \
             `--undo none` converts the forward part",
            causal.transitions[forward].name
        );
    }
    Ok(PreCausalNet::new(causal)?.to_occurrence_net()?)
}

fn saturated(net: Net, limit: Limit) -> Result<Net> {
    let limit = limit.of(&Subject::Net(net.clone()));
    net.saturate(limit).map_err(refusal)?.context("only a single-execution net can be saturated")
}
