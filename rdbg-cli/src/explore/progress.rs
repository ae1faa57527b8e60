//! A line on the terminal that counts the runs of a search.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_millis(250);

pub struct Progress {
    start: Instant,
    shown: Option<Instant>,
}

impl Progress {
    pub fn start() -> Progress {
        Progress { start: Instant::now(), shown: None }
    }

    pub fn show(&mut self, runs: u64, failures: u64) {
        if self.shown.unwrap_or(self.start).elapsed() >= PERIOD && io::stderr().is_terminal() {
            let seconds = self.start.elapsed().as_secs();
            replace_line(&format!("   Exploring: {runs} runs, {failures} failed, {seconds} s"));
            self.shown = Some(Instant::now());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.shown.is_some() {
            replace_line("");
        }
    }
}

fn replace_line(text: &str) {
    // The search goes on whether or not anyone watches.
    let _ = write!(io::stderr(), "\r\x1b[K{text}");
}
