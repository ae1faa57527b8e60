//! Opens a recording, a model or a program for debugging, at the prompt or in an editor.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Result, bail, ensure};
use clap::Args;
use nix::sys::signal::Signal;
use rdbg_debugger::recording::{Launch, Recording};
use rdbg_debugger::session::Session;
use tempfile::TempDir;

use crate::build::Target;
use crate::models::{self, Contents};
use crate::prompt::model::{Structure, TokenGame};
use crate::prompt::recorded::Recorded;
use crate::run::{self, Free, Planned};
use crate::text::{self, count};
use crate::{paths, recordings, signals};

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
    pub free: Free,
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

impl Opening {
    /// Where our own standard input and output `are_taken`, a program does not get them.
    pub fn open(&self, are_taken: bool) -> Result<Opened> {
        match self.target.path().filter(|it| !recordings::is_recording(it) && models::is_model(it))
        {
            Some(file) => self.open_model(file),
            None => Ok(Opened::Recorded(Box::new(self.open_recording(are_taken)?))),
        }
    }

    /// Whether it names a recording or a model, rather than a program.
    pub fn names_a_file(&self) -> bool {
        self.target.path().is_some_and(|it| recordings::is_recording(it) || models::is_model(it))
    }

    /// Builds the TARGET.
    pub fn build(&self) -> Result<Launch> {
        let mut launch = self.target.build()?;
        launch.environment.extend(self.environment.iter().cloned());
        Ok(launch)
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
            None => {
                let recorded = self.record(are_taken);
                signals::obey();
                recorded?
            }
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
        let launch = self.build()?;
        if !self.explore {
            return self.record_freely(&launch, are_taken);
        }
        let findings = run::search(run::hunt(0), &launch, self.free.timeout)?;
        ensure!(
            !findings.recording.runs.is_empty(),
            "the search finished no run, and has none to open; give it a longer --timeout"
        );
        if findings.is_inconclusive() {
            text::warn("no run finished; this is the first, as far as it came");
        } else if findings.failures == 0 {
            let which = if findings.endless > 0 { "one that may never end" } else { "the first" };
            text::warn(format_args!(
                "none of {} failed; this is {which}",
                count(findings.runs, "run")
            ));
        }
        Ok(findings.recording)
    }

    fn record_freely(&self, launch: &Launch, are_taken: bool) -> Result<Recording> {
        signals::note_termination();
        let folder = TempDir::with_prefix("rdbg-")?;
        let path = folder.path().join("run.rdbg");
        let run = self.free.run(launch, &path, are_taken)?;
        // Ctrl-C ends the program in order to debug it. The other signals are meant for rdbg too.
        if let Some(signal) = run.interruption.filter(|&it| it != Signal::SIGINT) {
            drop(folder);
            signals::end_by(signal);
            bail!("rdbg got {signal}");
        }
        if run.is_too_large_for_timeout() && run.amend().is_ok() {
            let _ = folder.keep();
            signals::obey();
            text::warn(format_args!(
                "the run is too long to open within its timeout, so only its start is opened; \
                 `rdbg debug --live {}` opens all of it; delete that file when you are done",
                path.display()
            ));
            return run.read_start();
        }
        signals::unless_interrupted(move || run.read())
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
