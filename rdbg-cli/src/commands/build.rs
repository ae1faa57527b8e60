//! `rdbg build`: builds a program with the recorded types, and does not run it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use crate::build::Target;
use crate::{output, paths};

/// Build an executable that records to the path in RDBG_RECORD, and without it just runs
#[derive(clap::Args)]
pub struct Build {
    #[command(flatten)]
    target: Target,

    /// Where to put the executable
    #[arg(short, long, value_name = "EXE")]
    output: PathBuf,
}

impl Build {
    pub fn run(self) -> Result<ExitCode> {
        let shown = self.output.display();
        ensure!(!self.output.is_dir(), "{shown} is a folder; -o names the executable itself");
        ensure!(
            self.output.extension().is_none_or(|extension| extension != "rs")
                && !self.target.path().is_some_and(|path| paths::is_same_file(path, &self.output)),
            "the executable would take the place of a source, {shown}; choose another name"
        );
        let program = self.target.build()?;
        ensure!(
            program.arguments.is_empty(),
            "`rdbg build` runs nothing; give the arguments to {shown} when you run it"
        );
        install(&program.executable, &self.output)?;
        Ok(ExitCode::SUCCESS)
    }
}

fn install(executable: &Path, path: &Path) -> Result<()> {
    let failed = || format!("cannot write {}", path.display());
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return output::write(Some(path), |device| Ok(device.write_all(&fs::read(executable)?)?));
    }
    let draft = output::draft_of(path)?;
    fs::copy(executable, draft.path()).with_context(failed)?;
    // The runtime judges by this time whether a source has changed since the build.
    draft.as_file().set_modified(fs::metadata(executable)?.modified()?).with_context(failed)?;
    output::install(draft, path)
}
