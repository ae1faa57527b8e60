//! `rdbg export`: a recording or a model, in another format.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::{Args, ValueEnum};
use rdbg_theory::{MAX_EVENTS, Model, Undo};

use crate::export::{Excerpt, Slice, dot, html, perfetto, svg};
use crate::models::{self, Contents, json, pnml};
use crate::{output, paths, recordings, text};

/// Write a recording or a model as a page, a picture, a trace, an event structure or a Petri net
#[derive(Args)]
pub struct Export {
    /// What to write [default: what the extension of OUT says]
    #[arg(long, short, required_unless_present = "output")]
    format: Option<Format>,
    /// Write here instead of to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    request: Request,
}

/// What to export, in any format.
#[derive(Args)]
pub struct Request {
    /// A recording (.rdbg) or a model (.json, .pnml)
    file: PathBuf,
    /// When an event can be undone [default: causal, or a model's own rules]
    #[arg(long)]
    undo: Option<UndoRule>,
    #[command(flatten)]
    slice: Slice,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// A page to step through, in one file
    Html,
    /// A picture of the net, in thread lanes
    Svg,
    /// A trace of one run, for ui.perfetto.dev
    Perfetto,
    /// The event structure
    Json,
    /// The whole net, for other Petri net tools
    Pnml,
    /// A drawing of the net, for Graphviz
    Dot,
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
        return models::load(file);
    }
    let session = recordings::open(recordings::load(file)?)?;
    let model = session.view().model(undo.map_or(Undo::Causal, Undo::from));
    Ok(Contents::Structure(model.with_context(|| format!("{} is too large", file.display()))?))
}

/// Refuses to write a translation of `file` over `file` itself.
pub fn check_output(file: &Path, output: Option<&Path>) -> Result<()> {
    ensure!(
        !output.is_some_and(|output| paths::is_same_file(file, output)),
        "the output would replace its source, {}; choose another name",
        file.display()
    );
    Ok(())
}

impl Export {
    pub fn run(self) -> Result<ExitCode> {
        let format = self.format.or_else(|| Format::of(self.output.as_deref()?)).context(
            "the output's name does not tell the format; give --format, or end it in .html, .svg, \
             .perfetto, .json, .pnml or .dot",
        )?;
        self.request.export(format, self.output.as_deref())?;
        Ok(ExitCode::SUCCESS)
    }
}

impl Request {
    /// Writes what is asked for to `output`, or to standard output.
    pub fn export(&self, format: Format, output: Option<&Path>) -> Result<()> {
        check_output(&self.file, output)?;
        let left_out = match recordings::is_recording(&self.file) {
            true => self.export_recording(format, output)?,
            false => self.export_model(format, output)?,
        };
        if let Some(statement) = left_out {
            text::note(text::inert(statement));
        }
        Ok(())
    }

    fn export_recording(&self, format: Format, output: Option<&Path>) -> Result<Option<String>> {
        let session = recordings::open(recordings::load(&self.file)?)?;
        let view = session.view();
        let selection = self.slice.of_history(view)?;
        format.check_size(selection.events.len(), || Slice::advice_for_history(view))?;
        if format == Format::Perfetto {
            let selection = selection.in_one_run();
            output::write(output, |out| perfetto::write(&selection, out))?;
            return Ok(selection.left_out);
        }
        let undo = self.undo.map_or(Undo::Causal, Undo::from);
        let excerpt = Excerpt::of_history(self.title(), selection, undo)?;
        output::write(output, |out| format.write(&excerpt, out))?;
        Ok(excerpt.left_out)
    }

    fn export_model(&self, format: Format, output: Option<&Path>) -> Result<Option<String>> {
        // A net that is asked for as it is need not have an event structure.
        let is_unchanged = self.slice.is_everything() && self.undo.is_none();
        let model = match (open(&self.file, None)?, format) {
            (Contents::Net(net), Format::Pnml) if is_unchanged => {
                return output::write(output, |out| pnml::write(&net, out)).map(|()| None);
            }
            (Contents::Net(net), Format::Dot) if is_unchanged => {
                return output::write(output, |out| dot::write_net(&net, out)).map(|()| None);
            }
            (contents, _) => contents.into_model()?,
        };
        let (model, left_out) = self.slice.of_model(model)?;
        format.check_size(model.events.len(), || Slice::advice_for_model(&model))?;
        let model = UndoRule::apply(self.undo, model);
        let excerpt = Excerpt { title: self.title(), model, left_out, origin: None };
        output::write(output, |out| format.write(&excerpt, out))?;
        Ok(excerpt.left_out)
    }

    /// The file's name without its folders, which are nobody else's business.
    fn title(&self) -> String {
        self.file.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}

impl Format {
    /// The one that the extension of `path` stands for.
    fn of(path: &Path) -> Option<Format> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "htm" => Some(Format::Html),
            "gv" => Some(Format::Dot),
            "pftrace" | "perfetto-trace" => Some(Format::Perfetto),
            name => Format::from_str(name, false).ok(),
        }
    }

    /// Refuses more events than the format's readers can show.
    fn check_size(self, events: usize, advice: impl FnOnce() -> String) -> Result<()> {
        let (name, most) = match self {
            Format::Json => return Ok(()),
            Format::Pnml => ("pnml", MAX_EVENTS),
            Format::Dot => ("dot", 1_000),
            Format::Svg => ("svg", 1_000),
            Format::Html => ("html", 100_000),
            Format::Perfetto => ("perfetto", 1_000_000),
        };
        ensure!(
            events <= most,
            "it has {events} events, and {name} takes at most {most}; take a slice, such as `{}` \
             (there are also --causes-of, --threads, --objects and --view assignments)",
            advice()
        );
        Ok(())
    }

    fn write(self, excerpt: &Excerpt<'_>, out: &mut dyn Write) -> Result<()> {
        match self {
            Format::Json => json::write(&excerpt.model, out),
            Format::Pnml => {
                let rpes = models::close(&excerpt.model)?;
                pnml::check_size(&rpes)?;
                pnml::write(&rpes.to_net(), out)
            }
            Format::Dot => dot::write_structure(excerpt, out),
            Format::Svg => svg::write(excerpt, out),
            Format::Html => html::write(excerpt, out),
            Format::Perfetto => {
                bail!("a trace shows a run, and a model has none; try `--format html` or `svg`")
            }
        }
    }
}
