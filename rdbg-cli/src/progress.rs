//! A line on the terminal that shows how far a long task has come, and goes when it is over.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A task that takes less shows nothing.
const PERIOD: Duration = Duration::from_millis(250);
const BAR_WIDTH: usize = 30;
const ERASE: &str = "\r\x1b[K";

static IS_DISMISSED: AtomicBool = AtomicBool::new(false);

pub struct Progress {
    start: Instant,
    shown: Option<Instant>,
    is_watched: bool,
}

impl Progress {
    pub fn start() -> Progress {
        Progress { start: Instant::now(), shown: None, is_watched: io::stderr().is_terminal() }
    }

    /// Shows the `line` for the time that has passed, if a new one is due.
    pub fn show(&mut self, line: impl FnOnce(Duration) -> String) {
        if self.is_watched && self.shown.unwrap_or(self.start).elapsed() >= PERIOD {
            replace_line(&line(self.start.elapsed()));
            self.shown = Some(Instant::now());
        }
    }

    /// Shows that `fraction` of `task` is done.
    pub fn bar(&mut self, task: &str, fraction: f64) {
        self.show(|_| bar(task, fraction));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.shown.is_some() {
            replace_line("");
        }
    }
}

fn bar(task: &str, fraction: f64) -> String {
    let part = |whole: usize| ((fraction * whole as f64) as usize).min(whole);
    format!("{task:>12} [{:BAR_WIDTH$}] {:3}%", "=".repeat(part(BAR_WIDTH)), part(100))
}

/// Takes the line away for good, from a task that has been given up and still runs.
pub fn dismiss() {
    let mut stderr = io::stderr().lock();
    if !IS_DISMISSED.swap(true, Relaxed) && stderr.is_terminal() {
        let _ = write!(stderr, "{ERASE}");
    }
}

fn replace_line(text: &str) {
    let mut stderr = io::stderr().lock();
    if !IS_DISMISSED.load(Relaxed) {
        // The task goes on whether or not anyone watches.
        let _ = write!(stderr, "{ERASE}{text}");
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_bar_keeps_its_width() {
        assert_eq!(
            super::bar("Opening", 0.5),
            "     Opening [===============               ]  50%"
        );
        assert_eq!(
            super::bar("Opening", 1.7),
            "     Opening [==============================] 100%"
        );
    }
}
