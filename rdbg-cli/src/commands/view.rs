//! `rdbg view`: the HTML export, opened in a browser.

use std::env;
use std::ffi::OsString;
use std::path::{self, Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::export::{Format, Request};
use crate::{output, text};

/// Open a recording or a model as a page in the browser ($BROWSER, or else xdg-open)
#[derive(Args)]
pub struct View {
    /// Keep the page here instead of in a temporary folder
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    request: Request,
}

impl View {
    pub fn run(self) -> Result<ExitCode> {
        let page = match &self.output {
            Some(page) => {
                self.request.export(Format::Html, Some(page))?;
                path::absolute(page)?
            }
            None => self.export_to_temporary_folder()?,
        };
        output::print(&format!("{}\n", text::inert(page.display())))?;
        if let Err(error) = open(&page) {
            text::warn(format_args!("{error:#}; open the page yourself, or set BROWSER"));
        }
        Ok(ExitCode::SUCCESS)
    }

    /// The folder is private, and stays: a browser may read the page long after rdbg has ended.
    fn export_to_temporary_folder(&self) -> Result<PathBuf> {
        use std::os::unix::fs::PermissionsExt;
        let folder = tempfile::Builder::new()
            .prefix("rdbg-view-")
            .permissions(PermissionsExt::from_mode(0o700))
            .tempdir()
            .context("cannot make a temporary folder; name a file with -o")?;
        self.request.export(Format::Html, Some(&folder.path().join("page.html")))?;
        Ok(path::absolute(folder.keep().join("page.html"))?)
    }
}

fn open(page: &Path) -> Result<()> {
    let browser = env::var_os("BROWSER").filter(|browser| !browser.is_empty());
    let browser = browser.unwrap_or_else(|| OsString::from("xdg-open"));
    let status = Command::new(&browser)
        .arg(page)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .status()
        .with_context(|| format!("cannot run {}", browser.display()))?;
    ensure!(status.success(), "{} ended with {status}", browser.display());
    Ok(())
}
