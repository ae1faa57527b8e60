//! Model files: event structures as JSON, and nets as PNML.

pub mod json;
pub mod pnml;
mod source;

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use rdbg::theory::{Model, ModelError, Net, Rpes};

use source::Source;

/// What a model file holds.
pub enum Contents {
    Structure(Model),
    Net(Net),
}

/// Whether `path` is named like a model, or starts like one.
pub fn is_model(path: &Path) -> bool {
    let mut start = [0];
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    ["json", "pnml", "xml"].iter().any(|known| extension == *known)
        || path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && matches!(start, [b'{' | b'<'])
}

/// Reads the model at `path`. Its first character tells the format, whatever its name.
pub fn load(path: &Path) -> Result<Contents> {
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let source = Source::decode(path, &bytes)?;
    match source.text.trim_start().chars().next() {
        Some('{') => json::read(&source).map(Contents::Structure),
        Some('<') => pnml::read(&source).map(Contents::Net),
        Some('/' | '`' | '#') if path.extension().is_some_and(|extension| extension == "json") => {
            Err(source.error(0, "JSON has no comments, and nothing may come before its `{`"))
        }
        Some(_) => Err(source::not_a_model(path)),
        None => bail!("{} is empty", path.display()),
    }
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
