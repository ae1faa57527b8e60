//! Model files: event structures as JSON, and nets as PNML.

pub mod json;
pub mod pnml;

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use rdbg_debugger::session::nearest;
use rdbg_theory::{Model, ModelError, Net, Rpes};

use crate::input::{self, Source};

/// What a model file holds.
pub enum Contents {
    Structure(Model),
    Net(Net),
}

/// Whether `path` is named like a model, or starts like one.
pub fn is_model(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    ["json", "pnml", "xml"].iter().any(|known| extension == *known)
        || input::start::<4>(path).is_some_and(|start| {
            let (text, ..) = encoding_rs::UTF_8.decode(&start);
            text.starts_with(['{', '<'])
        })
}

/// Reads the model at `path`. Its first character tells the format, whatever its name.
pub fn load(path: &Path) -> Result<Contents> {
    let (source, shown) = (Source::read(path)?, path.display());
    match source.text.trim_start().chars().next() {
        Some('{') => json::read(source.well_encoded()?).map(Contents::Structure),
        Some('<') => pnml::read(source.well_encoded()?).map(Contents::Net),
        Some('/' | '`' | '#') if path.extension().is_some_and(|extension| extension == "json") => {
            Err(source.error(0, "JSON has no comments, and nothing may come before its `{`"))
        }
        Some(_) => {
            bail!("{shown} is not a model: an event structure is a JSON object, and a net is PNML")
        }
        None => bail!("{shown} is empty"),
    }
}

/// Suggests the candidate that `wrong` is most likely a slip for.
fn did_you_mean<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(wrong, candidates).map(|name| format!("did you mean `{name}`?"))
}

impl Contents {
    /// The event structure: for a net, the one that the paper's translations give.
    pub fn into_model(self) -> Result<Model> {
        match self {
            Contents::Structure(model) => Ok(model),
            Contents::Net(net) => Ok(structure_of(&net)?.to_model()),
        }
    }
}

/// The event structure of `net`, or an error that says why it has none.
pub fn structure_of(net: &Net) -> Result<Rpes> {
    net.to_rpes().context(
        "only a pre-causal, reversible causal or occurrence net has an event structure, \
         and this is none of them (see `rdbg net check`)",
    )
}

/// `model` with its relations written out, or an error that says what to do instead.
pub fn close(model: &Model) -> Result<Rpes> {
    Rpes::new(model).map_err(unclosable)
}

/// `error`, with what to do instead.
pub fn unclosable(error: ModelError) -> anyhow::Error {
    match error {
        ModelError::TooLarge(_) => anyhow!("the model is too large: {error}; {SMALLER}"),
        ModelError::Cycle(_) => error.into(),
    }
}

/// Advice for a model that is too large for a net.
pub const SMALLER: &str = "`rdbg export` keeps fewer events with `--around EVENT` or \
    `--view assignments`, and `--format json` has no limit";
