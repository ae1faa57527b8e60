//! `rdbg export`: a recording or a model, in another format.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use rdbg::theory::{Event, Model, Undo};

use crate::export::dot;
use crate::models::{self, Contents, json, pnml};
use crate::{output, paths, recordings};

/// Write a recording or a model as an event structure or a Petri net
#[derive(Args)]
pub struct Export {
    /// A recording (.rdbg) or a model (.json, .pnml)
    file: PathBuf,
    /// What to write
    #[arg(long, short)]
    format: Format,
    /// Write here instead of to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Which events to keep
    #[arg(long, default_value = "all")]
    view: View,
    /// When an event can be undone [default: causal, or a model's own rules]
    #[arg(long)]
    undo: Option<UndoRule>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// The event structure
    Json,
    /// The whole net, for other Petri net tools
    Pnml,
    /// A drawing of the net, for Graphviz
    Dot,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum View {
    /// Every event
    All,
    /// The events that give a variable a value
    Assignments,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum UndoRule {
    /// Once none of its consequences is present
    Causal,
    /// Whenever it is present
    OutOfOrder,
    /// Never
    None,
}

impl UndoRule {
    /// `model` under `rule`, or as it is without one.
    pub fn apply(rule: Option<Self>, model: Model) -> Model {
        match rule {
            Some(rule) => model.with_undo(rule.into()),
            None => model,
        }
    }
}

impl From<UndoRule> for Undo {
    fn from(rule: UndoRule) -> Undo {
        match rule {
            UndoRule::Causal => Undo::Causal,
            UndoRule::OutOfOrder => Undo::OutOfOrder,
            UndoRule::None => Undo::None,
        }
    }
}

/// What a FILE holds. Of a recording, that is its history, with what `undo` needs of it.
pub fn open(file: &Path, undo: Option<UndoRule>) -> Result<Contents> {
    if !recordings::is_recording(file) {
        paths::require_existing(file)?;
        return models::load(file);
    }
    let session = recordings::open(recordings::load(file)?)?;
    let model = session.view().model(undo.map_or(Undo::Causal, Undo::from));
    Ok(Contents::Structure(model.with_context(|| format!("{} is too large", file.display()))?))
}

/// Refuses to write a translation of `file` over `file` itself.
pub fn check_output(file: &Path, output: Option<&Path>) -> Result<()> {
    let paths = file.canonicalize().ok().zip(output.and_then(|output| output.canonicalize().ok()));
    ensure!(
        paths.is_none_or(|(file, output)| file != output),
        "the output would replace its source, {}; choose another name",
        file.display()
    );
    Ok(())
}

impl Export {
    pub fn run(self) -> Result<ExitCode> {
        check_output(&self.file, self.output.as_deref())?;
        let contents = open(&self.file, self.undo)?;
        // A net that is asked for as it is need not have an event structure.
        let is_unchanged = self.view == View::All && self.undo.is_none();
        output::write(self.output.as_deref(), |out| match (contents, self.format) {
            (Contents::Net(net), Format::Pnml) if is_unchanged => pnml::write(&net, out),
            (Contents::Net(net), Format::Dot) if is_unchanged => dot::write_net(&net, out),
            (contents, _) => self.write(contents.into_model()?, out),
        })?;
        Ok(ExitCode::SUCCESS)
    }

    fn write(&self, mut model: Model, out: &mut dyn Write) -> Result<()> {
        if self.view == View::Assignments {
            model = model.restrict(|event| is_assignment(&model.events[event]))?;
        }
        let model = UndoRule::apply(self.undo, model);
        match self.format {
            Format::Json => json::write(&model, out),
            Format::Pnml => {
                let rpes = models::close(&model)?;
                pnml::check_size(&rpes)?;
                pnml::write(&rpes.to_net(), out)
            }
            Format::Dot => {
                dot::check_events(model.events.len())?;
                dot::write_structure(&models::close(&model)?, &model.events, out)
            }
        }
    }
}

/// Whether `event` is labelled `name=value`. One of no kind is not from a run, and is kept.
fn is_assignment(event: &Event) -> bool {
    let name = event.label.as_deref().and_then(|label| Some(label.split_once('=')?.0));
    event.kind.is_none() || name.is_some_and(|name| !name.contains(char::is_whitespace))
}
