//! Opens what a launch configuration names, as `rdbg debug` would.

use std::io::{self, BufRead, BufReader};
use std::os::fd::AsFd;
use std::sync::mpsc;
use std::time::Duration;
use std::{env, thread};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Parser;
use nix::unistd::dup2_stderr;

use super::protocol::Launch;
use super::wire::Editor;
use crate::opening::Opening;
use crate::text::inert;

/// A child that the program left running may keep its output open for ever.
const LAST_OUTPUT: Duration = Duration::from_millis(500);

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Options {
    #[command(flatten)]
    opening: Opening,
}

impl Launch {
    /// Hands what it names to `open`. What the compiler and the program print goes to `editor`.
    pub fn open<T>(&self, editor: &Editor, open: impl FnOnce(Opening) -> Result<T>) -> Result<T> {
        let mut opening = self.opening()?;
        opening.environment = self.env.iter().map(|(key, it)| (key.into(), it.into())).collect();
        if let Some(folder) = self.cwd.as_ref().filter(|it| !it.as_os_str().is_empty()) {
            env::set_current_dir(folder)
                .with_context(|| format!("cannot work in {}", folder.display()))?;
        }
        relaying_errors(editor, || open(opening))
    }

    fn opening(&self) -> Result<Opening> {
        ensure!(
            self.program.is_some() || !self.options.is_empty(),
            r#"name what to debug: a recording or a .rs file in "program", or Cargo's selectors in "options""#
        );
        let flags = [(self.live, "--live"), (self.explore, "--explore")];
        let mut words =
            Vec::from_iter(self.program.iter().map(|path| match path.starts_with('-') {
                true => format!("./{path}"),
                false => path.clone(),
            }));
        words.extend(flags.iter().filter(|flag| flag.0).map(|flag| flag.1.to_owned()));
        words.extend([&self.options[..], &["--".into()], &self.args].concat());
        let options = Options::try_parse_from(words).map_err(|usage| {
            let usage = usage.to_string();
            anyhow!(
                r#"in "options": {}"#,
                usage.lines().next().unwrap_or("").trim_start_matches("error: ")
            )
        })?;
        Ok(options.opening)
    }
}

/// Runs `work` with standard error led to the debug console, since editors do not show it.
pub fn relaying_errors<T>(editor: &Editor, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let (reader, writer) = io::pipe()?;
    let original = io::stderr().as_fd().try_clone_to_owned()?;
    dup2_stderr(writer)?;
    let (editor, (relaying, relayed)) = (editor.clone(), mpsc::channel::<()>());
    thread::spawn(move || {
        for line in BufReader::new(reader).split(b'\n').map_while(Result::ok) {
            editor.output("stdout", &(inert(String::from_utf8_lossy(&line)) + "\n"));
        }
        drop(relaying);
    });
    let result = work();
    dup2_stderr(original)?;
    let _ = relayed.recv_timeout(LAST_OUTPUT);
    result
}
