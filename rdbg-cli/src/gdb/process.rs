//! A gdb that we talk to through its machine interface.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value as Json;

use super::mi::Record;
use crate::signals;

/// Dropping it ends gdb, and with that the program.
pub struct Process {
    gdb: Child,
    records: Receiver<Record>,
    /// How long one answer may take.
    patience: Duration,
    /// Whether an answer was given up on, so that the next could be taken for another's.
    pub is_broken: bool,
}

impl Process {
    pub fn start(mut command: Command, patience: Duration) -> Result<Process> {
        command.arg("--interpreter=mi2").process_group(0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut gdb = command.spawn().context("cannot run gdb in the program's folder")?;
        let lines = BufReader::new(gdb.stdout.take().context("gdb has no output")?).split(b'\n');
        let (sender, records) = mpsc::channel();
        thread::spawn(move || {
            let mut records = lines.map_while(Result::ok).filter_map(|line| Record::parse(&line));
            records.try_for_each(|record| sender.send(record))
        });
        Ok(Process { gdb, records, patience, is_broken: false })
    }

    /// The results of `command`, or gdb's own words if it refuses.
    pub fn ask(&mut self, command: &str) -> Result<Json> {
        self.is_broken = true;
        let mut input = self.gdb.stdin.as_ref().context("gdb has no input")?;
        writeln!(input, "{command}").context("gdb has ended")?;
        let Record { class, results } = self.await_record("^")?;
        ensure!(class != "^error", "{}", results["msg"].as_str().unwrap_or("gdb refuses"));
        Ok(results)
    }

    /// Lets the program run by `command`, and tells why and in which thread it stopped.
    pub fn run(&mut self, command: &str) -> Result<Json> {
        self.ask(command)?;
        Ok(self.await_record("*stopped")?.results)
    }

    fn await_record(&mut self, class: &str) -> Result<Record> {
        self.is_broken = true;
        let start = Instant::now();
        loop {
            ensure!(!signals::is_interrupted(), "gdb was interrupted");
            ensure!(
                start.elapsed() < self.patience,
                "gdb did not answer within {:?}; --timeout gives it longer",
                self.patience
            );
            match self.records.recv_timeout(signals::POLL) {
                Ok(record) if record.class.starts_with(class) => {
                    self.is_broken = false;
                    return Ok(record);
                }
                Ok(_) | Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => bail!("gdb has ended"),
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // gdb has the kernel kill what it started when it dies. Both fail only if it is gone.
        let _ = self.gdb.kill();
        let _ = self.gdb.wait();
    }
}
