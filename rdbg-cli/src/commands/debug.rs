//! `rdbg debug`: opens a recording, a model or a program at the prompt.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::io::{self, IsTerminal};
use std::path::{Component, Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Args;
use rdbg::recording::Recording;
use rdbg::session::Session;
use tempfile::TempDir;

use crate::build::Target;
use crate::explore::Search;
use crate::models::{self, Contents};
use crate::prompt::Prompt;
use crate::prompt::model::{Structure, TokenGame};
use crate::prompt::recorded::Recorded;
use crate::run::{Free, Planned, signals};
use crate::text::{self, count};
use crate::{paths, recordings};

/// Debug a recording or a model, or record a program and debug that
#[derive(Args)]
#[command(mut_arg("path", |path| path.value_name("FILE|TARGET").help(
    "A recording, a model (.json, .pnml), a .rs file, or an executable built with the recorded types [default: the Cargo package here]"
)))]
pub struct Debug {
    #[command(flatten)]
    prompt: Prompt,
    #[command(flatten)]
    opening: Opening,
}

/// What to debug, and how to come by its recording.
#[derive(Args)]
pub struct Opening {
    /// Let the debugger run the recording's program again; a TARGET implies it
    #[arg(long)]
    live: bool,
    /// Search the TARGET's schedules for a run that fails, and open that
    #[arg(long)]
    explore: bool,
    /// Read source files that the recording lacks from this folder
    #[arg(long, value_name = "FOLDER")]
    source: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    free: Free,
    /// What to add to the environment of a TARGET.
    #[arg(skip)]
    pub environment: Vec<(OsString, OsString)>,
}

/// A FILE or a TARGET, ready for commands.
pub enum Opened {
    Recorded(Box<Recorded>),
    Structure(Box<Structure>),
    /// A net that has no event structure.
    Net(TokenGame),
}

impl Debug {
    pub fn run(self) -> Result<ExitCode> {
        let script = self.prompt.script()?;
        match self.opening.open(self.prompt.json || !io::stdin().is_terminal())? {
            Opened::Recorded(mut recorded) => {
                recorded.speaks_json = self.prompt.json;
                recorded.session.hide_dependencies(!self.prompt.json);
                self.prompt.run(*recorded, script)?;
            }
            Opened::Structure(structure) => self.prompt.run(*structure, script)?,
            Opened::Net(game) => self.prompt.run(game, script)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

impl Opening {
    /// Where our own standard input and output `are_taken`, a program does not get them.
    pub fn open(&self, are_taken: bool) -> Result<Opened> {
        match self.target.path().filter(|it| !recordings::is_recording(it) && models::is_model(it))
        {
            Some(file) => self.open_model(file),
            None => Ok(Opened::Recorded(Box::new(self.open_recording(are_taken)?))),
        }
    }

    fn open_model(&self, file: &Path) -> Result<Opened> {
        ensure!(
            !self.live && !self.explore,
            "{} is a model, so there is no program to run",
            file.display()
        );
        let model = match models::load(file)? {
            Contents::Structure(model) => model,
            Contents::Net(net) => match net.to_rpes() {
                Ok(rpes) => rpes.to_model(),
                Err(_) => return Ok(Opened::Net(TokenGame::new(net))),
            },
        };
        Ok(Opened::Structure(Box::new(Structure::new(model).map_err(models::unclosable)?)))
    }

    fn open_recording(&self, are_taken: bool) -> Result<Recorded> {
        let file = self.target.path().filter(|path| recordings::is_recording(path));
        let recording = match file {
            Some(file) => {
                ensure!(
                    !self.explore,
                    "--explore takes a program, and {} is a recording",
                    file.display()
                );
                recordings::load(file)?
            }
            None => self.record(are_taken)?,
        };
        let mut session = recordings::open(recording)?;
        if let Some(folder) = &self.source {
            add_sources(&mut session, folder)?;
        }
        recordings::prepare(&session);
        session.interrupt_on(signals::interrupt_flag());
        let runner = (self.live || file.is_none()).then(|| Planned::new(self.free.timeout));
        Ok(Recorded::new(session, file.map(Path::to_owned), runner))
    }

    fn record(&self, are_taken: bool) -> Result<Recording> {
        let mut launch = self.target.build()?;
        launch.environment.extend(self.environment.iter().cloned());
        if !self.explore {
            let folder = TempDir::new()?;
            return self.free.run(&launch, &folder.path().join("run.rdbg"), are_taken)?.read();
        }
        let findings = Search::hunt(self.free.timeout).run(&launch)?;
        if findings.failures == 0 {
            let which = if findings.endless > 0 { "one that may never end" } else { "the first" };
            text::warn(format_args!(
                "none of {} failed; this is {which}",
                count(findings.runs, "run")
            ));
        }
        Ok(findings.recording)
    }
}

/// Looks under `folder` for each missing file, by the longest tail of its path that is there.
/// The paths come from the recording, so none may lead out of the folder.
fn add_sources(session: &mut Session, folder: &Path) -> Result<()> {
    ensure!(
        paths::require_existing(folder)?.is_dir(),
        "--source takes a folder, and {} is a file",
        folder.display()
    );
    let view = session.view();
    let mut found = BTreeMap::new();
    for file in view.files().into_iter().filter(|file| view.sources.text(file).is_none()) {
        let parts: Vec<_> = Path::new(&*file)
            .components()
            .filter(|it| matches!(it, Component::Normal(_)))
            .collect();
        let tails =
            (0..parts.len()).map(|skipped| folder.join(PathBuf::from_iter(&parts[skipped..])));
        let text =
            tails.filter(|path| path.is_file()).find_map(|path| fs::read_to_string(path).ok());
        found.extend(text.map(|text| (file.to_string(), text)));
    }
    session.add_sources(found);
    Ok(())
}
